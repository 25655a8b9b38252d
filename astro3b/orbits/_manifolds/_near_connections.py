"""Where the tubes of two spatial orbits cross in position, with the least difference of velocity.

In space two tubes seldom meet in the whole state. But they cross in position along curves, and a burn there joins
them. The four unknowns are a phase and a time on each tube.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._base._arrays import Floats, norms, positions, spatial
from ..._base._columns import Columns
from ..._base._groups import cell_labels, cheapest_of_each
from ...events import surfaces
from ...propagation import Flight, propagate
from ._following import TUBE_TOL, Branch

_PHASES, _GUESSES = 400, 48  # of each tube; and the nearest pairs of samples that are refined
_TIME_TO_MEND = 0.3  # in pairing, a gap in position counts as the velocity that closes it in this time
_WEIGHTS = (3.0, 30.0, 1e3, 1e5)  # of the gap in position against that in velocity, in turn
_STEPS, _NUDGE = 7, 1e-6
_MET = 1e-7  # Hill radii


@dataclass
class Meetings(Columns):
    phases: Floats  # (n, 2): on the departure's tube and the arrival's
    times: Floats  # from each one's start
    states: Floats  # (n, 2, 6)

    @property
    def gaps(self) -> Floats:
        return self.states[:, 0] - self.states[:, 1]


def near_meetings(branches: list[Branch], wait: float) -> Meetings:
    """Distinct local minima of the burn, the cheapest first."""
    meetings = _nearest_pairs(branches, wait)
    for weight in _WEIGHTS if len(meetings) else ():
        meetings = _refined(branches, meetings, np.repeat([weight, 1], 3))
    size = branches[0].departure.size
    flown = np.column_stack([_flown(branch, meetings, side, True).status for side, branch in enumerate(branches)])
    within = (abs(meetings.times) < [branch.time_to_leave + 1.2 * wait for branch in branches]).all(axis=1)
    meetings = meetings[(norms(positions(meetings.gaps)) < _MET * size) & within & ~flown.any(axis=1)]
    kinds = cell_labels(*(50 * meetings.phases % 50).T, 5 * np.ptp(meetings.times, axis=1))
    meetings = meetings[cheapest_of_each(kinds, norms(meetings.gaps))]
    return meetings[np.argsort(norms(meetings.gaps))]


def _nearest_pairs(branches: list[Branch], wait: float) -> Meetings:
    from scipy.spatial import KDTree

    samples = []
    for branch in branches:
        model, sense = branch.departure.orbit.model, branch.departure.sense
        phases = branch.departure.laps * np.arange(_PHASES) / _PHASES
        duration = sense * (branch.time_to_leave + wait)
        steps = propagate(
            model, spatial(branch.starts(phases)), duration, events=surfaces(model), dense=True, tol=1e-9
        ).steps
        assert steps is not None
        left = abs(steps.times) > branch.time_to_leave - 0.5  # or two orbits that cross would meet on themselves
        samples.append((phases[steps.index[left]], steps.times[left], steps.states[left]))
    (phases, times, states), (later_phases, later_times, later_states) = samples
    if not (len(states) and len(later_states)):
        return Meetings(np.empty((0, 2)), np.empty((0, 2)), np.empty((0, 2, 6)))
    scale = np.repeat([_TIME_TO_MEND, 1], 3)
    gaps, later = KDTree(later_states / scale).query(states / scale)
    best = cheapest_of_each(cell_labels(12 * phases, 12 * later_phases[later], times - later_times[later]), gaps)
    best = best[np.argsort(gaps[best])[:_GUESSES]]
    columns = [(phases, later_phases), (times, later_times), (states, later_states)]
    return Meetings(*(np.stack([first[best], second[later[best]]], axis=1) for first, second in columns))


def _flown(branch: Branch, meetings: Meetings, side: int, impacts: bool = False) -> Flight:
    model, starts = branch.departure.orbit.model, spatial(branch.starts(meetings.phases[:, side]))
    return propagate(model, starts, meetings.times[:, side], tol=TUBE_TOL, events=surfaces(model) if impacts else ())


def _refined(branches: list[Branch], meetings: Meetings, weights: Floats) -> Meetings:
    """Gauss and Newton's steps on the weighted gap, none longer than a fiftieth of a lap or a tenth of a time unit."""
    model, spans = branches[0].departure.orbit.model, np.array([0.02, 0.02, 0.1, 0.1])
    for step in range(_STEPS + 1):
        meetings.states = np.stack(
            [_flown(branch, meetings, side).state for side, branch in enumerate(branches)], axis=1
        )
        if step == _STEPS:
            break
        nudged = replace(meetings, phases=meetings.phases + _NUDGE)
        by_phase = [
            (_flown(each, nudged, side).state - meetings.states[:, side]) / _NUDGE for side, each in enumerate(branches)
        ]
        by_time = [model.derivative(meetings.states[:, side]) for side in (0, 1)]
        slopes = np.stack([by_phase[0], -by_phase[1], by_time[0], -by_time[1]], axis=2) * weights[:, None] * spans
        change = -(np.linalg.pinv(slopes, 1e-9) @ (meetings.gaps * weights)[..., None])[..., 0]
        change *= spans / np.maximum(norms(change), 1)[:, None]
        phases, times = np.split(change, 2, axis=1)
        meetings = replace(meetings, phases=meetings.phases + phases, times=meetings.times + times)
    return meetings
