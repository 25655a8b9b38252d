"""From a periodic orbit to a quasi-periodic one in the ephemeris."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._base._arrays import Bools, Floats, norms, positions, spatial, velocities
from ..._base._progress import progress
from ..._numerics._continuation import EVEN_STEPS, follow_parameter
from ..._numerics._stops import Outcome, Stop
from ..._shooting._impulsive._feasibility import restore_feasibility
from ..._shooting._impulsive._nodes import ANOMALY, COORDINATES, ENERGY, TIME, nodes_at
from ..._shooting._impulsive._problem import ImpulsiveProblem
from ...events import Apoapsis, Periapsis, surfaces
from ...models import CR3BP
from ...models._offers import has_two_bodies
from ...orbits import Orbit, Torus
from ...orbits._motion import calm_point
from ...propagation import propagate
from .._coast import Coast
from .._model._frames import from_rotating, to_rotating
from .._model._solar_system import Ephemeris, table_of
from .._trajectory import Trajectory, trajectory
from ._blend import blended
from ._coasts import coasts
from ._dynamics import DatedDynamics

_LARGEST_DEFECT = 1e-10  # in the model's units: 4 cm at the Moon
_FARTHEST_DRIFT = 0.6  # of the orbit's size; a trajectory that strays farther is another one
_NODE_SPACING = 0.5  # time units; an error grows at most fivefold from one node to a match point
_BLENDS = 10  # steps from the circular problem to the ephemeris
_NEAR_THE_PRIMARY = 0.4  # a node within this of it is measured from it
_CLOSE_PASS = 0.02  # of a period: a periapsis that takes less gets a node of its own


class _Stage(NamedTuple):
    time_scale: float  # of the nodes' times; the smaller it is, the less they move
    iterations: int
    damping: float
    enough: float  # the defect at which it ends


# Stiff times keep the orbit's period, and so a resonance. But a long trajectory bends slowly over its whole length, and
# with stiff times its last defects would take ever more steps. So loose ones remove what is left, a few km.
_STAGES = [_Stage(0.1, 30, 1e-2, 3e-5), _Stage(1.0, 200, 1e-11, 0.0)]
_ROUGH_STAGES = [_Stage(0.3, 12, 1e-4, 0.0)]  # for a model on the way, whose solution only leads to the next


class _Stack(NamedTuple):
    """The nodes of a guess."""

    times: Floats
    states: Floats  # on the rotating axes of the CR3BP
    is_close_pass: Bools


def quasi_periodic(
    orbit: Orbit | Torus, model: Ephemeris, duration: float, phase: float, since: float = 0.0, around: float = 0.0
) -> Trajectory:
    """Stack revolutions that cover the duration, remove their defects by the least changes, and trim the ends.

    It starts at the model's time `since`, at that phase, and on a torus at the angle `around`.
    """
    table_of(model).cover(since, since + duration)
    stack = _stacked(orbit, duration, phase) if isinstance(orbit, Orbit) else _wound(orbit, duration, phase, around)
    stack = stack._replace(times=since + stack.times)
    size = float(norms(positions(stack.states) - _in_cr3bp(orbit, None)).max())
    outcome = _corrected(model, stack, size, _STAGES)
    can_blend = model.centre in map(model.role_of, ("primary", "secondary"))
    if outcome.last.infeasibility * size > _LARGEST_DEFECT and can_blend:
        outcome = min(outcome, _by_continuation(model, stack, size), key=lambda each: each.last.infeasibility)

    problem = outcome.last
    defect = problem.infeasibility * size
    drift = norms(positions(_rotating_states(model, problem) - stack.states))
    if defect > _LARGEST_DEFECT or drift.max() > _FARTHEST_DRIFT * size:
        raise RuntimeError(
            f"no real trajectory was found that stays near this orbit for {duration * model.time_days:,.0f} days "
            f"from {model.date(since)}: {_fault(outcome.stop, defect, drift.max(), model)}. "
            "Try a shorter span, another phase or a neighbouring orbit"
        )

    whole = coasts(model, problem)[0]
    inside = (whole.times > since + 1e-6) & (whole.times < since + duration - 1e-6)
    kept = np.concatenate([[since], whole.times[inside], [since + duration]])
    leg = Coast(model, kept, whole(kept))
    flight = leg.fly(events=[Periapsis("secondary"), Apoapsis("secondary"), *surfaces(model)])
    for surface, hits in zip(surfaces(model), flight.events[2:], strict=True):
        if len(hits):
            raise RuntimeError(f"in the ephemeris this orbit hits {surface.body} on {model.date(hits.times[0])}")
    when = np.concatenate([kept, *(hits.times for hits in flight.events)])
    distances = np.linalg.norm((leg(when) - model.state("secondary", when))[:, :3], axis=1) * model.units.length_km
    facts = {
        "nearest_km": distances.min(),
        "farthest_km": distances.max(),
        "largest_shift_km": drift.max() * model.units.length_km,
    }
    return trajectory(
        f"quasi-periodic {orbit.family.removeprefix('quasi-periodic ') or 'orbit'}",
        [leg],
        [],
        facts,
        revolutions=duration / orbit.period,
    )


def _fault(stop: Stop, defect: float, drift: float, model: Ephemeris) -> str:
    km = model.units.length_km
    if defect <= _LARGEST_DEFECT:
        return f"it strays by {drift * km:,.0f} km"
    if math.isinf(defect):
        return stop.reason
    return f"{stop.reason}, and defects of {defect * km:.3g} km remain"


def _stacked(orbit: Orbit, duration: float, phase: float) -> _Stack:
    """Whole revolutions from the orbit's calm point, which cover the time from 0 to `duration`."""
    period = orbit.period
    calm, _ = calm_point(orbit)
    own_times, is_close_pass = _one_revolution(orbit, calm)
    first = math.floor((phase * period - calm) / period)
    last = math.ceil((phase * period + duration - calm) / period)
    laps = np.arange(first, last + 1)
    rows = np.tile(np.arange(len(own_times)), len(laps))[: 1 - len(own_times)]  # the last lap has only its first node
    times = (own_times + period * (laps[:, None] - phase)).ravel()[: len(rows)]
    return _Stack(times, _in_cr3bp(orbit, orbit(own_times))[rows], is_close_pass[rows])


