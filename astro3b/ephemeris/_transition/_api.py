"""The ways from an ideal design to a real one."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ... import transfers
from ..._base._arguments import as_number, as_positive, one_of
from ..._engine._sweep import Checkpoint, revised, spread
from ...bodies import Body, at_the_centre
from ...models._for_kernels import is_traced
from ...models._offers import has_two_bodies
from ...orbits import Orbit, Torus
from ...transfers import Front, Transfer
from ...transfers._constraints import EndConstraint, as_constraints, listed
from ...transfers._posing import lesser_bodies
from ...transfers._spacecraft import Spacecraft
from .._model._dates import month_of
from .._model._forces import OwnForce
from .._model._solar_system import Ephemeris, table_of
from .._trajectory import Trajectory
from ._dynamics import DatedDynamics
from ._initial_guess import InitialGuess
from ._orbits import quasi_periodic
from ._record import trajectory_of
from ._search import DatedSearch

USUAL_WINDOW_DAYS = 8.0  # on each side of the date, so that it holds one of the Moon's fortnightly opportunities
_LONGEST_STAY_DAYS = 10_000  # 27 years, which is longer than missions last
# A month's window leaves out so many time units at its start and its end, so that a launch is not rounded out of it.
_INTO_THE_MONTH, _BEFORE_ITS_END = 1e-8, 1e-5


@spread
@revised("0.3.0")
def transition(
    design: Orbit | Torus | Transfer | Front,
    epoch: Any,
    days: float | None = None,
    *,
    revolutions: float | None = None,
    phase: float | None = None,
    window_days: float | None = None,
    inclination_deg: float | None = None,
    max_days: float | None = None,
    stay_days: float | None = None,
    constraints: Iterable[EndConstraint] = (),
    spacecraft: Spacecraft | None = None,
    planets: Iterable[str | Body] = (),
    centre: str | None = None,
    file: Any = None,
    gravity: Mapping[str, Any] | None = None,
    sunlight_m2_kg: float = 0.0,
    force: OwnForce | None = None,
    switch_times: Any = (),
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> Trajectory:
    """Carry a periodic orbit or a transfer into the ephemeris, by multiple shooting.

    An orbit becomes a quasi-periodic one with no burn. A transfer becomes the cheapest real one near it with the same
    ends: an end on a periodic orbit lies on that orbit's counterpart.

    Parameters
    ----------
    design : Orbit, Torus, Transfer or Front
        Of a front, the cheapest few transfers are tried.
    epoch : str or datetime
        When the orbit starts, or the date near which to launch. A month, such as "2027-03", allows any launch in it.
    days, revolutions : float
        Orbit: how long it lasts. Give one.
    phase : float, optional
        Orbit: where it is at the epoch, in periods from `orbit.state`.
    window_days : float, optional
        Transfer: how far the launch may move from the date; by default 8, and 0 holds it. A transfer that starts
        from a state starts on the date, unless this or a month is given. Between planets, the default is the nearest
        opportunity.
    inclination_deg : float, optional
        Transfer: of the parking orbit to the equator. By default, the best up to 90°.
    max_days : float, optional
        Transfer: the longest flight; by default 15% more than the design's, but within its `limits` if it has any.
    stay_days : float, optional
        Transfer: the trajectory goes on for so long after the arrival, with no jump. It follows the counterpart of a
        periodic orbit or a torus, and from any other end it coasts.
    constraints : list of EndConstraint
        Transfer: limits of your own on the departure or the arrival. A design does not remember those of `between`,
        though it keeps its built-in limits, such as `max_burn_mps`.
    spacecraft : Spacecraft, optional
        Transfer: it takes the place of the design's own. If the design has impulses, the real ones become finite burns
        of this engine, and the result has a `gravity_loss_mps`.
    planets, centre, file, gravity, sunlight_m2_kg, force, switch_times : optional
        As for `Ephemeris.of`. The centre is the secondary for an orbit, and the primary for a transfer; but a
        transfer with a stay that never leaves its planet for another is centred on that planet.
    executor, checkpoint
        As for `propagate`.

    Returns
    -------
    Trajectory

    Raises
    ------
    RuntimeError
        If the defects cannot be removed; the message says why. For a transfer it is `NoTransfer`.

    Examples
    --------
    >>> import astro3b as a3
    >>> halo = a3.orbits.halo(a3.CR3BP.of("earth", "moon"), 2, "south", amplitude_z=0.03)
    >>> real = a3.ephemeris.transition(halo, "2027-03-01", revolutions=2)
    >>> print(f"{real.flight_days:.1f} days with {len(real.burns)} burns")
    29.6 days with 0 burns
    """
    constraints = listed(constraints)
    is_orbit = isinstance(design, Orbit | Torus)
    month = None if is_orbit else month_of(epoch)
    if centre is None:
        centre = "secondary" if is_orbit or (stay_days and stays_beside_a_planet(design)) else "primary"
    forces = {"gravity": gravity, "sunlight_m2_kg": sunlight_m2_kg, "force": force, "switch_times": switch_times}
    model = model_for(design, month[0] if month else epoch, planets=planets, centre=centre, file=file, **forces)

    if isinstance(design, Orbit | Torus):
        unwanted = {"window_days": window_days, "inclination_deg": inclination_deg, "max_days": max_days}
        _refuse(
            "a transfer, not an orbit",
            **unwanted,
            stay_days=stay_days,
            constraints=constraints or None,
            spacecraft=spacecraft,
        )
        name, length = one_of(days=days, revolutions=revolutions)
        duration = as_positive(length, name) * (1 / model.time_days if name == "days" else design.period)
        return quasi_periodic(design, model, duration, 0.0 if phase is None else as_number(phase, "phase"))

    _refuse("an orbit, not a transfer", days=days, revolutions=revolutions, phase=phase)
    require_launch(epoch, window_days, inclination_deg, max_days)
    stay = stay_of(model, stay_days)
    search = DatedSearch(design, model, inclination_deg, max_days, constraints, spacecraft, stay)
    if month:
        first, last = _INTO_THE_MONTH, model.time_of(month[1]) - _BEFORE_ITS_END
    else:
        last = _half_window(search.guesses[0], model, window_days)
        first = -last
    return trajectory_of(search.cheapest(first, last))


def stay_of(model: Ephemeris, stay_days: Any) -> float:
    """In the model's time. A stay that runs off the ephemeris is refused at once."""
    stay = 0.0 if stay_days is None else as_number(stay_days, "stay_days", 0, _LONGEST_STAY_DAYS) / model.time_days
    if 0 < stay * model.units.time_s < 1:
        raise ValueError(f"stay_days={stay_days:g} is under a second; give 0 for no stay")
    table_of(model).cover(0.0, stay)
    return stay


