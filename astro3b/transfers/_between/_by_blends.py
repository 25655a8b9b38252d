"""Initial guesses that fade from one orbit into the other, with random phases and flight times.

No trial is flown, so they owe nothing to the manifolds. They find the routes that wind from one orbit to its neighbour
by several small burns, which no pair of single burns comes near.
"""

from dataclasses import dataclass

import numpy as np

from ..._base._arrays import spatial
from ..._shooting._impulsive._arcs import Arcs
from ..._shooting._impulsive._nodes import COORDINATES, TIME, charted_states
from ...models._offers import has_circling_sun
from ...propagation import propagate
from ._ends import OnOrbit
from ._guesses import ROUGH_TOL, Guesses, Recipe
from ._request import Request

_ARC_TIME = 0.25  # time units; a blended state is soon far from the blend
_SHORTEST_SHARE = 0.3  # of the horizon


@dataclass(frozen=True, eq=False)
class BlendSearch:
    """Between two periodic orbits, tori or states of one system. The arguments are those of `GuessSearch`."""

    request: Request
    recipe: Recipe
    horizon: float
    random: np.random.Generator

    def guesses(self) -> Guesses:
        request, random, count = self.request, self.random, self.recipe.guesses
        system = request.dynamics.systems[0]
        durations = random.uniform(max(_SHORTEST_SHARE * self.horizon, request.shortest), self.horizon, count)
        launches = np.zeros(count)
        if has_circling_sun(system.model) and not request.start.is_a_state:
            launches = random.uniform(0, 2 * np.pi / (system.model.sun_rate or 1), count)
        starts = request.start.random_nodes(random, launches, request.planar)
        if request.start.is_a_state:
            starts.scale[:, TIME] = 0
        ends = request.end.random_nodes(random, launches + durations, request.planar)

        pieces = np.ceil(durations / _ARC_TIME).astype(int)
        route = np.repeat(np.arange(count), pieces)
        number = np.arange(len(route)) - (np.cumsum(pieces) - pieces)[route]
        lengths = (durations / pieces)[route]
        times = launches[route] + number * lengths

        states = []
        for end, nodes in [(request.start, starts[route]), (request.end, ends[route])]:
            assert isinstance(end, OnOrbit)
            if end.is_a_state:
                coast = propagate(system.model, spatial(end.given), times - nodes.times, t0=nodes.times, tol=ROUGH_TOL)
                nodes.variables[:, COORDINATES] = coast.state
            else:
                nodes.variables[:, 0] += 2 * np.pi * (times - nodes.times) / end.given.period
            nodes.variables[:, TIME] = times
            states.append(charted_states(request.dynamics, nodes, request.end_orbits).before)
        share = (number / pieces[route])[:, None]
        blended = (1 - share) * states[0] + share * states[1]
        arcs = Arcs(blended, times, times, times + lengths, np.zeros(len(times), int))
        return Guesses(starts, ends, route, arcs, burns_at_joins=False)
