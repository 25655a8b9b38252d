"""Flying thousands of trials from one end: forward from the start, or backward from the end."""

from dataclasses import dataclass

import numpy as np

from ..._base._arrays import Bools, Floats, Ints, norms, positions, velocities
from ..._base._columns import Columns
from ..._shooting._impulsive._arcs import Arcs
from ..._shooting._impulsive._nodes import (
    BURN,
    COORDINATES,
    TIME,
    Nodes,
    charted_states,
)
from ..._shooting._impulsive._rotating import RotatingSystem
from ...events import Impact, Periapsis
from ...frames import rtn_axes, to_inertial
from ...propagation import Flight, propagate
from ._ends import Well
from ._trials import Trials, TrialSource


@dataclass(frozen=True)
class _Settings:
    """Found by trial on transfers in five systems."""

    tol: float = 1e-5  # only the kind of route has to be right
    # A trial that takes more of the integrator's steps than so many, and so many for each unit of time, is caught.
    steps: float = 170.0
    steps_per_time: float = 5.0
    flyby_reach: float = 0.25  # Hill radii; a farther periapsis gains little from a burn
    # The optimiser can lift a pass that is no lower than this share of the minimum radius, and by no more than so many
    # Hill radii. The second binds where a body is large in its Hill sphere: a little at Europa, and most at Phobos.
    grazing: float = 0.3
    most_lift: float = 0.05
    longest_revolution: float = 4.0  # time units, between two parts of a burn


_SETTINGS = _Settings()
MOST_PARTS = 16  # into which a burn that is too large is split, a revolution apart


@dataclass
class Legs(Columns):
    """The coasts of some trials, each from one burn to the next, in the rotating model's own units."""

    trial: Ints
    state: Floats
    time: Floats
    elapsed: Floats  # up to its start, in the problem's units
    spent: Floats
    burns: Ints
    after_a_flyby: Bools
    is_open: Bools  # whether it runs on, or only to the next part of its burn
    earlier: Ints  # the leg before it, or −1

    @classmethod
    def first(cls, states: Floats, times: Floats, parts: Ints) -> "Legs":
        """One for each trial, after the first of so many parts of its burn."""
        count = len(times)
        return cls(
            trial=np.arange(count),
            state=states,
            time=times,
            elapsed=np.zeros(count),
            spent=np.zeros(count),
            burns=np.ones(count, int),
            after_a_flyby=np.zeros(count, bool),
            is_open=parts == 1,
            earlier=np.full(count, -1),
        )


@dataclass
class Samples(Columns):
    leg: Ints
    time: Floats
    state: Floats


@dataclass
class Pieces(Columns):
    """The arcs of several routes, in no order."""

    route: Ints
    state: Floats  # rotating, at the one end
    time: Floats  # the problem's
    other_time: Floats

    def arcs(self, system: RotatingSystem, number: int, delays: Floats) -> Arcs:
        """In the system of that number, each route later by its delay."""
        times = self.time + delays[self.route]
        since, until = np.sort([times, self.other_time + delays[self.route]], axis=0)
        return Arcs(system.to_inertial(self.state, times), times, since, until, np.full(len(self), number))


