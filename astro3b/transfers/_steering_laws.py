"""`steer`: a flight under a steering law, as legs of the kind that a designed transfer has."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base._arguments import as_choice, as_number, as_positive, as_states
from .._base._arrays import Floats, spatial, velocities
from .._base._progress import progress
from ..frames import local_state
from ..models._interface import Model
from ..orbits import Orbit
from ._burns import ruling_body
from ._legs import BaseLeg, Leg
from ._pilot import FLYING, LONGEST, Condition, Law, Pilot
from ._spacecraft import Spacecraft, as_spacecraft
from ._transfer import Transfer

MOST_LEGS = 50_000  # some five thousand revolutions


class Steered(NamedTuple):
    legs: tuple[Any, ...]
    stop: tuple[str, ...]  # what ended it early, if anything did


def steer(
    model: Model,
    state: ArrayLike,
    days: float,
    spacecraft: Spacecraft,
    law: str | Law = "prograde",
    *,
    until: Condition | None = None,
    t0: float = 0.0,
) -> Transfer:
    """Fly a spacecraft at full thrust under a steering law, with no optimiser.

    Parameters
    ----------
    model : CR3BP, Bicircular or Perturbed
        It must have units. For real dates, see `ephemeris.steer`.
    state : array_like
        On the model's rotating axes.
    days : float
    spacecraft : Spacecraft
        Its duty cycle, shadows and power are obeyed.
    law : {"prograde", "retrograde"} or function
        The names mean along or against the inertial velocity, about the body that rules the first state. Or give
        `law(t, state)`, which takes six components and gives a direction on the model's axes, or None to coast. It may
        be any Python function. A burn or a pause of less than a fifth of a radian of the orbit may be passed over.
    until : function, optional
        The flight ends where `until(t, state)` changes its sign.
    t0 : float
        The model's time at the start.

    Returns
    -------
    Transfer
        If it ended early, at `until`, at the dry mass or at a surface, its `active_limits` says so.

    Examples
    --------
    >>> import astro3b as a3
    >>> em = a3.CR3BP.of("earth", "moon")
    >>> craft = a3.transfers.Spacecraft(mass_kg=500, thrust_n=0.4, isp_s=1600)
    >>> flown = a3.transfers.steer(em, [0.1, 0, 0, 0, 2.85, 0], 5, craft)
    >>> print(f"{flown.fuel_kg:.1f} kg, {flown.total_delta_v_mps:.0f} m/s")
    11.0 kg, 349 m/s
    """
    if getattr(model, "dated", False):
        raise TypeError("for a model with real dates, call ephemeris.steer")

    def leg_of(times: Floats, states: Floats, **fields: Any) -> Leg:
        return Leg(model, float(times[0]), float(times[1]), states[0], states[1], **fields)

    legs, stop = steered_legs(model, state, days, spacecraft, law, until, t0, leg_of)
    return Transfer(name_of(law), legs, (), spacecraft=spacecraft, active_limits=stop)


def name_of(law: str | Law) -> str:
    return f"{law} thrust" if isinstance(law, str) else "steered flight"


def steered_legs(
    model: Model,
    state: ArrayLike,
    days: float,
    spacecraft: Spacecraft,
    law: str | Law,
    until: Condition | None,
    t0: float,
    leg_of: Callable[..., BaseLeg],
) -> Steered:
    """`leg_of` takes two times and two states, and the fields of the masses and the steering."""
    if not (isinstance(model, Model) and model.has("secondary")) or model.pulsates:
        raise TypeError(
            f"a spacecraft flies in a circular or a bicircular problem, or on real dates, not {model!r:.60}"
        )
    if isinstance(state, Orbit):
        raise TypeError("state must be numbers, not an orbit; give orbit.state, or orbit(time)")
    state = spatial(as_states(state, "state"))
    if state.ndim != 1:
        raise ValueError(f"state must be one state, not an array of shape {state.shape}")
    if not (until is None or callable(until)):
        raise TypeError(f"until must be a function of the time and the state, not {until!r:.60}")
    time = as_number(t0, "t0")
    end = time + as_positive(days, "days") / model.time_days
    pilot = Pilot(model, as_spacecraft(spacecraft), _as_law(law, model, state, time), until, leg_of, time, state)

    legs: list[BaseLeg] = []
    mass_kg, length = spacecraft.mass_kg, LONGEST
    mode = pilot.modes(np.array([time]), state[None])[0]
    if mode not in FLYING:
        raise ValueError(f"the state is below {mode}")
    with progress("Steering", days) as advance:
        for _ in range(MOST_LEGS):
            empty = time + pilot.time_to_empty(mass_kg) if mode == "on" else np.inf
            leg, length = pilot.next_leg(time, state, mass_kg, mode == "on", length, min(end, empty))
            leg, mode = pilot.up_to_a_change(leg, mode)
            legs.append(leg)
            advance(leg.days)
            time, state, mass_kg = leg.times[-1], leg.states[-1], leg.mass1_kg or 0.0
            if time >= empty:
                mode = f"dry_mass_kg={spacecraft.dry_mass_kg:g}" if spacecraft.dry_mass_kg else "the last of its mass"
            if mode not in FLYING or time >= end:
                return Steered(tuple(legs), () if mode in FLYING else (mode,))
    raise RuntimeError(
        f"{MOST_LEGS:,} legs reach only day {(time - t0) * model.time_days:.6g}. Ask for fewer days; or if the law "
        "switches back and forth, make it smooth"
    )


def _as_law(law: Any, model: Model, state: Floats, time: float) -> Law:
    if callable(law):
        return law
    sense = 1.0 if as_choice(law, "law", ("prograde", "retrograde")) == "prograde" else -1.0
    body = ruling_body(model, state, time)
    return lambda time, state: sense * velocities(local_state(model, state, time, body))
