"""The heliocentric first guess, and the burn between any state near a planet and a given excess velocity."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base._arguments import as_flag, as_floats, as_states
from ..._base._arrays import Floats
from ...frames import to_inertial
from ...models import CR3BP
from ...models._interface import DAY_S, require
from ...models._offers import PLAIN_CIRCULAR_PROBLEM


@dataclass(frozen=True)
class Hohmann:
    """A Hohmann transfer between two planets. Excess speeds are signed along each planet's motion.

    `angle` is that of the target from the departure system's x axis at arrival, in radians.
    """

    days: float
    angle: float
    departure_excess_mps: float
    arrival_excess_mps: float


def hohmann(departure: CR3BP, arrival: CR3BP) -> Hohmann:
    """The two-body transfer between the secondaries of two systems that share their primary.

    Parameters
    ----------
    departure, arrival : CR3BP
        With bodies, as `CR3BP.of` gives them. The secondaries' orbits are taken as circles in one plane.

    Returns
    -------
    Hohmann
        The flight time, the target's angle at arrival, and both excess speeds.

    Examples
    --------
    >>> import astro3b as a3
    >>> cruise = a3.transfers.hohmann(a3.CR3BP.of("sun", "earth"), a3.CR3BP.of("sun", "mars"))
    >>> print(f"{cruise.days:.0f} days, leaving at {cruise.departure_excess_mps:,.0f} m/s")
    259 days, leaving at 2,945 m/s
    """
    for model in (departure, arrival):
        require(model, PLAIN_CIRCULAR_PROBLEM, wanted="a CR3BP of a star and a planet")
        if model.primary is None or model.secondary is None or model.length_km is None:
            raise ValueError(f"{model!r} has no bodies; build it with CR3BP.of('sun', ...)")
    assert departure.primary and arrival.primary and departure.secondary and arrival.secondary
    if departure.primary != arrival.primary:
        raise ValueError(f"{departure.name} and {arrival.name} have different primaries, so no cruise joins them")
    first, second, gm = departure.units.length_km, arrival.units.length_km, departure.primary.gm_km3_s2
    if departure.secondary.name == arrival.secondary.name or math.isclose(first, second, rel_tol=0.01):
        raise ValueError(
            f"both orbits are at {departure.secondary.name}; to go between L1 and L2, use orbits.connections"
        )
    axis = (first + second) / 2
    seconds = math.pi * math.sqrt(axis**3 / gm)
    leaving, arriving = (1000 * (math.sqrt(gm * (2 / r - 1 / axis)) - math.sqrt(gm / r)) for r in (first, second))
    return Hohmann(
        seconds / DAY_S, math.remainder(math.pi - seconds * math.sqrt(gm / first**3), 2 * math.pi), leaving, arriving
    )


def hyperbolic(mass: float, position: Any, excess: complex, sense: Any, capture: bool) -> tuple[Any, Floats]:
    """The velocity on the hyperbola through `position` of that asymptote and sense, and its least distance.

    Vectors are complex numbers. With ψ the angle still to be turned, Battin's formula in half angles is regular even
    where the position lies along the asymptote. A capture is an escape in reversed time.
    """
    if capture:
        velocity, least = hyperbolic(mass, position, -excess, -sense, False)
        return -velocity, least
    distance, speed = abs(position), abs(excess)
    half = (sense * np.angle(excess / position)) % (2 * np.pi) / 2
    turn = np.exp(1j * sense * half)
    local = np.sqrt(2 * mass / distance + (speed * np.cos(half)) ** 2) * turn + speed / 2 * (turn * turn - 1)
    momentum = distance * local.imag
    periapsis = momentum**2 / (mass + np.hypot(mass, momentum * speed))
    return local * position / distance, np.where(local.real < 0, periapsis, distance)


def burns(model: CR3BP, states: Floats, excess: complex, capture: bool, sense: Any = None) -> tuple[Any, Any, Floats]:
    """The nondimensional burn, the inertial velocity on the hyperbola, and the least distance on it."""
    x, y, u, v = to_inertial(model, states, 0.0, "secondary").T
    sense = np.where(x * v < y * u, -1, 1) if sense is None else sense
    velocity, least = hyperbolic(model.mu, x + 1j * y, excess, sense, capture)
    return abs(velocity - (u + 1j * v)), velocity, least


def hyperbolic_burn_mps(
    model: CR3BP, states: ArrayLike, excess_mps: ArrayLike, *, capture: bool = False, prograde: bool | None = None
) -> Any:
    """The burn that puts planar states on an escape hyperbola from the secondary, or takes them off a capture one.

    Parameters
    ----------
    model : CR3BP
    states : array_like, shape (4,) or (n, 4)
        In the rotating frame.
    excess_mps : float or (float, float)
        The excess velocity along the rotating axes at that instant. One number is along y, the planet's motion.
    capture : bool
        The hyperbola arrives with that excess velocity, instead of leaving with it.
    prograde : bool, optional
        The hyperbola's sense of rotation; by default that of each state.

    Returns
    -------
    float or ndarray of shape (n,)
        The size of each burn in m/s.

    Examples
    --------
    From a circular orbit of radius 6,578 km, 151° before the asymptote, to the excess velocity for Mars:

    >>> import numpy as np
    >>> import astro3b as a3
    >>> model = a3.CR3BP.of("sun", "earth")
    >>> radius = 6578 / model.length_km
    >>> speed = np.sqrt(model.mu / radius)
    >>> cos, sin = np.cos(np.radians(90 - 151)), np.sin(np.radians(90 - 151))
    >>> state = a3.frames.from_inertial(model, [radius * cos, radius * sin, -speed * sin, speed * cos], 0.0, "earth")
    >>> print(f"{a3.transfers.hyperbolic_burn_mps(model, state, excess_mps=2945):,.0f} m/s")
    3,611 m/s
    """
    sense = None if prograde is None else 1 if as_flag(prograde, "prograde") else -1
    require(model, PLAIN_CIRCULAR_PROBLEM, wanted="a CR3BP")
    states, excess = as_states(states), as_floats(excess_mps, "excess_mps")
    if states.shape[-1] != 4 or excess.shape not in ((), (2,)) or not excess.any():
        raise ValueError("this takes planar states, and an excess velocity of one or two numbers that is not zero")
    vector = complex(*(excess if excess.ndim else (0, excess))) / model.speed_mps
    with np.errstate(invalid="ignore", divide="ignore"):
        return burns(model, states, vector, as_flag(capture, "capture"), sense)[0] * model.speed_mps