def _wound(torus: Torus, duration: float, phase: float, around: float) -> _Stack:
    """As `_stacked`. No two revolutions are alike, so each is searched for its close pass."""
    period = torus.period
    calm = torus.curve_angle / (2 * np.pi) - phase
    first = math.floor(-calm)
    last = math.ceil(duration / period - calm)
    per_lap = max(math.ceil(period / _NODE_SPACING), 4)
    even = period * (calm + np.arange(first * per_lap, last * per_lap + 1) / per_lap)

    states = torus.trajectory(even[:-1], 2 * np.pi * phase, around)
    hits = propagate(torus.model, states, period / per_lap, t0=even[:-1], events=Periapsis("secondary")).events[0]
    distance = norms(positions(hits.states) - torus.model.position("secondary"))
    close = hits.times[distance < _CLOSE_PASS * period * norms(velocities(hits.states))]
    apart = abs(even[:, None] - close).min(axis=1, initial=np.inf)
    times = np.union1d(even[apart > 0.3 * period / per_lap], close)  # a pass takes the place of a node beside it
    return _Stack(times, _in_cr3bp(torus, torus.trajectory(times, 2 * np.pi * phase, around)), np.isin(times, close))


def _corrected(model: Ephemeris, stack: _Stack, size: float, stages: list[_Stage]) -> Outcome[ImpulsiveProblem]:
    """The shooting problem of a stack, with no burns, after those stages of Newton's method."""
    dynamics = DatedDynamics(model, ("primary", "secondary"), np.zeros(2))
    mu = model.mass("secondary") / (model.mass("primary") + model.mass("secondary"))
    bodies = np.where(norms(positions(stack.states) + [mu, 0, 0]) < _NEAR_THE_PRIMARY, 0, 1)
    conic = stack.is_close_pass
    nodes = nodes_at(dynamics, stack.times, from_rotating(model, stack.states, stack.times), bodies, conic)
    nodes.length[:] = size
    nodes.speed[:] = size
    nodes.scale[:, COORDINATES] = size
    nodes.scale[conic, COORDINATES] = 1
    nodes.scale[conic, ENERGY] = size**2
    nodes.scale[conic, ANOMALY] = 0  # such a node stays at its periapsis

    # A node's time is rounded in proportion to its size, and so the defects of a long trajectory cannot be as small.
    rounding = max(1e-13, 1e-15 * float(abs(stack.times).max()))
    with progress("Removing the defects", None) as advance:
        for stage in stages:
            nodes = nodes.copy()
            nodes.scale[:, TIME] = stage.time_scale
            outcome = restore_feasibility(
                ImpulsiveProblem(dynamics, nodes, elastic=False),
                stage.iterations,
                damping=stage.damping,
                enough=max(stage.enough, rounding),
                advance=advance,
            )
            nodes = outcome.last.nodes
    return outcome


