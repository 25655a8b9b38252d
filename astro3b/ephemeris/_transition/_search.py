"""The search among a design's opportunities of launch. Each gives a real transfer, and the cheapest are polished."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..._base._arrays import Floats
from ..._base._progress import progress
from ..._engine._sweep import cores
from ..._engine._threads import on_threads
from ..._numerics._stops import NotConverged, tally_of
from ..._shooting._impulsive._limits import Limit, MostBurns
from ...transfers import Front, NoTransfer, Parking, Spacecraft, Transfer
from ...transfers._constraints import as_constraints
from ...transfers._limits import Limits
from ...transfers._spacecraft import as_spacecraft
from .._model._solar_system import Ephemeris
from ._dynamics import DatedDynamics
from ._initial_guess import InitialGuess, initial_guess
from ._solution import Solution


@dataclass(frozen=True)
class _Settings:
    """Found by trial on the transfers of docs/ephemeris.md."""

    routes: int = 4  # of a front, the cheapest so many are tried
    # Neighbours on a front whose flight times differ by less than this share are mostly one route, which ends as the
    # same real transfer.
    same_route: float = 0.08
    extra_time: float = 1.15  # the default limit, in flight times of the design
    part_days: float = 4.0  # of a window; the Moon moves by about a radian
    longest_shift: float = 1.0  # time units from an opportunity between planets to the window
    ranking_rounds: int = 2  # of the optimiser, after which the solutions are in nearly their final order
    finalists: int = 2
    final_rounds: int = 10


_SETTINGS = _Settings()
T = TypeVar("T")
R = TypeVar("R")


class Start(NamedTuple):
    """A guess on some date, and the first and the last time at which it may be launched."""

    guess: InitialGuess
    dynamics: DatedDynamics
    constraints: tuple[Limit, ...]
    launch: float
    window: tuple[float, float]
    is_held: bool = False  # whether it stays there, when the others are given the whole window


@dataclass(frozen=True, eq=False)
class DatedSearch:
    """A request for a real transfer, with the reasons for which attempts at it have failed so far.

    In place of a design it may have guesses that are ready. Windows and the stay are in the model's time.
    """

    design: Transfer | Front | list[InitialGuess]
    model: Ephemeris
    inclination_deg: float | None
    max_days: float | None
    constraints: Any
    spacecraft: Spacecraft | None = None  # in place of the design's own
    stay: float = 0.0
    arrival: tuple[float, float] | None = None
    most_burns: int | None = None
    failures: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.spacecraft is not None:
            as_spacecraft(self.spacecraft)

    @cached_property
    def guesses(self) -> list[InitialGuess]:
        guesses = self.design if isinstance(self.design, list) else self._of_the_routes(self.design)
        return [replace(guess, stay=self.stay) for guess in guesses]

    def _of_the_routes(self, design: Transfer | Front) -> list[InitialGuess]:
        """Of the cheapest few that are quick enough, and that the spacecraft can fly."""
        limit = math.inf if self.max_days is None else self.max_days * (1 + 1e-9)
        front = design if isinstance(design, Front) else Front((design,))
        if (limits := front.transfers[0].limits) and (limits.min_days or 0) > limit:
            raise ValueError(f"max_days={self.max_days:g} is less than the design's own {limits.show('min_days')}")
        front.cheapest(limit)  # which says so if none is quick enough
        routes = {}
        for transfer in front.transfers:
            if transfer.flight_days <= limit:
                routes[transfer.name, round(math.log(transfer.flight_days or 1) / _SETTINGS.same_route)] = transfer
        cheapest = sorted(routes.values(), key=lambda each: each.total_delta_v_mps)
        guesses = []
        refusals = []
        for transfer in cheapest[: _SETTINGS.routes]:
            try:
                guesses.append(initial_guess(transfer, self.model, self.spacecraft))
            except NoTransfer as refusal:  # such as a route that needs more fuel than there is, while another does not
                refusals.append(refusal)
        if not guesses:
            raise refusals[0]
        return guesses

    def cheapest(self, first: float, last: float) -> Solution:
        """Polished, and with its launch in that window."""
        return self.finalists(first, last)[0]

    def finalists(self, first: float, last: float) -> list[Solution]:
        """As `cheapest`, with the next best after it."""
        starts = self.starts(first, last)
        ranked = self.each_of(self._ranked, starts, "Removing the defects")
        held = [each for start, each in zip(starts, ranked, strict=True) if each and start.is_held]
        free = [
            each.launched(first, last) for start, each in zip(starts, ranked, strict=True) if each and not start.is_held
        ]
        free.sort(key=lambda each: each.cost)

        finalists: list[Solution] = []
        for _ in range(len(starts)):  # one whose polish fails makes way for the next
            wanted = _SETTINGS.finalists - len(finalists)
            finalists += filter(None, self.each_of(_polished, [*free[:wanted], *held], "Lowering Δv"))
            free, held = free[wanted:], []
            if len(finalists) >= _SETTINGS.finalists or not free:
                break
        if not finalists:
            raise self.no_transfer(first, last)
        return sorted(finalists, key=lambda each: each.cost)

    def _ranked(self, start: Start) -> Solution:
        solution = self.solution(start).launched(*start.window)
        if self.arrival:
            solution = solution.arriving(*self.arrival)
        return solution.optimised(_SETTINGS.ranking_rounds)

    def starts(self, first: float, last: float) -> list[Start]:
        """One for each opportunity in a window of launch or beside it; or, if it needs none, for each part of that."""
        return [start for guess in self.guesses for start in self._starts_of(guess, first, last)]

    def _starts_of(self, guess: InitialGuess, first: float, last: float) -> list[Start]:
        dynamics = guess.dynamics_in(self.model)
        constraints = (
            *(guess.design.limits or Limits()).constraints(dynamics.units, self._longest(guess), dated=True),
            *([MostBurns(self.most_burns, f"max_burns={self.most_burns}")] if self.most_burns else []),
            *as_constraints(self.constraints, dynamics),
        )
        if guess.dated_launch is not None:
            return [Start(guess, dynamics, constraints, guess.dated_launch, (first, last))]
        since, until = first, last  # of the launches that suit the design as it is
        if self.arrival:
            since, until = np.clip(np.subtract(self.arrival, guess.problem.duration), first, last).tolist()
        if guess.has_opportunities:
            launches = self._launches(guess, dynamics, since, until)
            return [Start(guess, dynamics, constraints, launch, (first, last)) for launch in launches]

        # Any date may serve, but the other bodies give the cost several minima. So the window is cut into parts that a
        # wider one has too; and the date itself is tried just as it would be with no window.
        starts = []
        part = _SETTINGS.part_days / self.model.time_days
        for number in range(round(since / part), round(until / part) + 1):
            low, high = (number - 0.5) * part, (number + 0.5) * part
            launch = float(np.clip(number * part, max(since, low), min(until, high)))
            window = (first, last) if self.arrival else (max(first, low), min(last, high))
            starts.append(Start(guess, dynamics, constraints, launch, window))
        if first < 0 < last and not self.arrival:
            starts.append(Start(guess, dynamics, constraints, 0.0, (0.0, 0.0), is_held=True))
        return starts

    def solution(self, start: Start) -> Solution:
        """With its launch still free. It raises `NotConverged` if there is none."""
        return self._inclined(Solution.near(start.guess, start.dynamics, start.launch, start.constraints))

    def each_of(self, solve: Callable[[T], R], items: Sequence[T], description: str) -> list[R | None]:
        """On all cores. Where a solver gives up there is None, and its reason is kept for the message."""

        def attempted(item: T) -> R | NotConverged:
            try:
                return solve(item)
            except NotConverged as failure:
                return failure
            except NoTransfer as failure:  # such as too little fuel, which another date may not lack
                return NotConverged(str(failure))

        results: list[R | None] = []
        with progress(description, len(items)) as advance:
            for result in on_threads(attempted, items, cores()):
                if isinstance(result, NotConverged):
                    self.failures.append(str(result))
                results.append(None if isinstance(result, NotConverged) else result)
                advance(1)
        return results

    def no_transfer(self, first: float, last: float) -> NoTransfer:
        window = f"from {self.model.date(first)[:10]} to {self.model.date(last)[:10]}"
        inclination = "" if self.inclination_deg is None else f" at inclination_deg={self.inclination_deg:g}"
        reasons = tally_of(self.failures) or "the design has no opportunity near then"
        remedies = (
            "a wider window, looser constraints"
            if self.constraints or self.guesses[0].design.limits
            else "a wider window"
        )
        return NoTransfer(
            f"no real transfer was found for a launch {window}{inclination} ({reasons}); "
            f"try {remedies} or another design"
        )

    def _longest(self, guess: InitialGuess) -> float:
        if self.max_days is not None:
            return self.max_days / self.model.time_days
        own_days = (guess.design.limits or Limits()).max_days or math.inf
        return min(_SETTINGS.extra_time * guess.problem.duration, own_days / self.model.time_days)

    def _launches(self, guess: InitialGuess, dynamics: DatedDynamics, first: float, last: float) -> Floats:
        launches = guess.launches(dynamics, first, last)
        if not guess.between_planets:
            return launches
        near = abs(launches - np.clip(launches, first, last)) < _SETTINGS.longest_shift
        if not near.any():
            dates = " and ".join(date[:10] for date in self.model.date(launches))
            raise NoTransfer(
                f"the two bodies are not placed for this transfer then; the nearest opportunities are {dates}"
            )
        return launches[near]

    def _inclined(self, solution: Solution) -> Solution:
        """As the design's parking orbits ask. `inclination_deg` overrules the first, which is otherwise prograde."""
        design = solution.guess.design
        departure, arrival = (_inclination_of(end) for end in (design.start, design.end))
        if self.inclination_deg is not None:
            wanted = math.radians(self.inclination_deg)
            if solution.leaves_the_primary:
                solution = solution.inclined(0, np.eye(3), wanted, wanted)
            else:
                _require_an_equator(solution)
                solution = solution.holding(0, wanted)
        elif departure is not None:
            solution = solution.holding(0, departure)
        elif solution.leaves_the_primary or solution.is_geocentric:
            solution = solution.inclined(0, np.eye(3), 0, math.pi / 2)
        return solution if arrival is None else solution.holding(-1, arrival)


def _polished(solution: Solution) -> Solution:
    return solution.polished(_SETTINGS.final_rounds)


def _inclination_of(end: Any) -> float | None:
    if isinstance(end, Parking) and end.inclination_deg is not None:
        return math.radians(end.inclination_deg)
    return None


def _require_an_equator(solution: Solution) -> None:
    if not isinstance(solution.guess.design.start, Parking):
        raise ValueError("inclination_deg is that of a parking orbit, and this design does not leave one")
    if solution.equator_at(0) is None:
        raise ValueError(f"inclination_deg is to the equator of {solution.body_at(0).title()}, which is not known")
