"""A flight under a steering law, on real dates."""

from functools import partial

from numpy.typing import ArrayLike

from ..transfers import Spacecraft
from ..transfers._pilot import Condition, Law
from ..transfers._steering_laws import name_of, steered_legs
from ._coast import Coast
from ._model._solar_system import Ephemeris
from ._trajectory import Trajectory, trajectory


def steer(
    model: Ephemeris,
    state: ArrayLike,
    days: float,
    spacecraft: Spacecraft,
    law: str | Law = "prograde",
    *,
    until: Condition | None = None,
    t0: float = 0.0,
) -> Trajectory:
    """As `transfers.steer`, on real dates and under the model's forces.

    Parameters
    ----------
    model : Ephemeris
    state : array_like
        In the model's units and on the ICRF's axes, as `model.from_km` gives it.
    days, spacecraft, law, until, t0
        As for `transfers.steer`. A direction is on the ICRF's axes.

    Returns
    -------
    Trajectory

    Examples
    --------
    >>> import astro3b as a3
    >>> model = a3.ephemeris.Ephemeris.of("earth", "moon", "2027-03-20")
    >>> craft = a3.transfers.Spacecraft(mass_kg=500, thrust_n=0.4, isp_s=1600, thrust_in_shadow=False)
    >>> flown = a3.ephemeris.steer(model, model.from_km([42_164, 0, 0, 0, 3.075, 0]), 2, craft)
    >>> print(len(flown.thrust_arcs), "arcs, until", flown.end[:10])
    3 arcs, until 2027-03-22
    """
    if not isinstance(model, Ephemeris):
        raise TypeError(f"the model must be an Ephemeris, not {model!r:.60}; for any other, call transfers.steer")
    legs, stop = steered_legs(model, state, days, spacecraft, law, until, t0, partial(Coast, model))
    return trajectory(name_of(law), list(legs), [], {}, spacecraft=spacecraft, active_limits=stop)
