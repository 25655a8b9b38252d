"""One half of a tour: the beam search of `_beam.py` from one end, with a flyby in each hop.

A node is a stretch of far apsides after a flyby. Somewhere along it, or after a kick, the period is such that the
spacecraft meets the moon again after some revolutions. The node's children make that flyby side by side, on the side
where the moon's pull moves them on, and each two neighbours among them span a new stretch.

The way from the first semi-major axis to the last is cut into bands, and each level takes the nodes of one band. So
nodes compete only with others that have come as far.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ...._base._arrays import PLANAR, Bools, Floats, Ints, norms, positions, spatial, velocities
from ...._base._columns import Columns
from ...._base._groups import ordinals
from ....events import Apoapsis, Impact, Periapsis
from ....propagation import Hits, propagate
from ..._beam import BeamSearch, Tree
from .._fans import Legs
from .._request import Request
from .._trials import Trials
from ._aiming import Apsides, aimed, kicked, moon_speed, wrapped
from ._departures import TourFan
from ._plan import Half
from ._selection import fittest
from ._stretches import JACOBI, KICK, LONGITUDE, RADIUS, SHARE, SPENT, TIME, WIDTH, Stretches, note_states, states_of


@dataclass(frozen=True)
class _Settings:
    """Lengths, angles and speeds are in Hill radii. They were found by trial on the moons of Jupiter."""

    children: int = 10  # of each node; with fewer, a stretch is too long to interpolate along
    departures: int = 30  # in widths of the beam; they are lone flights, so only a few have a resonant period
    arrivals: int = 8  # in widths too: those that are kept of each level
    waiting: int = 3  # and those that one level leaves for each later band, which bounds the memory
    block: int = 4000  # nodes whose returns are planned at once, for the memory too
    bands: int = 30  # a flyby at a low energy moves a node on by two or three
    overshoot: float = 1.15  # of the way, since the halves may meet beyond its end
    # The most revolutions between two flybys. Long resonances lie closer together, so they are cheaper to reach. It is
    # this share of the moon's revolutions in the whole flight, within the bounds.
    share_of_revolutions: float = 0.2
    revolutions_bounds: tuple[int, int] = (12, 30)
    # The phases from the moon across which children are spread. An orbit that does not reach the moon's is moved most
    # at 1 to 2, and one that crosses it by a close flyby. A return is planned for this share of the way across.
    window: tuple[float, float] = (0.5, 3.5)
    crossing_window: tuple[float, float] = (-0.5, 2.5)
    usual_aim: float = 0.4
    spoiling_phase: float = 4.0  # a pass this near on an earlier revolution is a flyby too, and spoils the aim
    largest_kick: float = 0.2
    clear_of_the_moon: float = 5.0  # an apsis that is any nearer is the moon's doing
    # Neighbours that differ by more than these in the far apsis, and in time units, have had unlike flybys.
    longest_stretch: float = 3.0
    longest_delay: float = 0.5
    time_to_leave: float = 14.0  # time units, to wind off an orbit at the moon and to reach a far apsis
    # After a flyby the far apsis is awaited for this share of the period before it, and for so many time units more.
    patience: tuple[float, float] = (0.8, 1.0)
    # A node may have used this share of the days at the start of the way, and so much more for the whole of it.
    pace: tuple[float, float] = (0.25, 0.8)
    # A flight that takes more of the integrator's steps than so many, and so many for each time unit, has been caught.
    steps: float = 300.0
    steps_per_time: float = 10.0
    tol: float = 1e-8  # the flights' error is then far below that of the interpolation


_SETTINGS = _Settings()


@dataclass
class _Returns(Columns):
    """Ways in which nodes could meet the moon again."""

    row: Ints  # of the node
    revolutions: Ints
    branch: Ints
    outlook: Floats  # the flight that is best for it, with the time, the cost and the energy that the hop would leave
    band: Ints


@dataclass(eq=False)
class Hopping(BeamSearch[Stretches]):
    request: Request
    half: Half
    width: int
    random: np.random.Generator
    _band: int = field(default=-1, init=False)  # that of the latest beam
    _waiting: dict[int, list[tuple[Stretches, Floats]]] = field(default_factory=dict, init=False)  # for later bands

    @cached_property
    def fan(self) -> TourFan:
        longest = self.request.longest
        return TourFan(self.request, self.half.end, self.half.sense, longest, longest, self.half)

    @property
    def model(self) -> Any:
        return self.fan.system.model

    @cached_property
    def trials(self) -> Trials:
        return self.fan.random_trials(self.random, _SETTINGS.departures * self.width, is_bold=False, flyby_share=0.0)

    @cached_property
    def legs(self) -> Legs:
        return self.fan.legs(self.trials)

    @cached_property
    def tree(self) -> Tree[Stretches]:
        """Its first beam has a row for each of the `legs`, with only the time and the cost."""
        legs, system = self.legs, self.fan.system
        flights = np.zeros((len(legs), WIDTH))
        flights[:, TIME] = legs.elapsed / system.time
        flights[:, SPENT] = legs.spent * system.time / system.length
        return self.grow(Stretches.lone(flights, -1, np.arange(len(legs))), _SETTINGS.bands + 1)

    def states(self, flights: Floats) -> Floats:
        return states_of(self.model, flights, self.half.side, self.request.planar)

    def orbits(self, flights: Floats) -> Apsides:
        return Apsides.of(self.model, self.states(flights))

    def _departures(self, first: Stretches) -> Stretches:
        return self._children(first, 0, 1)[self.legs.is_open]

    def _kicks(self, beam: Stretches, level: int) -> Stretches:
        """The children of a node are evenly spaced across the window, from a random offset."""
        nodes = self._children(beam, level, _SETTINGS.children)
        first, last = (self.orbits(beam.at(share))[nodes.parent] for share in (0.0, 1.0))
        across = (np.arange(_SETTINGS.children) + self.random.random((len(beam), 1))).ravel() / _SETTINGS.children
        shares, kicks = aimed(first, last, nodes.revolutions, nodes.branch, self.half.sense, self._aims(first, across))
        nodes.first = nodes.at(shares)
        nodes.first[:, SHARE] = shares
        nodes.first[:, KICK] = kicks * moon_speed(self.model)
        nodes.first[:, SPENT] += abs(nodes.first[:, KICK])
        return nodes

    def _aims(self, orbits: Apsides, across: Floats | float) -> Floats:
        """The phases at those shares of the window. To pass behind the moon raises an orbit, and ahead lowers it."""
        near, far = np.where(orbits.crosses_the_moons_orbit[:, None], _SETTINGS.crossing_window, _SETTINGS.window).T
        rises = np.sign(self.half.last_axis - self.half.first_axis)
        return -self.half.sense * rises * self.model.hill_radius * (near + across * (far - near))

    def _fly(self, nodes: Stretches) -> tuple[Stretches, Stretches]:
        """To the first far apsis after the flyby, or after leaving the end. The journey could end at any."""
        if nodes.level.any():
            states = kicked(self.model, self.states(nodes.first), nodes.first[:, KICK])
            periods = abs(Apsides.of(self.model, states).axis) ** 1.5 * 2 * np.pi
            flybys = (nodes.revolutions + 0.5) * periods
            share, more = _SETTINGS.patience
            hits = self._far_apsides(states, flybys, flybys + share * periods + more)
        else:
            states = self.legs.state[nodes.parent]
            longest = _SETTINGS.time_to_leave * max(self.half.first_axis, 1) ** 1.5
            hits = self._far_apsides(
                states[:, PLANAR] if self.request.planar else states, np.zeros(len(nodes)), longest
            )

        reached = nodes[hits.index]
        note_states(self.model, hits.states, reached.first)
        reached.first[:, TIME] += abs(hits.times)

        steps = np.diff(reached.first, axis=0, append=reached.first[-1:])
        steps[:, LONGITUDE] = wrapped(steps[:, LONGITUDE])
        are_neighbours = (np.diff(hits.index, append=-1) == 1) & (np.diff(reached.parent, append=-1) == 0)
        is_short = abs(steps[:, RADIUS]) < _SETTINGS.longest_stretch * self.model.hill_radius
        is_smooth = is_short & (abs(steps[:, TIME]) < _SETTINGS.longest_delay)
        reached.onward = steps * (are_neighbours & is_smooth)[:, None]
        reached = reached[reached.first[:, TIME] < self._longest]
        return reached, reached

    def _far_apsides(self, states: Floats, soonest: Floats, latest: Floats | float) -> Hits:
        """The first of each flight between those times, if it has one."""
        model, side = self.model, self.half.side
        far_apsis = (Apoapsis if side > 0 else Periapsis)("primary")
        events = [far_apsis, *(Impact(role, self.fan.min_radius(role)) for role in ("primary", "secondary"))]
        most_steps = int(_SETTINGS.steps + _SETTINGS.steps_per_time * np.max(latest, initial=0))
        options: dict[str, Any] = {"tol": _SETTINGS.tol, "threads": 1, "max_steps": most_steps}
        hits = propagate(model, states, self.half.sense * latest, events=events, **options).events[0]

        late = np.flatnonzero(abs(hits.times) > soonest[hits.index])
        places = positions(spatial(hits.states[late]))
        is_clear = norms(places - model.position("secondary")) > _SETTINGS.clear_of_the_moon * model.hill_radius
        orbits = Apsides.of(model, hits.states[late])
        is_far = ((orbits.radius - 1) * side > 0) & ((orbits.radius - orbits.axis) * side > 0) & (orbits.axis > 0)
        # On the rotating axes, a prograde orbit falls behind at an apoapsis outside the moon's, and gains inside.
        turning = np.cross(places, velocities(spatial(hits.states[late])))[:, 2]
        is_prograde = (turning * side < 0) & (turning + model.frame_rate * norms(places[:, :2]) ** 2 > 0)
        usable = late[is_clear & is_far & is_prograde]
        first = usable[ordinals(hits.index[usable]) == 1]
        return Hits(far_apsis, hits.times[first], hits.states[first], hits.index[first])

    @property
    def _longest(self) -> float:
        return self.request.longest / self.fan.system.time

    @property
    def _most_revolutions(self) -> int:
        return int(np.clip(_SETTINGS.share_of_revolutions * self._longest / (2 * np.pi), *_SETTINGS.revolutions_bounds))

    def _bands(self, axes: Floats) -> Ints:
        """By the logarithm of the semi-major axis."""
        progress = np.log(axes / self.half.first_axis) / math.log(self.half.last_axis / self.half.first_axis)
        return (progress * _SETTINGS.bands / _SETTINGS.overshoot).astype(int).clip(0)

    def _most_promising(self, reached: Stretches) -> Stretches:
        """Those of the next band that has any. The others that have moved on wait for their own band."""
        parts = np.array_split(np.arange(len(reached)), 1 + len(reached) // _SETTINGS.block)
        returns = _Returns.joined(self._returns(reached, rows) for rows in parts)
        for band in np.unique(returns.band).tolist():
            own = returns[returns.band == band]
            own = own[self._fittest(own.outlook, _SETTINGS.waiting * self.width)]
            nodes = reached[own.row]
            nodes.revolutions = own.revolutions
            nodes.branch = own.branch
            self._waiting.setdefault(band, []).append((nodes, own.outlook))
        if not self._waiting:
            return reached[:0]
        self._band = min(self._waiting)
        nodes_by_level, outlooks = zip(*self._waiting.pop(self._band), strict=True)
        return Stretches.joined(nodes_by_level)[self._fittest(np.vstack(outlooks), self.width)]

    def _returns(self, reached: Stretches, own_rows: Ints) -> _Returns:
        """Those that a small kick allows, that lie in a later band, and that are not too slow."""
        nodes = reached[own_rows]
        first, last = self.orbits(nodes.at(0.0)), self.orbits(nodes.at(1.0))
        onward = np.flatnonzero(np.maximum(self._bands(first.axis), self._bands(last.axis)) > self._band)
        crossing = onward[first.crosses_the_moons_orbit[onward]]
        rows = np.append(onward, crossing)
        branches = np.repeat([-1, 1], [len(onward), len(crossing)])
        aims = self._aims(first[rows], _SETTINGS.usual_aim)
        every_count = np.arange(self._most_revolutions)[:, None]
        shares, kicks = aimed(first[rows], last[rows], every_count, branches, self.half.sense, aims)

        is_small = abs(kicks) < _SETTINGS.largest_kick * self.model.hill_radius
        revolutions, column = np.nonzero(is_small)
        kicks = kicks[is_small] * moon_speed(self.model)
        outlook = nodes[rows[column]].at(shares[is_small])
        states = kicked(self.model, self.states(outlook), kicks)
        axes = Apsides.of(self.model, states).axis
        periods = abs(axes) ** 1.5 * 2 * np.pi
        outlook[:, TIME] += (revolutions + 1) * periods
        outlook[:, SPENT] += abs(kicks)
        outlook[:, JACOBI] = self.model.jacobi(states)

        bands = self._bands(abs(axes))
        is_ahead = (axes > 0) & (bands > self._band) & (bands < _SETTINGS.bands)
        is_usable = is_ahead & self._keeps_pace(outlook, bands) & ~self._is_spoilt(aims[column], revolutions, periods)
        return _Returns(own_rows[rows[column]], revolutions, branches[column], outlook, bands)[is_usable]

    def _keeps_pace(self, flights: Floats, bands: Ints) -> Bools:
        at_first, in_all = _SETTINGS.pace
        shares = np.minimum(at_first + in_all * (bands + 1) / _SETTINGS.bands, 1)
        return flights[:, TIME] < shares * self._longest

    def _is_spoilt(self, aims: Floats, revolutions: Ints, periods: Floats) -> Bools:
        """Whether a flight would meet the moon some revolutions before the flyby at which it is aimed."""
        sooner = np.arange(1, self._most_revolutions)[:, None]
        phases = wrapped(aims + self.half.sense * sooner * periods)
        return ((abs(phases) < _SETTINGS.spoiling_phase * self.model.hill_radius) & (sooner <= revolutions)).any(axis=0)

    def _arrivals(self, could_end: Stretches) -> Stretches:
        bands = self._bands(self.orbits(could_end.first).axis)
        return could_end[self._fittest(could_end.first, _SETTINGS.arrivals * self.width, bands)]

    def _fittest(self, flights: Floats, count: int, groups: Ints | int = 0) -> Ints:
        if not len(flights):
            return np.zeros(0, int)
        speed = float(np.median(norms(velocities(self.states(flights[:count])))))
        return fittest(flights, count, self.model.hill_radius, speed, groups)
