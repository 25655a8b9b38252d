"""Initial guesses from a spiral, with some of its revolutions flown twice or left out.

Between two fixed states the number of revolutions is a whole number, which no step of the optimiser can change.
"""

from dataclasses import replace

import numpy as np

from ...._base._arrays import Floats, Ints, norms, positions, velocities
from ...._shooting._impulsive._nodes import TIME
from ...._shooting._thrust._mesh import Path, directions_at, edges_along, laid, path_of, with_delta_vs
from ...._shooting._thrust._optimise import ROUGH_SPACING
from ...._shooting._thrust._problem import ThrustProblem
from ....frames import on_axes, rotation_about_z
from .._ends import delayed
from .._request import Request

_FEWEST_REVOLUTIONS = 2.2  # of a spiral that can lose one
_LARGEST_CHANGE = 0.06  # of its revolutions, or else one


def rewound(request: Request, parent: ThrustProblem, random: np.random.Generator) -> ThrustProblem | None:
    """None if it has no spiral."""
    dynamics, nodes = parent.dynamics, parent.nodes
    is_winding = parent.cells["keeps_angle"] > 0
    if not is_winding.any():
        return None
    body = random.choice(nodes.body[is_winding])
    run = np.flatnonzero(is_winding & (nodes.body == body))
    run = np.arange(run[0], run[-1] + 1)
    times = nodes.times[run]
    local = parent.states[run] - dynamics.body_frames(times, np.array(body))[0]
    rates = norms(np.cross(positions(local), velocities(local))) / norms(positions(local)) ** 2
    revolutions = np.cumsum(rates * parent.widths[run]) / (2 * np.pi)
    if revolutions[-1] < _FEWEST_REVOLUTIONS:
        return None

    # The seams lie all along it, a revolution apart at least, so that no part has to change much.
    count = int(random.integers(1, max(round(_LARGEST_CHANGE * revolutions[-1]), 1) + 1))
    sense = random.choice([-1, 1])
    reach = random.uniform(0.3, 1.0) * (revolutions[-1] - 1)
    places = (np.arange(count) + random.uniform(0, 1)) * max(reach / count, 1.05 * (count > 1))
    if rates[0] < rates[-1]:  # it winds inward, so its quick revolutions are the last
        places = revolutions[-1] - 1 - places[::-1]
    since, until = (np.interp(places + lap, revolutions, times) for lap in (0, 1))
    delays = np.append(0.0, np.cumsum(sense * (until - since)))
    seams = (until if sense > 0 else since) + delays[:-1]

    old = path_of(parent)
    rate = request.model.frame_rate / request.dynamics.systems[nodes.system[run[0]]].time

    def origins_of(wanted: Floats) -> tuple[Floats, Floats]:
        """The old times, and the angles by which the spiral must turn to keep up with the frame."""
        old_times = wanted - delays[np.searchsorted(seams, wanted)]
        return old_times, rate * delays[-1] * np.interp(wanted, [times[0], times[-1] + delays[-1]], [0, 1])

    def at(wanted: Floats) -> tuple[Floats, Ints]:
        old_times, turns = origins_of(wanted)
        states, systems = old.at(old_times.clip(*nodes.times[[0, -1]]))
        before, now = (dynamics.body_frames(each, np.array(body))[0] for each in (old_times, wanted))
        return on_axes(rotation_about_z(turns), states - before) + now, systems

    pieces = [old.times]
    for delay, first, last in zip(delays[1:], seams, [*seams[1:], np.inf], strict=True):
        later = old.times + delay
        pieces.append(later[(first <= later) & (later <= last)])
    grid = np.unique(np.concatenate(pieces))
    grid = grid[grid <= nodes.times[-1] + delays[-1]]
    path = Path(grid, at(grid)[0], at)
    ends = nodes[[0, -1]]
    ends[1:] = delayed(ends[1:], delays[-1:], request.dynamics.systems[-1])
    ends.variables[-1, TIME] = grid[-1]
    child = laid(replace(parent, nodes=ends), path, edges_along(dynamics, path, ROUGH_SPACING))

    old_times, turns = origins_of(child.nodes.times)
    pushes = np.interp(old_times, nodes.times[1:-1], parent.delta_vs[1:-1] / parent.widths[1:-1])
    directions = (rotation_about_z(turns) @ directions_at(parent, old_times)[..., None])[..., 0]
    return with_delta_vs(child, directions * (pushes * child.widths)[:, None])
