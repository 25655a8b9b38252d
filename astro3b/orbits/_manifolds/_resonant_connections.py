"""Connections in the plane of resonant orbits, and of any others that are not about L1 or L2."""

from itertools import compress, product

import numpy as np

from ..._base._arrays import Bools, Floats, norms
from ..._base._notes import note
from ..._base._progress import track
from ...propagation import propagate
from .._motion import TOL
from .._orbit import Orbit
from ._connection import Connection, NoneFound
from ._departure import Departure
from ._growth import branch_name
from ._joining import Joins, MeetingPlane, Settings, first_of_each, join, shares_of
from ._tube_connections import in_its_plane, intersections
from ._winding import FINEST_STEP, WindingBranch, own_crossings

# Unless the user says how many crossings, the search takes the first number, and goes on until it has a connection.
_STAGES = (3, 7, 15, 31)
_SHORTEST_LAP = 30.0  # time units that are allowed for a lap, however large the secondary is
_LONGEST_WINDING = 3000.0  # time units; a search would take minutes if its trajectories needed longer to leave
_MOST_GUESSES = 200  # for each pair of branches and each number of crossings
_SETTINGS = Settings(nudge=0.01, trust_radius=1.0, tol=1e-5, mismatch=1e-8)  # in links of the cuts
_LARGEST_MISS = 1e-3  # Hill radii, which is about how far a connection's starts are from its orbits
_SAME = 1e-7  # two connections whose states are nearer than this are one


def lies_in_a_neck(orbit: Orbit) -> bool:
    """Whether it is an orbit about L1 or L2, whose two branches lead to different regions."""
    if orbit.point is not None:
        return orbit.point in (1, 2)
    departure = Departure(in_its_plane(orbit), 1)
    return departure.near_secondary and not len(own_crossings(departure, MeetingPlane.of(orbit.model, True))[0])


def resonant_connections(
    departure: Orbit, arrival: Orbit, via: str | None, crossings: int | None, duration: float | None
) -> list[Connection]:
    """The arguments are those of `connections`."""
    search = _Search(departure, arrival, via, duration)
    stages = _STAGES if crossings is None else (crossings,)
    found: list[Connection] = []
    for total in track(range(1, stages[-1] + 1), "Seeking connections"):
        depths = shares_of(min(stage for stage in stages if stage >= total))
        for pair in product(*search.branches):
            found += search.connections(pair, total, depths)
        if (found and total >= stages[0]) or (total in stages and search.is_too_folded):
            break
    if not found:
        return search.none_found(total)
    if search.shortfall:
        note(f"The list of {len(found)} connections is partial: {search.shortfall}.")
    return sorted(found, key=lambda each: each.duration)


