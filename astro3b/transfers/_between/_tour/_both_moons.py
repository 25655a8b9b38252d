"""Carrying a tour from its two patched three-body problems into the four-body problem."""

import numpy as np

from ...._base._arrays import spatial
from ...._base._progress import progress
from ...._numerics._continuation import StepControl, follow_parameter
from ...._numerics._stops import NotConverged
from ...._shooting._impulsive._arcs import Arcs
from ...._shooting._impulsive._feasibility import make_feasible
from ...._shooting._impulsive._mesh import meshed, remeshed
from ...._shooting._impulsive._nodes import Nodes
from ...._shooting._impulsive._optimise import Descent, optimise, polish
from ...._shooting._impulsive._problem import ImpulsiveProblem
from ....models._offers import is_circular_problem
from ....models._two_moons import with_the_moon_of
from ..._burns import join_of
from ..._limits import Limits
from ..._transfer import NoTransfer, Transfer
from .._cheapest import checked_record
from .._ends import node_on
from .._request import Request, request_in

_STEPS = StepControl(first=1.0, shortest=0.01)  # of the other moon's mass; smaller ones only if the whole fails
_FIRST_SHARE = 1e-9  # and not 0, since a massless body has no periapses
_TOL = 1e-8  # of the flights, until the polish
_ROUNDS_IN_A_STEP, _LAST_ROUNDS = 2, 30  # of the optimiser
_EXTRA_TIME = 1.15  # the default limit, in flight times of the tour, as on real dates


def with_both_moons(tour: Transfer, max_days: float | None = None) -> Transfer:
    """The cheapest transfer near one between two moons, when both moons pull all the way.

    Parameters
    ----------
    tour : Transfer
        From `between`, with impulses, in the CR3BPs of two moons. They may be `Perturbed`.
    max_days : float, optional
        By default 15% more than the tour takes, but within its `limits` if it has any.

    Returns
    -------
    Transfer
        It has the same ends. Its legs are in a `TwoMoons` model: in the first moon's frame, and then in the second's.

    Raises
    ------
    NoTransfer
        If the tour is lost on the way. `between` with ``model=TwoMoons.of(...)`` tries many tours, and not one.

    Examples
    --------
    >>> from astro3b.transfers import Parking, between, with_both_moons
    >>> patched = between(Parking("ganymede", 100), Parking("europa", 100), max_days=4, effort=0.01)
    >>> first = with_both_moons(patched).legs[0].model
    >>> print(first.name, "with", first.other.title)
    Jupiter–Ganymede with Europa
    """
    _require_two_moons(tour)
    first, second = tour.legs[0].model, tour.model
    limits = tour.limits or Limits()
    if max_days is None:
        max_days = min(_EXTRA_TIME * tour.flight_days, limits.max_days or np.inf)
    given = {name: value for name, value in vars(limits).items() if name != "max_days"}
    given["min_altitude_km"] = dict(limits.min_altitude_km) or None

    def request_with(share: float) -> Request:
        models = [with_the_moon_of(first, second, share), with_the_moon_of(second, first, share)]
        return request_in(models, [tour.start, tour.end], max_days, **given)

    def solve(last: ImpulsiveProblem, share: float) -> ImpulsiveProblem:
        problem = make_feasible(request_with(share).problem(remeshed(last).nodes, _TOL))
        advance(1)
        return optimise(Descent(problem), _ROUNDS_IN_A_STEP).problem

    try:
        with progress("Adding the other moon", None) as advance:
            patched = _posed(request_with(_FIRST_SHARE), tour)
            problem = follow_parameter(solve, patched, (_FIRST_SHARE, 1.0), _STEPS)
            return checked_record(request_with(1.0), polish(optimise(Descent(problem), _LAST_ROUNDS).problem))
    except NotConverged as failure:
        raise NoTransfer(
            f"the tour was lost as the other moon's pull grew ({failure}). Allow more than max_days={max_days:g}, or "
            "give between model=TwoMoons.joining(first, second), so that it tries many tours in that model"
        ) from None


def _require_two_moons(tour: Transfer) -> None:
    if not isinstance(tour, Transfer):
        raise TypeError(f"the tour must be a Transfer, not a value of the type {type(tour).__name__}")
    models = list(dict.fromkeys(leg.model for leg in tour.legs))
    is_patched = len(models) == 2 and all(map(is_circular_problem, models)) and models[0].primary == models[1].primary
    if not is_patched or tour.spacecraft or tour.start is None or tour.end is None:
        raise ValueError(
            f"'{tour.name}' must be a design of between with impulses, from the CR3BP of one moon to that of another, "
            f"but it is {'under thrust, ' if tour.spacecraft else ''}in {' and '.join(map(repr, models))}"
        )


def _posed(request: Request, tour: Transfer) -> ImpulsiveProblem:
    """The legs of `between` are on the problem's own clock, at whose time 0 the moons are in conjunction."""
    dynamics = request.dynamics
    numbers = np.array([leg.model != tour.legs[0].model for leg in tour.legs], int)
    systems = [dynamics.systems[number] for number in numbers]
    since, until = np.transpose([leg.times * system.time for leg, system in zip(tour.legs, systems, strict=True)])
    states = [
        system.to_inertial(spatial(leg.state0), time)
        for leg, system, time in zip(tour.legs, systems, since, strict=True)
    ]
    since[1:] = until[:-1]  # not only to rounding

    before = systems[0].to_inertial(spatial(tour.start_state), since[0])
    arriving, after = (
        systems[-1].to_inertial(spatial(each), until[-1]) for each in (tour.legs[-1].state1, tour.end_state)
    )
    first = node_on(dynamics, request.start, since[0], before, states[0] - before)
    last = node_on(dynamics, request.end, until[-1], after, after - arriving)
    joins = sorted({join_of(burn, tour.legs) for burn in tour.burns} - {0, len(tour.legs)})
    arcs = Arcs(np.array(states), since, since, until, numbers)
    return meshed(request.problem(Nodes.joined([first, last]), _TOL), arcs, since[joins])
