"""The time mirror: y → −y and t → −t turns a transfer from one symmetric orbit to another into one the other way.

The two cost the same. So such a pair is always searched in one order, and both directions get the same answer.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._base._arrays import Floats, spatial, velocities
from ..._shooting._impulsive._arcs import Arcs, arcs_of
from ..._shooting._impulsive._feasibility import ROUNDING, require_feasible, restore_feasibility
from ..._shooting._impulsive._mesh import meshed
from ..._shooting._impulsive._nodes import BURN, ON_END, ON_START, Nodes
from ..._shooting._impulsive._problem import ImpulsiveProblem
from ..._shooting._impulsive._rotating import RotatingSystem
from ...models import Model
from ...models._offers import mirrors_of
from .._burns import burn_of
from .._flybys import named
from .._legs import Leg
from .._parking import Parking
from .._transfer import Transfer
from ._ends import End, OnOrbit, Parked, node_on
from ._request import Request

_MIRROR = np.array([1.0, -1, 1, -1, 1, -1])  # of a rotating state, and of an inertial one too
_SAME_STATE = 1e-8


def as_searched(request: Request) -> Request:
    """The request itself, or its mirror image if that has one and comes first."""
    start, end = request.start, request.end
    has_a_direction = request.constraints or request.spacecraft or request.limits.latest_first_burn_day is not None
    if has_a_direction or not (request.timeless and request.has_one_system):
        return request
    if "xz" not in mirrors_of(request.model):
        return request
    if not (_is_symmetric(start) and _is_symmetric(end) and _order(end) < _order(start)):
        return request
    return replace(request, start=_on_other_side(end), end=_on_other_side(start))


def _on_other_side(end: End) -> End:
    if isinstance(end, Parked):
        return end
    return replace(end, chart=ON_END if end.chart == ON_START else ON_START)


def has_a_mirror_image(given: Any, model: Model) -> bool:
    """Whether an end, as a user gives it, is its own image."""
    if isinstance(given, Parking):
        return True
    return _is_symmetric(OnOrbit(given, RotatingSystem(model, "primary", 1.0, 1.0), 0, 1, ON_START))


def mirrored_state(state: Floats) -> Floats:
    return _MIRROR * spatial(state)


def mirrored_transfer(image: Transfer, model: Model) -> Transfer:
    """The impulsive transfer of which that is the image, in a model whose Sun is at the opposite angle."""
    legs = tuple(
        Leg(model, -leg.t1, -leg.t0, mirrored_state(leg.state1), mirrored_state(leg.state0)) for leg in image.legs[::-1]
    )
    burns = [
        burn_of("", image.flight_days - burn.day, -velocities(_MIRROR) * np.array(burn.vector_mps))
        for burn in image.burns[::-1]
    ]
    start, end = (mirrored_state(each) if isinstance(each, np.ndarray) else each for each in (image.end, image.start))
    return replace(
        image,
        name=" to ".join(image.name.split(" to ")[::-1]),
        legs=legs,
        burns=tuple(named(burns, legs, True, "manoeuvre")),
        start_state=mirrored_state(image.end_state),
        end_state=mirrored_state(image.start_state),
        start=start,
        end=end,
    )


def _is_symmetric(end: End) -> bool:
    """A parking orbit is, since its node and the place on it are free."""
    if isinstance(end, Parked):
        return True
    if end.phases != 1:
        return False
    image = _MIRROR * end.outline[7]  # any state that is not on the mirror itself
    return bool(abs(end.rotating(np.array([end.phases_of(image)]))[0] - image).max() < _SAME_STATE)


def _order(end: End) -> tuple[float, ...]:
    """Parking orbits come first, and the lower ones before the higher."""
    if isinstance(end, Parked):
        return 0, end.body, end.apoapsis, end.periapsis, -1 if end.inclination is None else end.inclination
    return 1, -end.given.jacobi, end.given.period, *spatial(end.given.state)


def mirrored(request: Request, image: ImpulsiveProblem) -> ImpulsiveProblem:
    """A solution of the request, from one of its mirror image. It raises `NotConverged` if that fails."""
    before, after, _ = image.node_states()
    times = -image.nodes.times[::-1]
    before, after = _MIRROR * after[::-1], _MIRROR * before[::-1]
    first = node_on(request.dynamics, request.start, times[0], before[0], after[0] - before[0])
    last = node_on(request.dynamics, request.end, times[-1], after[-1], after[-1] - before[-1])
    ends = Nodes.joined([first, last])
    ends.variables[image.nodes.burn_sizes[[-1, 0]] == 0, BURN] = 0

    arcs = arcs_of(image)[::-1]
    arcs = Arcs(_MIRROR * arcs.state, -arcs.time, -arcs.until, -arcs.since, arcs.system)
    burn_times = times[1:-1][image.nodes.burn_sizes[-2:0:-1] > 0]
    problem = meshed(replace(request.problem(ends, image.tol), penalty=image.penalty), arcs, burn_times)
    return require_feasible(restore_feasibility(problem, 8, new_burns=False, enough=ROUNDING))
