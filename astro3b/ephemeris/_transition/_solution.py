"""A transfer on real dates, from its first feasible form to the cheapest near it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._base._arrays import Floats
from ..._kernels import shooting
from ..._numerics._stops import NotConverged
from ..._shooting._impulsive._bodies import body_distances
from ..._shooting._impulsive._feasibility import make_feasible
from ..._shooting._impulsive._limits import Limit
from ..._shooting._impulsive._nodes import ANGLES, CONIC, INCLINATION, PHASES, TIME
from ..._shooting._impulsive._optimise import CLEARANCE_MARGIN, Descent, on_fresh_mesh, optimise, polish
from ..._shooting._impulsive._problem import ImpulsiveProblem
from ..._shooting._impulsive._tightening import confine
from ..._shooting._thrust._engine import Engine
from ..._shooting._thrust._finite_burns import with_finite_burns
from ..._shooting._thrust._problem import ThrustProblem
from ...frames import euler_angles, euler_axes
from ...models._interface import pair
from ...transfers._between._ends import OnOrbit
from ...transfers._spacecraft import engine_of
from .._coast import at_every_step, in_units_of
from .._model._forces._orientation import equator_of
from .._model._solar_system import Ephemeris, members_of
from .._trajectory import Trajectory
from ._dated_ends import curve_along
from ._dynamics import DatedDynamics
from ._initial_guess import InitialGuess
from ._orbits import counterpart

_ROUGH_TOL, _TOL = 1e-8, 1e-10  # of the flights: while the solutions are ranked, and then until the polish
_FIRST_ITERATIONS = 80  # to remove the defects of the ideal design, which can be tens of thousands of km
# The counterpart of an end's orbit lasts so many periods beyond the transfer's end, and so many into the transfer.
_PERIODS_BEYOND, _PERIODS_WITHIN = 3.0, 0.5
_SLACK = 0.4  # periods by which that end may then still slide along the counterpart
_SHARE_OF_THRUST = 0.96  # with which a transfer of the least time chooses its counterparts
_LEAST_PENALTY = 16.0  # on a throttle above 1. With less, a design drifts to routes that its engine cannot fly
_ROUNDS_AFTER_A_TILT = 2  # of the optimiser, when an equator has been renewed; it has turned very little


@dataclass(frozen=True, eq=False)
class Solution:
    """A real transfer with no defects. Each method that gives another raises `NotConverged` if it finds none.

    An end is named by its node, 0 or −1. Until the polish, an end on a periodic orbit lies on the ideal one, in the
    real bodies' rotating frame.
    """

    guess: InitialGuess
    dynamics: DatedDynamics
    problem: ImpulsiveProblem
    counterparts: tuple[Trajectory | None, ...] = (None, None)
    held_inclinations: tuple[tuple[int, float], ...] = ()  # an end, and its inclination to its body's equator
    impulsive_cost: float | None = None  # if its impulses have been made finite burns

    @classmethod
    def near(
        cls,
        guess: InitialGuess,
        dynamics: DatedDynamics,
        launch: float,
        constraints: tuple[Limit, ...],
    ) -> Self:
        """The first that is found from a guess, with a launch near that time."""
        start, end = (
            dated.orbit if dated else _in_real_frame(ideal, dynamics.model)
            for dated, ideal in zip(guess.dated_ends, guess.end_orbits, strict=True)
        )
        given = dynamics, guess.on_dates(dynamics, launch), (start, end), constraints, _ROUGH_TOL
        problem = ImpulsiveProblem(*given)
        if guess.design.spacecraft:
            engine = _engine(guess, dynamics)
            minimises_time = guess.design.minimise == "time"
            problem = ThrustProblem(*given, engine=engine, minimises_time=minimises_time, least_penalty=_LEAST_PENALTY)
        _require_clear_states(guess, problem)
        paths = tuple(dated.path if dated else None for dated in guess.dated_ends)
        return cls(guess, dynamics, make_feasible(problem, _FIRST_ITERATIONS), paths).optimised(1)

    @property
    def launch(self) -> float:
        return float(self.problem.nodes.times[0])

    @property
    def cost(self) -> float:
        return self.problem.cost

    @property
    def leaves_the_primary(self) -> bool:
        """From a parking orbit about it."""
        nodes = self.problem.nodes
        return bool(nodes.chart[0] == CONIC and nodes.body[0] == 0)

    @property
    def is_geocentric(self) -> bool:
        """Whether it leaves a parking orbit about the Earth, and is bound for no other planet."""
        is_parked = self.problem.nodes.chart[0] == CONIC
        return bool(is_parked and self.body_at(0) == "earth" and not self.guess.between_planets)

    def body_at(self, end: int) -> str:
        return self.dynamics.names[self.problem.nodes.body[end]]

    def equator_at(self, end: int) -> Floats | None:
        seconds = self.dynamics.model.seconds(self.problem.nodes.times[end])
        return equator_of(self.body_at(end), float(seconds))

    def optimised(self, rounds: int) -> Self:
        return replace(self, problem=optimise(Descent(self.problem), rounds).problem)

    def launched(self, first: float, last: float) -> Self:
        """With its launch in that window."""
        return self._timed(0, first, last)

    def arriving(self, first: float, last: float) -> Self:
        """With its arrival in that window."""
        return self._timed(-1, first, last)

    def _timed(self, end: int, first: float, last: float) -> Self:
        """A dated end has its own window, which lies within that."""
        if self.guess.dated_ends[end]:
            return self
        return replace(self, problem=confine(self.problem, end, TIME, first, last))

    def inclined(self, end: int, equator: Floats, low: float, high: float) -> Self:
        """With the inclination of a parking orbit in that range. `equator` has its axes as columns on the ICRF."""
        nodes = self.problem.nodes.copy()
        _, body_axes = self.dynamics.body_frames(nodes.times[[end]], nodes.body[[end]])
        base = body_axes[0].T @ equator
        orbit_axes = base.T @ nodes.base[end] @ euler_axes(*nodes.variables[end, ANGLES])
        nodes.variables[end, ANGLES] = euler_angles(orbit_axes)
        nodes.base[end] = base
        nodes.scale[end, INCLINATION] = 1
        return replace(self, problem=confine(replace(self.problem, nodes=nodes), end, INCLINATION, low, high))

    def holding(self, end: int, inclination: float) -> Self:
        """With a parking orbit at that inclination to its body's equator. In the ideal model there was no equator."""
        equator = self.equator_at(end)
        if equator is None:
            return self
        held = dict(self.held_inclinations) | {end: inclination}
        return replace(self.inclined(end, equator, inclination, inclination), held_inclinations=tuple(held.items()))

    def polished(self, rounds: int) -> Self:
        """Converged, on the real counterparts of its orbits, and without the burns that are worth nothing."""
        solution = self
        ends = zip(self.guess.end_orbits, self.counterparts, strict=True)
        if any(orbit and orbit.phases and real is None for orbit, real in ends):
            solution = solution._with_thrust_to_spare(rounds).on_counterparts()
        solution = replace(solution, problem=on_fresh_mesh(replace(solution.problem, tol=_TOL))).optimised(rounds)
        solution = solution.with_equators_renewed(rounds)
        return replace(solution, problem=polish(solution.problem)).with_finite_burns()

    def with_finite_burns(self) -> Self:
        """In place of its impulses, if it has those and a spacecraft."""
        if isinstance(self.problem, ThrustProblem) or self.guess.spacecraft is None:
            return self
        finite = with_finite_burns(self.problem, _engine(self.guess, self.dynamics))
        return replace(self, problem=finite, impulsive_cost=self.cost)

    def _with_thrust_to_spare(self, rounds: int) -> Self:
        """Optimised; but for the least time, as by a weaker engine.

        A counterpart differs a little from the ideal orbit, and ties the phase to the date. With no thrust to spare,
        there might be no way to it nearby.
        """
        problem = self.problem
        if not (isinstance(problem, ThrustProblem) and problem.minimises_time):
            return self.optimised(rounds)
        weaker = replace(problem.engine, thrust=_SHARE_OF_THRUST * problem.engine.thrust)
        slower = replace(self, problem=replace(problem, engine=weaker)).optimised(rounds).problem
        assert isinstance(slower, ThrustProblem)
        return replace(self, problem=replace(slower, engine=problem.engine))

    def with_equators_renewed(self, rounds: int) -> Self:
        """A lesser body's axes turn, so its equator was right for one moment. That end now stays at its best moment."""
        # Under thrust, moving a bound lowers the penalty on the throttle, which takes all the rounds to rise again.
        needed = rounds if isinstance(self.problem, ThrustProblem) else _ROUNDS_AFTER_A_TILT
        solution = self
        for end, inclination in self.held_inclinations:
            nodes = solution.problem.nodes
            if nodes.body[end] != 0:
                pinned = confine(solution.problem, end, TIME, nodes.times[end], nodes.times[end])
                solution = replace(solution, problem=pinned).holding(end, inclination).optimised(needed)
        return solution

    def on_counterparts(self) -> Self:
        """On a counterpart the phase is tied to the date, so the ends lose their own."""
        model = self.dynamics.model
        nodes = self.problem.nodes.copy()
        end_orbits = list(self.problem.end_orbits)
        counterparts = list(self.counterparts)
        for end, orbit in zip((0, -1), self.guess.end_orbits, strict=True):
            if not (orbit and orbit.phases):
                continue
            own_model = _model_of(orbit, model)
            unit = own_model.units.time_s / model.units.time_s
            time = nodes.times[end]
            before, after = (_PERIODS_WITHIN, _PERIODS_BEYOND) if end else (_PERIODS_BEYOND, _PERIODS_WITHIN)
            if end:
                after = max(after, self.guess.stay / (orbit.given.period * unit) + _PERIODS_WITHIN)
            real = counterpart(orbit.given, own_model, time / unit, nodes.variables[end, PHASES], before, after)
            counterparts[end] = real
            slack = _SLACK * orbit.given.period * unit
            leg = at_every_step(real.legs[0])
            end_orbits[end] = curve_along(leg.times * unit, in_units_of(model, leg), time - slack, time + slack)

            nodes.scale[end, PHASES] = 0
            nodes.low[end, TIME] = max(nodes.low[end, TIME], time - slack)
            nodes.high[end, TIME] = min(nodes.high[end, TIME], time + slack)
        problem = make_feasible(replace(self.problem, nodes=nodes, end_orbits=(end_orbits[0], end_orbits[1])))
        return replace(self, problem=problem, counterparts=tuple(counterparts))


