"""A search for transfers that shares the optimiser with `between`, and none of its guesses.

Each end is left at 1,500 random places, with kicks in any direction that are spread over two decades. States are paired
with a k-d tree. The best pair is kept in each cell of first place, last place and flight time, and each of the best
sixteen gets 25 cone steps before any is dropped.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

import astro3b as a3
from astro3b._base._arrays import Floats, Ints, norms
from astro3b._numerics._stops import NotConverged
from astro3b._shooting._impulsive._arcs import Arcs
from astro3b._shooting._impulsive._mesh import meshed
from astro3b._shooting._impulsive._nodes import BURN, TIME, TRANSVERSE, Nodes, charted_states
from astro3b._shooting._impulsive._optimise import Descent, optimise, polish
from astro3b.transfers._between._ends import End, Parked
from astro3b.transfers._between._record import transfer_of
from astro3b.transfers._between._request import Request, request_of

from .random_pairs import Problem

_PLACES, _SAMPLES, _CELLS, _GUESSES, _FINALISTS = 1500, 24, 4, 16, 4
_LARGEST_KICK = 3.0  # Hill radii in a unit of time
_GAP_TIME = 0.7  # in which a gap in position is to be closed
_TOL = 1e-9


class _Side(NamedTuple):
    nodes: Nodes  # of each flight
    starts: Floats  # inertial, on the transfer's side of the kick
    flight: Ints  # of each sample
    time: Floats
    state: Floats  # rotating


def cheapest_mps(problem: Problem, seed: int = 0) -> float:
    """Of the transfers that Fortran confirms; infinite if there is none."""
    request = request_of(*problem)
    random = np.random.default_rng(seed)
    out, back = _side(request, request.start, +1, random), _side(request, request.end, -1, random)
    descents = []
    for first, last in _pairs(request, out, back):
        with suppress(NotConverged):
            descents.append(optimise(_guess(request, out, back, first, last), 5, newton_steps=0, cone_steps=5))

    costs = [np.inf]
    for descent in sorted(descents, key=lambda each: each.problem.cost)[:_FINALISTS]:
        with suppress(NotConverged):
            transfer = transfer_of(request, polish(optimise(replace(descent, gain=np.inf), 10).problem))
            costs += [transfer.total_delta_v_mps] * bool(transfer.verify())
    return min(costs)


def _side(request: Request, end: End, sense: int, random: np.random.Generator) -> _Side:
    model, system = request.model, request.dynamics.systems[0]
    nodes = end.random_nodes(random, np.zeros(_PLACES), planar=False)
    sizes = _LARGEST_KICK * model.hill_radius * 10 ** random.uniform(-2, 0, _PLACES)
    if isinstance(end, Parked):  # that is the speed which is left at the Hill radius
        nodes.variables[:, TRANSVERSE] = sense * (
            end.speed(sizes**2 / 2 - end.mass / model.hill_radius) - end.speed(end.energy)
        )
    else:
        directions = random.normal(size=(_PLACES, 3))
        nodes.variables[:, BURN] = directions * (sizes / norms(directions))[:, None]
    before, after, _ = charted_states(request.dynamics, nodes, request.end_orbits)
    starts = before + sense * (after - before)

    times = sense * request.longest * np.arange(1, _SAMPLES + 1) / (_SAMPLES + 1)
    rotating = system.from_inertial(starts, nodes.times)
    states = a3.propagate(model, rotating, times[-1], events=a3.Impact("secondary"), dense=True, tol=1e-8)(times)
    flight, sample = np.nonzero(np.isfinite(states).all(axis=2))
    return _Side(nodes, starts, flight, times[sample], states[flight, sample])


def _pairs(request: Request, out: _Side, back: _Side) -> Ints:
    units = np.repeat([_GAP_TIME, 1], 3)
    gaps, lasts = KDTree(back.state / units).query(out.state / units, eps=2)
    durations = out.time - back.time[lasts]
    costs = out.nodes.burn_sizes[out.flight] + gaps + back.nodes.burn_sizes[back.flight[lasts]]
    places = [np.arctan2(*(side.starts[:, 1:3] - side.starts[:, 1:3].mean(axis=0)).T) for side in (out, back)]
    shares = [
        places[0][out.flight] / (2 * np.pi),
        places[1][back.flight[lasts]] / (2 * np.pi),
        durations / request.longest,
    ]
    cells = np.floor(_CELLS * np.column_stack(shares))

    order = np.array([row for row in np.argsort(costs) if durations[row] <= request.longest], int)
    _, best = np.unique(cells[order], axis=0, return_index=True)
    firsts = order[np.sort(best)[:_GUESSES]]
    return np.column_stack([firsts, lasts[firsts]])


def _guess(request: Request, out: _Side, back: _Side, first: int, last: int) -> Descent:
    system = request.dynamics.systems[0]
    meeting = out.time[first]
    arrival = meeting - back.time[last]
    ends = Nodes.joined([out.nodes[[out.flight[first]]], back.nodes[[back.flight[last]]]])
    ends.variables[1, TIME] = arrival
    joining = system.to_inertial(system.from_inertial(back.starts[back.flight[last]], np.array(0.0)), np.array(arrival))
    states = np.array([out.starts[out.flight[first]], joining])
    arcs = Arcs(states, ends.times, np.array([0, meeting]), np.array([meeting, arrival]), np.zeros(2, int))
    return Descent(meshed(request.problem(ends, _TOL), arcs, np.array([meeting]), most=300))