class _Search:
    """The branches of two orbits, and the section on which they are to meet.

    Attributes
    ----------
    branches : list
        Those of the departure, and those of the arrival.
    """

    def __init__(self, departure: Orbit, arrival: Orbit, via: str | None, duration: float | None) -> None:
        model = departure.model
        self.orbits = departure, arrival
        self.duration = duration
        self._too_sensitive = 0
        self._too_many = False
        self.via = None if via is None else branch_name(model, via, default=via)
        ends = [Departure(in_its_plane(departure), 1), Departure(in_its_plane(arrival), -1)]
        near = [end.near_secondary for end in ends]
        if self.via == "secondary" and not any(near):
            raise ValueError("both orbits are far from the secondary, so via must be 'primary', 'exterior' or left out")
        self.section = MeetingPlane.of(model, all(near) and self.via in (None, "secondary"))
        self._own = [own_crossings(end, self.section) for end in ends]
        self.branches = [
            [WindingBranch(end, sign, self.section, self._counts, self._wait) for sign in self._signs(end)]
            for end in ends
        ]
        for branch, *_ in self.branches:
            if branch.time_to_leave > _LONGEST_WINDING:
                raise ValueError(
                    f"the {branch.departure.orbit.family or 'periodic'} orbit is so weakly unstable (its multiplier is "
                    f"{branch.departure.eigenpair.multiplier:.5g}) that its manifold takes {branch.time_to_leave:,.0f} "
                    f"time units to leave it, and the limit is {_LONGEST_WINDING:,.0f}; take a member of its family "
                    "that passes nearer the secondary"
                )

    def _signs(self, end: Departure) -> list[int]:
        """Of the branches to search. Only in a neck does a branch decide the region that a trajectory goes through."""
        if self.via and lies_in_a_neck(end.orbit):
            return [end.branch(self.via)[1]]
        return [1] if end.laps == 2 else [1, -1]

    def _counts(self, states: Floats) -> Bools:
        """Which crossings of the plane are on the section, and clear of both orbits."""
        low, high = self.section.between or (-np.inf, np.inf)
        counts = (low <= states[:, 0]) & (states[:, 0] <= high)
        for own_states, clearance in self._own:
            for state in own_states:
                counts &= norms(states - state) > clearance
        return counts

    def _wait(self, crossings: int) -> float:
        if self.duration:
            return self.duration
        lap = max(orbit.period for orbit in self.orbits)
        if not self.section.between:
            return max(self.section.usual_wait(crossings), crossings * lap)
        # A path that runs one Hill radius h from the secondary's orbit drifts round in 2π / (1.5 h). Few are so slow.
        return crossings * max(lap, _SHORTEST_LAP, 2 / self.orbits[0].model.hill_radius)

    def connections(self, pair: tuple[WindingBranch, ...], total: int, depths: tuple[int, int]) -> list[Connection]:
        """Those of one pair of branches that make `total` crossings. `depths` are as for `WindingBranch.cut`."""
        numbers = shares_of(total)
        phases, widths, lengths = intersections(*map(WindingBranch.cut, pair, numbers, depths))
        no_jump = np.flatnonzero((widths > FINEST_STEP).all(axis=1))
        if not len(no_jump):
            return []
        sensitivity = (lengths / widths).max(axis=1)
        least_sensitive = no_jump[np.argsort(sensitivity[no_jump])[:_MOST_GUESSES]]
        self._too_many |= len(no_jump) > _MOST_GUESSES
        leaving, arriving = map(WindingBranch.restarted, pair, phases[least_sensitive].T)
        halves = leaving.half(numbers[0]), arriving.half(numbers[1])
        scales = widths[least_sensitive, :, None]
        joins = join(halves, np.zeros_like(scales), scales, _SETTINGS)
        joins = joins[np.argsort(joins.mismatch)]
        joins = joins[first_of_each(joins.state, _SAME)]
        if not len(joins):
            return []

        starts = [each.starts(joins.unknowns[:, side], joins.guess) for side, each in enumerate((leaving, arriving))]
        sound = (joins.mismatch < _SETTINGS.mismatch) & self._returns_to_both_orbits(joins, starts)
        self._too_sensitive += int((~sound).sum())
        wanted = self._passes_through_via(np.hstack(list(map(WindingBranch.crossings_from, pair, starts, numbers))))
        on_orbits = np.column_stack([leaving.phases, arriving.phases])[joins.guess]
        rows = zip(joins.state, joins.mismatch.tolist(), on_orbits, -joins.times, np.stack(starts, axis=1), strict=True)
        return [Connection(*self.orbits, *row, total) for row in compress(rows, sound & wanted)]

    def _returns_to_both_orbits(self, joins: Joins, starts: list[Floats]) -> Bools:
        """Whether each connection, flown both ways from where its halves meet, comes back to their starts."""
        model = self.orbits[0].model
        ends = propagate(model, np.tile(joins.state, (2, 1)), -joins.times.T.ravel(), tol=TOL).state
        misses = norms(ends - np.vstack(starts)).reshape(2, -1)
        return misses.max(axis=0) < _LARGEST_MISS * model.hill_radius

    def _passes_through_via(self, crossings: Floats) -> Bools:
        """Whether any of each connection's crossings is on the side of the secondary's orbit that `via` names."""
        if self.via in (None, "secondary"):
            return np.ones(len(crossings), bool)
        model = self.orbits[0].model
        primary, secondary = model.position("primary")[0], model.position("secondary")[0]
        outside = primary - crossings[..., 0] > secondary - primary
        return (outside == (self.via == "exterior")).any(axis=1)

    @property
    def is_too_folded(self) -> bool:
        """Whether both orbits have a cut that could not be refined everywhere, so that later cuts would be no use."""
        return all(any(branch.coarse for branch in each) for each in self.branches)

    @property
    def shortfall(self) -> str:
        """What the search has had to leave out so far, if anything."""
        reasons = []
        if self._too_many or any(branch.coarse for each in self.branches for branch in each):
            reasons.append("the manifolds fold too finely to be followed everywhere")
        if self._too_sensitive:
            reasons.append(f"{self._too_sensitive} that were too sensitive to rounding are left out")
        return ", and ".join(reasons)

    def none_found(self, crossings: int) -> NoneFound:
        branches = [
            "both branches" if len(each) * each[0].departure.laps == 2 else f"the branch to the {self.via}"
            for each in self.branches
        ]
        searched = (
            f"with up to {crossings} crossing{'s' * (crossings > 1)} of {self.section}, within "
            f"{self._wait(shares_of(crossings)[0]):.0f} time units of leaving each orbit, on {branches[0]} of the "
            f"departure and {branches[1]} of the arrival"
        )
        if self.shortfall:
            searched += f" ({self.shortfall})"
        advice = "try more `crossings`, a longer `duration`, " + "no `via`, " * bool(self.via)
        return NoneFound(searched, advice + "nearer resonances, or a lower Jacobi constant")
