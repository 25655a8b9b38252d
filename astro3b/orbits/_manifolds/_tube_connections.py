"""Connections between orbits about L1 and L2, where `via` chooses one tube of each."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..._base._arrays import Floats, norms, spatial
from ..._base._progress import track
from ..._numerics import _curves
from ...propagation import propagate
from .._equations import flattened
from .._orbit import Orbit
from ._branch import Crossings
from ._connection import Connection, NoneFound
from ._joining import OFFSET, Half, MeetingPlane, Settings, first_of_each, join, shares_of
from ._near_connections import near_meetings
from ._tube import Tube, branch_of

SPACING = 0.03  # of a cut's points; Newton's method does the rest
_PHASES = 128  # from which a cut is refined
_LONGEST_LINK = 0.5  # two links that are longer together bridge a jump
_MOST_NEAR = 8
_SETTINGS = Settings(nudge=1e-7, trust_radius=0.01, tol=1e-11, mismatch=1e-9)  # the unknowns are phases
_SAME = 1e-8  # two connections whose states are nearer than this are one


def in_its_plane(orbit: Orbit) -> Orbit:
    """With a state of four components, if it is planar."""
    return Orbit(orbit.model, flattened(orbit.state), orbit.period, orbit.family, orbit.point)


def tubes_of(departure: Orbit, arrival: Orbit, via: str | None) -> list[Tube]:
    offset = OFFSET * departure.model.hill_radius
    ends = [(departure, "unstable"), (arrival, "stable")]
    return [in_its_plane(orbit).manifold(kind, via, _PHASES, duration=0.0, offset=offset) for orbit, kind in ends]


def planar_connections(
    departure: Orbit, arrival: Orbit, via: str | None, crossings: int, duration: float | None
) -> list[Connection]:
    """The arguments are those of `connections`."""
    tubes = tubes_of(departure, arrival, via)
    section = MeetingPlane.of(departure.model, tubes[0].toward == "secondary")
    branches = [branch_of(tube) for tube in tubes]

    @cache
    def cut(side: int, number: int) -> tuple[Half, Crossings]:
        branch = branches[side]
        wait = duration or section.usual_wait(number)
        crossing_at = branch.crossings(section.plane, number, section.between, branch.time_to_leave + wait)
        return _as_half(crossing_at), branch.cut(crossing_at, SPACING)

    found = []
    for total in track(range(1, crossings + 1), "Seeking connections"):
        (leaving, leaving_cut), (arriving, arriving_cut) = map(cut, (0, 1), shares_of(total))
        guesses, _, _ = intersections(leaving_cut, arriving_cut)
        joins = join((leaving, arriving), guesses[..., None], np.ones(1), _SETTINGS)
        joins = joins[joins.mismatch < _SETTINGS.mismatch]
        for row in np.flatnonzero(first_of_each(joins.state, _SAME)):
            each = joins[row]
            phases = each.unknowns[:, 0]
            starts = np.vstack([tube.starts_at(phase) for tube, phase in zip(tubes, phases, strict=True)])
            mismatch = float(each.mismatch)
            found.append(Connection(departure, arrival, each.state, mismatch, phases, -each.times, starts, total))
    wait = duration or section.usual_wait(shares_of(crossings)[0])
    searched = f"with up to {crossings} crossing{'s' * (crossings > 1)} of {section}, {_on_tubes(tubes, wait)}"
    advice = "try more `crossings`, a longer `duration`, another `via`, or a lower Jacobi constant"
    return sorted(found, key=lambda each: each.duration) or NoneFound(searched, advice)


def _as_half(crossing_at: Callable[[Floats], Crossings]) -> Half:
    return lambda phases, _: crossing_at(phases[:, 0])


def _on_tubes(tubes: list[Tube], wait: float) -> str:
    return (
        f"within {wait:g} time units of leaving each orbit, on the unstable branch toward the {tubes[0].toward} and "
        f"the stable one from the {tubes[1].toward}"
    )


def intersections(first: Crossings, second: Crossings) -> tuple[Floats, Floats, Floats]:
    """Where two cuts cross, to the accuracy of their polygons.

    Each result has shape (n, 2). They are the phases on the two cuts, and the widths in phase and the lengths of the
    two links that cross.
    """
    loops = [Crossings.joined([cut, cut[:1]]) for cut in (first, second)]
    phases, widths, lengths, link_starts = [], [], [], []
    for loop, places in zip(loops, _curves.crossings(loops[0].point, loops[1].point), strict=True):
        loop.phase[-1] = np.ceil(loop.phase[-2])
        links = places.astype(int)
        phases.append(np.interp(places, np.arange(len(loop)), loop.phase))
        widths.append(loop.phase[links + 1] - loop.phase[links])
        lengths.append(norms(loop.state[links + 1] - loop.state[links]))
        link_starts.append(loop.state[links])
    # Links that bridge a jump, or on which the two run opposite ways through the plane, cross only on paper.
    together = lengths[0] + lengths[1]
    real = (norms(link_starts[0] - link_starts[1]) < 1.5 * together) & (together < _LONGEST_LINK)
    return np.column_stack(phases)[real], np.column_stack(widths)[real], np.column_stack(lengths)[real]


def spatial_connections(
    departure: Orbit, arrival: Orbit, via: str | None, crossings: int, duration: float | None
) -> list[Connection]:
    """Free ones if there are any, and otherwise the cheapest near ones. The arguments are those of `connections`."""
    model = departure.model
    tubes = tubes_of(departure, arrival, via)
    near = tubes[0].toward == "secondary"
    section = MeetingPlane.of(model, near)
    wait = duration or section.usual_wait((crossings + 1) / 2)
    meetings = near_meetings([branch_of(tube) for tube in tubes], wait)
    found = []
    for row in range(len(meetings)):
        meeting = meetings[row]
        starts = np.vstack([spatial(tube.starts_at(phase)) for tube, phase in zip(tubes, meeting.phases, strict=True)])
        count = len(propagate(model, starts, meeting.times, events=section.plane).events[0])
        mismatch = float(norms(meeting.states[0] - meeting.states[1]))
        ends = tubes[0].orbit, tubes[1].orbit
        found.append(Connection(*ends, meeting.states[0], mismatch, meeting.phases, -meeting.times, starts, count))
    if not found:
        return NoneFound(f"even with a burn, {_on_tubes(tubes, wait)}", "try a longer `duration`, or another `via`")
    return sorted((each for each in found if each.free), key=lambda each: each.duration) or found[:_MOST_NEAR]
