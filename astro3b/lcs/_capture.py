"""Stable sets about the secondary, their edge the weak stability boundary, and the ballistic captures among them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base._arguments import as_count, as_flag, as_number, as_positive, as_range
from .._base._arrays import Bools, Floats, Ints, as_complex, norms, positions, velocities
from .._base._memory import require_room
from .._base._progress import progress
from .._base._records import Result, rows_of
from .._engine._status import Status
from .._engine._sweep import Checkpoint, remembered, spread
from ..events import surfaces
from ..frames import from_inertial, to_inertial
from ..models import CR3BP, Bicircular, Elliptic
from ..models._interface import require
from ..models._offers import CIRCULAR_PROBLEM, Feature
from ..propagation import propagate

_BLOCK = 4000  # trajectories whose steps are held at once
_TOL = 1e-10
_MOST_TURNS = 50
_SECONDARY, _PRIMARY = range(2)  # the columns of the angles swept
_TIME_FOR_A_TURN = 4 * np.pi  # the slowest orbits within the Hill sphere take half of this
_PERIODS_IN_A_STRETCH = 10  # of a circle; an ellipse of e = 0.8 with its periapsis on that circle takes 11
_SHORTEST_STRETCH, _LONGEST_STRETCH = 0.05, 3.0  # a short one costs calls, and a long one flies on past the verdict


@dataclass(frozen=True, eq=False, repr=False)
class CaptureSet(Result, kind="capture_set"):
    """The fates of periapses about the secondary, over a polar grid. Each map has shape (radii, angles).

    Attributes
    ----------
    radii, angles : ndarray
        True distances from the secondary, and angles from the x axis.
    forward, backward : ndarray of int
        The turns made in each direction of time, up to `turns`, each ending with negative two-body energy.
    impact_forward, impact_backward : ndarray of bool
        Whether it hit a body instead of making the next turn.
    """

    model: Any
    eccentricity: float
    turns: int
    time: float
    prograde: bool
    radii: Floats
    angles: Floats
    forward: Ints
    backward: Ints
    impact_forward: Bools
    impact_backward: Bools

    @property
    def stable(self) -> Bools:
        """It makes all the turns forward."""
        return self.forward == self.turns

    @property
    def captures(self) -> Bools:
        """It is stable forward, and backward it leaves before one turn: a ballistic capture."""
        return self.stable & (self.backward == 0) & ~self.impact_backward

    @property
    def states(self) -> Floats:
        """The periapses in the model's frame at `time`: shape (radii, angles, 4)."""
        return _periapses(self.model, self.radii[:, None], self.angles, self.eccentricity, self.prograde, self.time)

    @property
    def boundary(self) -> Floats:
        """The weak stability boundary, to half a cell: rows of radius and angle where `stable` changes along a ray."""
        ring, ray = np.nonzero(np.diff(self.stable, axis=0))
        return np.column_stack([(self.radii[ring] + self.radii[ring + 1]) / 2, self.angles[ray]])

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each point of the grid."""
        radius, angle = np.meshgrid(self.radii, self.angles, indexing="ij")
        maps = {name: getattr(self, name) for name in ("forward", "backward", "stable", "captures")}
        return rows_of({name: each.ravel() for name, each in ({"radius": radius, "angle": angle} | maps).items()})

    def _summary(self) -> dict[str, str]:
        sense = "prograde" if self.prograde else "retrograde"
        return {
            "model": repr(self.model),
            "periapses": "{} radii × {} angles, ".format(*self.forward.shape) + f"{sense}, e = {self.eccentricity:g}",
            "stable": f"{self.stable.mean():.1%} for {self.turns} turn(s)",
            "captures": f"{self.captures.sum():,}",
            "impacts": f"{self.impact_forward.mean():.1%} forward",
        }


@spread
def capture_set(
    model: CR3BP | Bicircular | Elliptic,
    eccentricity: float = 0.95,
    turns: int = 1,
    *,
    radii: tuple[float, float] | None = None,
    radii_km: tuple[float, float] | None = None,
    shape: tuple[int, int] = (150, 180),
    prograde: bool = True,
    time: float = 0.0,
    duration: float | None = None,
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> CaptureSet:
    """Which periapses about the secondary are stable for some turns, by García and Gómez's definition.

    A turn ends on the starting ray of the rotating frame. It counts if the two-body energy is negative there, and the
    trajectory has not gone round the primary.

    Parameters
    ----------
    model : CR3BP, Bicircular or Elliptic
    eccentricity : float
        Of the osculating ellipse at each periapsis.
    turns : int
        How many a stable periapsis must make.
    radii, radii_km : (float, float), optional
        By default from the surface, or a fiftieth of the Hill radius, to the Hill radius.
    shape : (int, int)
        The number of radii and of angles.
    prograde : bool
        The sense of motion on each ellipse.
    time : float
        Of the periapses: it places the Sun, or is the true anomaly.
    duration : float, optional
        The longest flight; by default 4π for each turn.
    executor, checkpoint
        As for `propagate`.

    Returns
    -------
    CaptureSet
        Maps over the polar grid, such as `stable` and `captures`, and the weak stability `boundary`.

    References
    ----------
    F. García and G. Gómez, "A note on weak stability boundaries", Celestial Mechanics and Dynamical Astronomy 97, 2007.

    Examples
    --------
    Of four periapses at each radius, all are stable at 2,000 km from the Moon's centre, and none at 60,000 km.

    >>> import astro3b as a3
    >>> em = a3.CR3BP.of("earth", "moon")
    >>> found = a3.lcs.capture_set(em, eccentricity=0.5, radii_km=(2000, 60_000), shape=(2, 4))
    >>> print(found.stable.sum(axis=1))
    [4 0]
    """
    require(model, CIRCULAR_PROBLEM, Feature.PERIODIC_FORCING, wanted="a CR3BP, a Bicircular or an Elliptic")
    eccentricity, turns = as_number(eccentricity, "eccentricity", 0, 1), as_count(turns, "turns", 1, _MOST_TURNS)
    if np.shape(shape) != (2,) or (radii is not None and radii_km is not None):
        raise ValueError("shape must be two numbers, and only one of radii and radii_km can be given")
    rings, rays = (as_count(each, "shape", least=2) for each in shape)
    require_room(100 * rings * rays, f"a map of {rings:,} × {rays:,} points", "take a coarser one")
    if radii_km is not None:
        low, high = np.divide(as_range(radii_km, "radii_km"), model.units.length_km)
    else:
        lowest = 1.01 * (model.radius("secondary") or 0) or model.hill_radius / 50
        low, high = as_range((lowest, max(model.hill_radius, 2 * lowest)) if radii is None else radii, "radii")
    distances, angles = (
        np.linspace(as_positive(low, "the least radius"), high, rings),
        2 * np.pi * np.arange(rays) / rays,
    )
    time, prograde = as_number(time, "time"), as_flag(prograde, "prograde")
    span = turns * _TIME_FOR_A_TURN if duration is None else as_positive(duration, "duration")
    states = _periapses(model, distances[:, None], angles, eccentricity, prograde, time).reshape(-1, 4)
    made, hit = np.zeros((2, len(states)), np.int8), np.zeros((2, len(states)), bool)
    with progress("Counting turns", made.size) as advance:
        for side, sense in enumerate([+1, -1]):
            for first in range(0, len(states), _BLOCK):
                block = slice(first, first + _BLOCK)

                def count(starts: Floats = states[block], sense: int = sense) -> list[Any]:
                    return _turns_made(model, starts, time, sense * span, turns)

                made[side, block], hit[side, block] = remembered(count, [sense, first])
                advance(len(states[block]))
    maps = [*made.reshape(2, rings, rays), *hit.reshape(2, rings, rays)]
    return CaptureSet(model, eccentricity, turns, time, prograde, distances, angles, *maps)


def _periapses(model: Any, radii: Floats, angles: Floats, eccentricity: float, prograde: bool, time: float) -> Floats:
    place = radii * np.exp(1j * (angles + model.frame_rate * time))
    velocity = (1j if prograde else -1j) * np.sqrt(model.mu * (1 + eccentricity) / radii) * place / radii
    inertial = np.stack([place.real, place.imag, velocity.real, velocity.imag], axis=-1)
    return from_inertial(model, inertial.reshape(-1, 4), time, "secondary").reshape(inertial.shape)


def _turns_made(model: Any, starts: Floats, time: float, duration: float, turns: int) -> list[Any]:
    """Their number, and whether an impact ended them. A turn at a time is flown, so most flights end early."""
    made, hit = np.zeros(len(starts), np.int8), np.zeros(len(starts), bool)
    states, times, flying = starts.copy(), np.full(len(starts), time), np.arange(len(starts))
    swept = np.zeros((len(starts), 2))  # about the secondary, since the last turn; and about the primary
    events = surfaces(model)
    for _ in range(turns + int(abs(duration) / _SHORTEST_STRETCH) + 2):
        if not len(flying):
            break
        spans = np.sign(duration) * np.minimum(_stretch(model, states[flying]), abs(time + duration - times[flying]))
        flight = propagate(model, states[flying], spans, t0=times[flying], tol=_TOL, events=events, dense=True)
        turned, ends, end_times, swept[flying] = _first_turn(flight, swept[flying])
        states[flying], times[flying] = ends, end_times
        local = to_inertial(model, ends, end_times, "secondary")
        bound = norms(velocities(local)) ** 2 / 2 < model.mu / norms(positions(local))
        about_primary = abs(swept[flying, _PRIMARY]) >= 2 * np.pi
        made[flying] += turned & bound & ~about_primary
        hit[flying] = ~turned & ~about_primary & np.isin(flight.status, [Status.IMPACT, Status.SINGULAR])
        goes_on = np.where(turned, bound & (made[flying] < turns), flight.status == Status.FINISHED)
        flying = flying[goes_on & ~about_primary & (abs(end_times - time) < abs(duration) * (1 - 1e-12))]
    return [made, hit]


def _stretch(model: Any, states: Floats) -> Floats:
    """How long to fly before counting again: about a revolution of an eccentric ellipse with its periapsis here."""
    circular_period = 2 * np.pi * np.sqrt(norms(_seen_from(model, states, "secondary")) ** 3 / model.mu)
    return np.clip(_PERIODS_IN_A_STRETCH * circular_period, _SHORTEST_STRETCH, _LONGEST_STRETCH)


def _seen_from(model: Any, states: Floats, body: str) -> Floats:
    return positions(states) - model.position(body)[:2]


def _first_turn(flight: Any, swept: Floats) -> tuple[Bools, Floats, Floats, Floats]:
    """Which flights complete a turn; their states and times then, or else at their ends; and the angles swept so far.

    A step is a small arc about either body, so the angles add up from step to step.
    """
    model, steps, count = flight.model, flight.steps, len(flight.state)
    following = np.vstack([steps.states[1:], steps.states[:1]])
    last = np.flatnonzero(np.diff(steps.index, append=count))
    following[last] = flight.state[steps.index[last]]

    def arc(before: Floats, after: Floats, body: str) -> Floats:
        return np.angle(as_complex(_seen_from(model, after, body)) / as_complex(_seen_from(model, before, body)))

    arcs = np.column_stack([arc(steps.states, following, body) for body in ("secondary", "primary")])
    running = np.vstack([np.zeros(2), np.cumsum(arcs, axis=0)])
    totals = running[1:] + (swept - running[np.searchsorted(steps.index, np.arange(count))])[steps.index]
    complete = np.flatnonzero(abs(totals).max(axis=1) >= 2 * np.pi)  # about either body
    decided, first = np.unique(steps.index[complete], return_index=True)
    deciding = complete[first]  # the first such step of each flight
    states, times, swept = flight.state.copy(), flight.time.copy(), swept.copy()
    swept[steps.index[last]] = totals[last]
    swept[decided] = totals[deciding]
    about_secondary = abs(totals[deciding, _SECONDARY]) >= 2 * np.pi
    who, step = decided[about_secondary], deciding[about_secondary]
    before_step = totals[step] - arcs[step]

    left = np.copysign(2 * np.pi, totals[step, _SECONDARY]) - before_step[:, _SECONDARY]
    step_ends = np.append(steps.times[1:], 0.0)
    step_ends[last] = flight.time[steps.index[last]]
    low, high, at_low, at_high = 0 * left, step_ends[step] - steps.times[step], -left, arcs[step, _SECONDARY] - left
    for _ in range(4):  # the rule of false position, within the step
        span = low - at_low * (high - low) / (at_high - at_low)
        states[who] = propagate(model, steps.states[step], span, t0=steps.times[step], tol=_TOL).state
        beyond = arc(steps.states[step], states[who], "secondary") - left
        early = beyond * at_low > 0
        low, at_low = np.where(early, span, low), np.where(early, beyond, at_low)
        high, at_high = np.where(early, high, span), np.where(early, at_high, beyond)
    times[who] = steps.times[step] + span
    swept[who, _SECONDARY] = 0.0
    swept[who, _PRIMARY] = before_step[:, _PRIMARY] + arc(steps.states[step], states[who], "primary")
    return np.isin(np.arange(count), who), states, times, swept
