"""The initial guesses for a tour: both halves are searched, and the ways to the best pairs of arrivals are joined."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...._base._arrays import Floats, Ints, spatial
from ...._shooting._impulsive._arcs import Arcs
from ...._shooting._impulsive._mesh import MOST_NODES
from ...._shooting._impulsive._nodes import Nodes
from .._ends import OnOrbit, delayed
from .._fans import Pieces, Samples
from .._guesses import Guesses, Recipe
from .._request import Request
from ._aiming import kicked, wrapped
from ._hopping import Hopping
from ._patching import Pairs, best_pairs, time_to_the_patch
from ._stretches import KICK, LONGITUDE, SHARE, TIME, Stretches


class _Ways(NamedTuple):
    """From one end to the patch, for several routes."""

    ends: Nodes
    pieces: Pieces
    patch_times: Floats  # the problem's
    longitudes: Floats  # of the last far apsides, on the inertial axes


@dataclass(eq=False)
class TourSearch:
    """The width of its beams is the recipe's `trials`."""

    request: Request
    recipe: Recipe
    horizon: float
    random: np.random.Generator

    def guesses(self) -> Guesses | None:
        request = _with_one_moon_at_a_time(self.request)
        assert request.tour is not None
        halves = [Hopping(request, half, self.recipe.trials, self.random) for half in request.tour]
        if not all(len(half.tree.arrivals) for half in halves):
            return None
        pairs = best_pairs(halves, self.recipe.guesses)
        return _joined(halves, pairs) if len(pairs) else None


def _with_one_moon_at_a_time(request: Request) -> Request:
    """The halves are searched apart, so neither can know where the other's moon will be."""
    if request.timeless:
        return request
    systems = tuple(replace(system, model=system.model.circular) for system in request.dynamics.systems)  # type: ignore[attr-defined]
    start, end = (
        replace(each, system=systems[each.index]) if isinstance(each, OnOrbit) else each
        for each in (request.start, request.end)
    )
    return replace(request, dynamics=replace(request.dynamics, systems=systems), start=start, end=end)


def _joined(halves: list[Hopping], pairs: Pairs) -> Guesses:
    """The halves are delayed, so that they meet at one time and, between two moons, on one line of apsides."""
    out, back = (
        _ways(half, rows, shares) for half, rows, shares in zip(halves, pairs.rows.T, pairs.shares.T, strict=True)
    )
    first, second = (half.fan for half in halves)
    leads = out.patch_times - back.patch_times
    delays = np.zeros(len(leads))
    if not first.request.has_one_system:
        first_rate, second_rate = (fan.system.model.frame_rate / fan.system.time for fan in (first, second))
        delays = wrapped(back.longitudes + second_rate * leads + np.pi - out.longitudes) / (first_rate - second_rate)

    first_arcs = out.pieces.arcs(first.system, first.end.index, delays)
    second_arcs = back.pieces.arcs(second.system, second.end.index, delays + leads)
    return Guesses(
        starts=delayed(out.ends, delays, first.system),
        ends=delayed(back.ends, delays + leads, second.system),
        route=np.append(out.pieces.route, back.pieces.route),
        arcs=Arcs.joined([first_arcs, second_arcs]),
        most_nodes=MOST_NODES,
    )


def _ways(half: Hopping, rows: Ints, shares: Floats) -> _Ways:
    """To those arrivals. Each hop is an arc, which misses the next by the error of the interpolation."""
    system, sense = half.fan.system, half.half.sense
    arrivals = half.tree.arrivals[rows]
    last_flights = arrivals.at(shares)
    coasts = sense * time_to_the_patch(half, last_flights)

    hops = []
    legs = np.zeros(len(rows), int)
    first_times, last_times = np.zeros((2, len(rows)))  # of the far apsides
    for route, share in enumerate(shares):
        departure, *nodes = half.tree.ancestry(arrivals[route])
        legs[route] = departure.parent
        flights = _flights_along(nodes, share)
        times = half.legs.time[legs[route]] + sense * (flights[:, TIME] - departure.first[TIME])
        first_times[route] = times[0]
        last_times[route] = times[-1]
        # The last arc is the coast from the arrival to the patch.
        states = spatial(kicked(half.model, half.states(flights), np.append(flights[1:, KICK], 0.0)))
        until = np.append(times[1:], times[-1] + coasts[route])
        arcs = Pieces(np.full(len(times), route), states, times * system.time, until * system.time)
        hops.append(arcs[times != until])

    ends, departures = half.fan.ways_to(half.trials, half.legs, Samples(legs, first_times, np.zeros((len(rows), 6))))
    longitudes = last_flights[:, LONGITUDE] + half.model.frame_rate * last_times
    return _Ways(ends, Pieces.joined([departures, *hops]), (last_times + coasts) * system.time, longitudes)


def _flights_along(nodes: list[Stretches], share: float) -> Floats:
    """The flight at that share of the last node; and before it, that of each parent from which it came."""
    flights = []
    for node in reversed(nodes):
        flights.append(node.at(share))
        share = flights[-1][SHARE]
    return np.array(flights[::-1])