def stays_beside_a_planet(design: Any) -> bool:
    """Whether it is a transfer in the system of the Sun and one planet, such as that to a Sun–Earth halo."""
    transfer = design.transfers[0] if isinstance(design, Front) else design
    if not isinstance(transfer, Transfer) or len(lesser_bodies(transfer)) > 1:
        return False
    return transfer.model.primary is not None and transfer.model.primary.name == "sun"


def _refuse(meant_for: str, **arguments: Any) -> None:
    for name, value in arguments.items():
        if value is not None:
            raise ValueError(f"{name} is for {meant_for}")


def _half_window(guess: InitialGuess, model: Ephemeris, window_days: float | None) -> float:
    if window_days is not None:
        return window_days / model.time_days
    if guess.starts_from_a_state:
        return 0.0
    return guess.synodic_period / 2 if guess.between_planets else USUAL_WINDOW_DAYS / model.time_days


@spread
@revised("0.3.0")
def to_moon(
    epoch: Any,
    parking_km: float = 167.0,
    lunar_km: float = 100.0,
    max_days: float = 120.0,
    *,
    inclination_deg: float | None = None,
    window_days: float | None = None,
    constraints: Iterable[EndConstraint] = (),
    arrival: str = "any",
    seed: int = 0,
    effort: float = 1.0,
    planets: Iterable[str | Body] = (),
    file: Any = None,
    gravity: Mapping[str, Any] | None = None,
    sunlight_m2_kg: float = 0.0,
    force: OwnForce | None = None,
    switch_times: Any = (),
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> Trajectory:
    """From two altitudes and a date or a month to a real transfer: `transfers.to_moon`, then `transition`.

    Parameters
    ----------
    epoch, inclination_deg, window_days, constraints, planets, file, gravity, sunlight_m2_kg, force, switch_times
        As for `transition`.
    parking_km, lunar_km, max_days, arrival, seed
        As for `transfers.to_moon`.
    effort : float
        A factor on the size of the search. An effort of 1 here is a fifth of that of `transfers.to_moon`.
    executor, checkpoint
        As for `propagate`.

    Returns
    -------
    Trajectory

    Raises
    ------
    NoTransfer

    Examples
    --------
    >>> import astro3b as a3
    >>> real = a3.ephemeris.to_moon("2027-03-14", max_days=3, window_days=0, effort=0.05)
    >>> print(f"{real.total_delta_v_mps / 1000:.1f} km/s, from {real.facts['parking_km']:.0f} km")
    4.0 km/s, from 167 km
    """
    month = month_of(epoch)
    planets = [planets] if isinstance(planets, str | Body) else list(planets)
    constraints = listed(constraints)
    forces: dict[str, Any] = {"gravity": gravity, "sunlight_m2_kg": sunlight_m2_kg}
    forces |= {"force": force, "switch_times": switch_times}
    model = Ephemeris.of("earth", "moon", month[0] if month else epoch, planets=planets, file=file, **forces)
    require_launch(epoch, window_days, inclination_deg, max_days)
    table_of(model).cover(0.0, as_positive(max_days, "max_days") / model.time_days)
    # A fault in a constraint is named before the search.
    as_constraints(constraints, DatedDynamics(model, ("earth", "moon"), np.zeros(2)))
    effort = as_number(effort, "effort", 0.05, 1000) / 5
    front = transfers.to_moon(None, parking_km, lunar_km, max_days, arrival=arrival, seed=seed, effort=effort)
    limits: dict[str, Any] = {"inclination_deg": inclination_deg, "window_days": window_days, "max_days": max_days}
    return transition(front, epoch, **limits, **forces, constraints=constraints, planets=planets, file=file)


def require_launch(epoch: Any, window_days: Any, inclination_deg: Any, max_days: Any) -> None:
    """Check the limits on a real transfer. Whoever searches for its design first calls this before the search."""
    if window_days is not None:
        as_number(window_days, "window_days", 0, 366)
        if month_of(epoch):
            raise ValueError(f"the month {epoch} is its own window, so window_days cannot go with it")
    if inclination_deg is not None:
        as_number(inclination_deg, "inclination_deg", 0, 180)
    if max_days is not None:
        as_positive(max_days, "max_days")


def model_for(design: Any, epoch: Any, **options: Any) -> Ephemeris:
    if not isinstance(design, Orbit | Torus | Transfer | Front):
        raise TypeError(f"the design must be an Orbit, a Torus, a Transfer or a Front, not {type(design).__name__}")
    ideal = design.model
    transfer = design.transfers[0] if isinstance(design, Front) else design
    if isinstance(transfer, Transfer) and len(lesser_bodies(transfer)) > 1:
        ideal, planets = transfer.legs[0].model, options.get("planets", ())
        target = at_the_centre(lesser_bodies(transfer)[1])
        options["planets"] = [target, *([planets] if isinstance(planets, str | Body) else planets)]
    if not (ideal.primary and ideal.secondary):
        raise ValueError(f"{ideal!r} names no bodies to look up; build the design's model with .of(...)")
    if is_traced(ideal) and not any(options.get(name) for name in ("gravity", "sunlight_m2_kg", "force")):
        warnings.warn(
            f"the terms that {ideal!r} adds are not carried to real dates, so the design is only a guess there. Give "
            "them again as gravity=, sunlight_m2_kg= or force=",
            stacklevel=3,
        )
    distance = ideal.length_km if has_two_bodies(ideal) else None
    return Ephemeris.of(ideal.primary, ideal.secondary, epoch, distance_km=distance, **options)