def _by_continuation(model: Ephemeris, stack: _Stack, size: float) -> Outcome[ImpulsiveProblem]:
    """The second try: the Sun's pull and the eccentricity are turned on in steps, each of which starts the next."""
    shares = np.linspace(0, 1, _BLENDS + 1)

    def solve(last: _Stack, step: float) -> _Stack:
        on_the_way = blended(model, last.times[0] - 2, last.times[-1] + 2, shares[int(step)])
        problem = _corrected(on_the_way, last, size, _ROUGH_STAGES).last
        advance(1)
        return _Stack(problem.nodes.times, _rotating_states(on_the_way, problem), last.is_close_pass)

    with progress("Carrying it over in steps", _BLENDS - 1) as advance:
        stack = follow_parameter(solve, stack, (0, _BLENDS - 1), EVEN_STEPS)
    return _corrected(model, stack, size, _STAGES)


def _rotating_states(model: Ephemeris, problem: ImpulsiveProblem) -> Floats:
    return to_rotating(model, problem.node_states().before, problem.nodes.times)


def _one_revolution(orbit: Orbit, start: float) -> tuple[Floats, Bools]:
    """The times of its nodes, and which of them are close periapses."""
    model = orbit.model
    passes = []
    for body in filter(model.has, ("primary", "secondary")):
        hits = propagate(model, calm_point(orbit)[1], orbit.period, t0=start, events=Periapsis(body)).events[0]
        distance = norms(positions(spatial(hits.states)) - model.position(body))
        passes.append(hits.times[distance < _CLOSE_PASS * orbit.period * norms(velocities(hits.states))])
    close = np.sort(np.concatenate(passes))
    fixed = np.concatenate([[start], close, [start + orbit.period]])
    counts = np.maximum(np.ceil(np.diff(fixed) / _NODE_SPACING), 2)
    times = np.interp(np.arange(counts.sum()), np.append(0, np.cumsum(counts)), fixed)
    return times, np.isin(times, close)


def _in_cr3bp(orbit: Orbit | Torus, states: Floats | None) -> Floats:
    """Spatial states of the orbit's model in the CR3BP of its bodies; for None, the secondary's position there."""
    model = orbit.model
    if not has_two_bodies(model):
        assert model.primary and model.secondary
        mu = CR3BP.of(model.primary, model.secondary, 1e12).mu
        return np.array([1 - mu, 0, 0]) if states is None else spatial(states) * mu ** (1 / 3) + [1 - mu, 0, 0, 0, 0, 0]
    return model.position("secondary") if states is None else spatial(states)


def counterpart(orbit: Any, model: Ephemeris, time: float, phases: Floats, before: float, after: float) -> Trajectory:
    """The one that has those angles at that time, and lasts so many periods on each side of it."""
    period = orbit.period
    around = phases[1] - before * orbit.rotation if isinstance(orbit, Torus) else 0.0
    along = phases[0] / (2 * np.pi) - before
    return quasi_periodic(orbit, model, (before + after) * period, along, time - before * period, around)