@dataclass(frozen=True, eq=False)
class Fan(TrialSource):
    """Each of its flights lasts up to `duration` after its wait."""

    duration: float

    def legs(self, trials: Trials) -> Legs:
        """The first coast of every trial; and then those after the further parts of its burn, and after its flyby."""
        request, system, well = self.request, self.system, self.end.well
        nodes = self.nodes(trials)
        states = system.from_inertial(charted_states(request.dynamics, nodes, request.end_orbits).before, nodes.times)
        sizes = norms(trials.burn)
        parts = self.parts_of(sizes) if well else np.ones(len(trials), int)
        burns = trials.burn / parts[:, None] * system.time / system.length
        if well:
            local = to_inertial(system.model, states, 0.0, well.role)
            burns = (rtn_axes(positions(local), velocities(local)) @ burns[..., None])[..., 0]
        velocities(states)[...] += burns

        legs = Legs.first(states, system.own_time(nodes.times), parts)
        legs.elapsed = trials.wait
        legs.spent = sizes / parts
        if well:
            legs = self.with_later_parts(legs, well, np.copysign(sizes, trials.burn[:, 1]) / parts, parts)
        flyby_numbers = np.unique(trials.flyby).tolist()
        return Legs.joined([legs, *(self._after_flybys(legs, trials, number) for number in flyby_numbers if number)])

    def parts_of(self, burn_sizes: Floats) -> Ints:
        """Into how many each must be split; one more than the most, if it cannot be."""
        return np.ceil(burn_sizes / self.request.largest_burn).clip(1, MOST_PARTS + 1).astype(int)

    def with_later_parts(self, legs: Legs, well: Well, changes: Floats, parts: Ints) -> Legs:
        """Those first legs, and more: each trial changes its speed again at each periapsis, until it has all parts."""
        spacing = self.request.limits.spacing_days(self.request.dynamics.units) / self.request.model.time_days
        rows = np.flatnonzero(~legs.is_open & (parts <= MOST_PARTS))
        for _ in range(MOST_PARTS):
            if not len(rows):
                break
            revolutions = Periapsis(well.role, stop_after=2 + int(spacing / well.period))
            flight = self.fly(legs[rows], np.full(len(rows), _SETTINGS.longest_revolution + spacing), revolutions)
            hits = flight.events[0]
            # The periapsis beside the burn itself does not count, nor any that is too soon after it.
            is_late = abs(hits.times - legs.time[rows[hits.index]]) * self.system.time > max(well.period / 2, spacing)
            found, first = np.unique(hits.index[is_late], return_index=True)
            times, states = hits.times[is_late][first], hits.states[is_late][first]
            later = self._after_burns(legs, rows[found], times, states, well.role, changes[legs.trial[rows[found]]])
            later.is_open = later.burns == parts[later.trial]
            rows = len(legs) + np.flatnonzero(~later.is_open)
            legs = Legs.joined([legs, later])
        return legs

    def _after_flybys(self, legs: Legs, trials: Trials, number: int) -> Legs:
        """The coasts of the trials that burn at their periapsis of that number, after that burn."""
        model = self.system.model
        rows = np.flatnonzero(legs.is_open & (trials.flyby[legs.trial] == number))
        reach = max(_SETTINGS.flyby_reach * model.hill_radius, 1.5 * self.min_radius("secondary"))
        periapses = Periapsis("secondary", int(number), within=reach)
        hits = self.fly(legs[rows], self.time_left(legs[rows]), periapses).events[0]
        last = hits.number == number
        rows, states = rows[hits.index[last]], hits.states[last]

        speed = norms(velocities(to_inertial(model, states, 0.0, "secondary"))) * self.system.length / self.system.time
        boosted = speed**2 + 2 * trials.boost[legs.trial[rows]]
        change = np.sqrt(np.maximum(boosted, speed**2 / 2)) - speed  # braking stops at about the circular speed
        largest = self.request.largest_burn
        later = self._after_burns(legs, rows, hits.times[last], states, "secondary", change.clip(-largest, largest))
        later.after_a_flyby[:] = True
        return later

    def _after_burns(self, legs: Legs, rows: Ints, times: Floats, states: Floats, role: str, changes: Floats) -> Legs:
        """Those that follow some legs, which end at those states with changes of the speed about a body."""
        system = self.system
        velocity = velocities(to_inertial(system.model, states, 0.0, role))
        later = legs[rows]
        later.state = states.copy()
        velocities(later.state)[...] += velocity * (changes * system.time / system.length / norms(velocity))[:, None]
        later.elapsed += abs(times - later.time) * system.time
        later.time = times
        later.spent += abs(changes)
        later.burns += 1
        later.earlier = rows
        return later

    def min_radius(self, role: str) -> float:
        """In the units of the model."""
        body = 0 if role == "primary" else 1 + self.end.index
        return self.request.dynamics.min_radii[body] / self.system.length

    def _impacts(self, seeks_the_primary: bool) -> list[Impact]:
        """They end the flights that pass too low for the optimiser to lift them."""
        # Where the periapses about the primary are sought, any of them can be moved to the parking orbit.
        share = 1e-3 if seeks_the_primary else _SETTINGS.grazing
        least = self.min_radius("secondary")
        liftable = max(_SETTINGS.grazing * least, least - _SETTINGS.most_lift * self.system.model.hill_radius)
        return [Impact("primary", share * self.min_radius("primary")), Impact("secondary", liftable)]

    def fly(self, legs: Legs, durations: Floats, *periapses: Periapsis, dense: bool = False) -> Flight:
        """`durations` are in the problem's time. Each fan has a thread of its own."""
        system = self.system
        return propagate(
            system.model,
            legs.state,
            self.sense * durations / system.time,
            t0=legs.time,
            events=[*periapses, *self._impacts(any(each.body == "primary" for each in periapses))],
            dense=dense,
            tol=_SETTINGS.tol,
            threads=1,
            max_steps=int(_SETTINGS.steps + _SETTINGS.steps_per_time * self.duration / system.time),
        )

    def time_left(self, legs: Legs) -> Floats:
        """For which each is to be flown."""
        return np.maximum(np.minimum(self.duration, self.horizon - legs.elapsed), 0) * legs.is_open

    def ways_to(self, trials: Trials, legs: Legs, samples: Samples) -> tuple[Nodes, Pieces]:
        """For each sample, the node on the end, and the arcs from there."""
        system = self.system
        own = trials[legs.trial[samples.leg]]
        nodes = self.nodes(own)
        pieces = [pieces_of(legs, samples.leg, samples.time, system)]

        first = legs[legs.trial[samples.leg]]
        before, _, axes = charted_states(self.request.dynamics, nodes, self.request.end_orbits)
        burns = self.sense * velocities(system.to_inertial(first.state, nodes.times) - before)
        nodes.variables[:, BURN] = (burns[:, None] @ axes)[:, 0]
        waited = np.flatnonzero(own.wait)
        if len(waited):  # the node moves back along the wait, and its burn falls between two arcs
            skipped = self.coast.skipped(own.wait[waited])
            burn_times = nodes.times[waited]
            nodes.wait[waited] = skipped
            nodes.variables[waited, COORDINATES] = self.coast(skipped)
            nodes.variables[waited, TIME] -= self.sense * (own.wait[waited] - skipped)
            nodes.variables[waited, BURN] = 0
            pieces.append(Pieces(waited, nodes.variables[waited, COORDINATES], nodes.times[waited], burn_times))
        return nodes, Pieces.joined(pieces)


def pieces_of(legs: Legs, rows: Ints, end_times: Floats, system: RotatingSystem) -> Pieces:
    """Those legs up to those times of their own, and all the legs before them."""
    routes = np.arange(len(rows))
    pieces = []
    for _ in range(legs.burns.max(initial=1)):
        pieces.append(Pieces(routes, legs.state[rows], legs.time[rows] * system.time, end_times * system.time))
        has_more = legs.earlier[rows] >= 0
        routes, end_times, rows = routes[has_more], legs.time[rows[has_more]], legs.earlier[rows[has_more]]
    return Pieces.joined(pieces)