def _engine(guess: InitialGuess, dynamics: DatedDynamics) -> Engine:
    assert guess.spacecraft is not None
    return engine_of(guess.spacecraft, [dynamics.model])


def _require_clear_states(guess: InitialGuess, problem: ImpulsiveProblem) -> None:
    """The rotating frame pulsates, so on some dates a state that is close to a body lies inside it."""
    before, after, _ = problem.node_states()
    distances = body_distances(problem.dynamics, np.array([before[0], after[-1]]), problem.nodes.times[[0, -1]])
    for name, orbit, dated, own in zip(("start", "end"), guess.end_orbits, guess.dated_ends, distances, strict=True):
        is_too_low = (own < (1 - CLEARANCE_MARGIN) * problem.dynamics.min_radii).any()
        if orbit and orbit.is_a_state and is_too_low and not dated:
            raise NotConverged(
                f"the {name} state is then below min_altitude_km: the rotating frame pulsates, so a state has its "
                "true altitude only on the date for which to_rotating made it"
            )


def _in_real_frame(orbit: OnOrbit | None, model: Ephemeris) -> shooting.EndOrbit | None:
    """An ideal orbit in the frame that turns and pulsates with its two real bodies."""
    if orbit is None:
        return None
    ideal = orbit.system.model
    assert ideal.primary and ideal.secondary
    return orbit.turning_with(np.array([members_of(model, each.name) for each in (ideal.primary, ideal.secondary)]))


def _model_of(orbit: OnOrbit, model: Ephemeris) -> Ephemeris:
    """The same ephemeris, with the bodies and the units of that orbit's system."""
    ideal = orbit.system.model
    assert ideal.primary and ideal.secondary
    return replace(model, **pair(ideal.primary, ideal.secondary, ideal.length_km)[1])
