"""Successive halving among the initial guesses: all take a few steps, and ever fewer take ever more.

The guesses come in batches, and the batches in waves. More effort only adds batches to the row, and a candidate's fate
depends on its own batch and the earlier ones alone. So whatever less effort finds, more effort finds too.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from ..._base._arrays import Floats, Ints
from ..._base._columns import Columns
from ..._base._progress import progress
from ..._engine._sweep import cores, sweep
from ..._engine._threads import obeying
from ..._numerics._stops import NotConverged
from ..._shooting._impulsive._nodes import Nodes
from ..._shooting._impulsive._optimise import Descent, optimise, polish
from ..._shooting._impulsive._problem import FINE_TOL, ImpulsiveProblem
from ._batches import Draw, draws_of
from ._by_shaking import shaken
from ._by_splicing import spliced
from ._guesses import ROUGH_TOL
from ._request import Request
from ._settings import BATCHES_IN_A_WAVE, Settings, Stage, settings_of
from ._thrust._batches import bred_under_thrust, thrust_draws_of


class Candidate(NamedTuple):
    batch: int
    cost: float
    descent: Descent


@dataclass
class Found:
    solutions: list[ImpulsiveProblem]  # polished, and the cheapest first
    failures: list[str]  # why guesses and candidates dropped out


def search(request: Request, effort: float, seed: Sequence[int], known: Sequence[ImpulsiveProblem] = ()) -> Found:
    """`known` solutions, such as those of a shorter time, compete with the guesses."""
    settings = settings_of(request)
    state = _Search(request, settings, seed, share=min(effort * BATCHES_IN_A_WAVE, 1.0))
    least_waves = math.ceil(effort)
    batches = min(math.ceil(effort * BATCHES_IN_A_WAVE), BATCHES_IN_A_WAVE)
    with progress("Searching for a transfer", least_waves + settings.extra_waves) as advance:
        for wave in range(least_waves + (settings.extra_waves if effort >= 1 else 0)):
            if wave >= least_waves and state.best_is_confirmed(wave):
                break
            state.run_wave(range(wave * batches, (wave + 1) * batches), () if wave else known, advance)
        solutions = state.polished(state.results[-1]) or state.polished(list(chain(*state.results[1:-1])))
    return Found(solutions, state.failures)


@dataclass
class _Search:
    request: Request
    settings: Settings
    seed: Sequence[int]
    share: float  # of a whole batch; an effort too small for one has a part of one
    failures: list[str] = field(default_factory=list)
    results: list[list[Candidate]] = field(init=False)  # of each stage

    def __post_init__(self) -> None:
        self.results = [[] for _ in self.settings.stages]

    def run_wave(self, batches: range, known: Sequence[ImpulsiveProblem], advance: Callable[[float], None]) -> None:
        request = self.request
        chosen = [Candidate(batches[0], 0.0, Descent(request.problem(each.nodes, ROUGH_TOL))) for each in known]
        fresh = range(batches.start, batches.start + sum(map(self._is_fresh, batches)))
        if request.spacecraft:
            best = min(self.results[-1], key=lambda each: each.cost, default=None)
            draws: Sequence[Any] = thrust_draws_of(request, fresh, self.share, best and best.descent.problem)
        else:
            draws = draws_of(request, fresh, self.share)
        chosen += self._spread(_guess_chunk, self.seed, draws, 1)
        for batch in batches[len(fresh) :]:
            chosen += [Candidate(batch, 0.0, Descent(guess)) for guess in self._bred(batch)]
        for number, stage in enumerate(self.settings.stages):
            if number:
                chosen = _promoted(self.results[number - 1], batches, stage.places * self.share, self.settings)
            size = self.settings.chunk if stage.rounds == 1 else 1
            self.results[number] += self._spread(_optimise_chunk, stage, chosen, size)
            advance(1 / len(self.settings.stages))

    def best_is_confirmed(self, waves: int) -> bool:
        if not self.request.has_one_system:  # the plain route is found at once, and the better ones by flybys seldom
            return False
        best = min((each.cost for each in self.results[-1]), default=0.0)
        if patience := self.settings.patience:
            batches = BATCHES_IN_A_WAVE * (waves - patience)
            earlier = min((each.cost for each in self.results[-1] if each.batch < batches), default=math.inf)
            return earlier < best * (1 + self.settings.little_gain)
        costs = np.array([each.cost for each in self.results[1] if self._is_fresh(each.batch)])
        near, anywhere_near = (
            np.count_nonzero(costs <= best * each) for each in (self.settings.near, self.settings.anywhere_near)
        )
        return bool(near >= max(self.settings.confirmations, self.settings.confirming_share * anywhere_near))

    def polished(self, finalists: list[Candidate]) -> list[ImpulsiveProblem]:
        """The cheapest first. One whose polish fails makes way for the next."""
        solutions: dict[int, list[Candidate]] = {}  # by the identity of the finalist; empty if it failed
        for _ in range(self.settings.most_polishes):
            standing = [each for each in finalists if solutions.get(id(each), True)]
            chosen = [each for each in _contenders(standing, self.settings) if id(each) not in solutions]
            if not chosen:
                break
            # A polished candidate is known again by its place in the list, which travels as its batch.
            found = self._spread(_polish_chunk, None, [each._replace(batch=row) for row, each in enumerate(chosen)], 1)
            solutions |= {id(each): [own for own in found if own.batch == row] for row, each in enumerate(chosen)}
        ranked = sorted(chain(*solutions.values()), key=lambda each: each.cost)
        problems = [each.descent.problem for each in ranked]
        return [replace(each, tol=FINE_TOL, penalty=each.penalties[-1]) for each in problems]

    def _is_fresh(self, batch: int) -> bool:
        wave, place = divmod(batch, BATCHES_IN_A_WAVE)
        return wave == 0 or place == 0 or not self.settings.bred

    def _bred(self, batch: int) -> list[ImpulsiveProblem]:
        request = self.request
        settings = self.settings
        random = np.random.default_rng([*self.seed, batch])
        routes = _distinct(self.results[2] + self.results[3], settings.same_route)
        parents = [each.descent.problem for each in islice(routes, 2 * settings.parents)]
        if not parents:
            return []
        if request.spacecraft:
            return bred_under_thrust(request, parents[: settings.parents], settings.bred, random)
        can_splice = request.timeless and request.has_one_system
        splices = spliced(request, parents, settings.spliced, random) if can_splice else None
        guesses = list(splices.problems(request, self.failures)) if splices else []
        return [*guesses, *shaken(parents[: settings.parents], settings.bred - len(guesses), random)]

    def _spread(self, work: Any, setting: Any, items: Sequence[Any], size: int) -> list[Candidate]:
        """The candidates that `work` makes of draws or of others: on all cores, or on the caller's executor."""

        def arguments(chunk: slice) -> tuple[Any, ...]:
            return self.request, setting, items[chunk] if work is _guess_chunk else _packed(items[chunk])

        found: list[Candidate] = []
        with closing(sweep(work, len(items), arguments, cores(), lanes=1, size=size)) as chunks:
            for _, (reasons, *arrays) in chunks:
                self.failures += reasons.tolist()
                found += _unpacked(self.request, arrays)
        return found


def _distinct(candidates: Iterable[Candidate], same_cost: float) -> Iterator[Candidate]:
    """The cheapest first. Of the copies of one optimum, only that of the earliest batch is given."""
    copies: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda each: each.cost):
        if copies and candidate.cost > copies[0].cost * (1 + same_cost):
            yield min(copies, key=lambda each: each.batch)
            copies = []
        copies.append(candidate)
    if copies:
        yield min(copies, key=lambda each: each.batch)


def _promoted(candidates: list[Candidate], batches: range, places: float, settings: Settings) -> list[Candidate]:
    """Those of these batches that would win a place if their own batch were the last."""
    promoted = []
    for batch in batches:
        room = max(places * (batch + 1), settings.fewest_places)
        for rival in _distinct((each for each in candidates if each.batch <= batch), settings.same_cost):
            if room <= 0:
                break
            room -= max(1, rival.descent.problem.node_count / settings.usual_nodes) ** settings.thinning
            if rival.batch == batch:
                promoted.append(rival)
    return promoted


def _contenders(finalists: list[Candidate], settings: Settings) -> list[Candidate]:
    """Those that a polish could make the best, if their own batch were the last."""
    contenders = []
    for batch in sorted({each.batch for each in finalists}):
        rivals = list(_distinct((each for each in finalists if each.batch <= batch), settings.same_cost))
        dearest = rivals[0].cost * (1 + settings.gain_of_a_polish)
        contenders += [
            each for each in rivals[: settings.fewest_places] if each.batch == batch and each.cost <= dearest
        ]
    return contenders


# These three run in any process. Each gives the reasons for which some dropped out, and then the arrays of the others.


def _guess_chunk(request: Request, seed: Sequence[int], draws: list[Draw], cancel: Any = (0,)) -> list[Any]:
    guesses = []
    failures: list[str] = []
    for draw in draws:
        if not cancel[0]:
            with obeying(cancel):
                problems = draw.guesses(request, seed, failures)
            guesses += [Candidate(draw.batch, 0.0, Descent(each)) for each in problems]
    return [np.array(failures, str), *_packed(guesses)]


def _optimise_chunk(request: Request, stage: Stage, arrays: list[Any], cancel: Any = (0,)) -> list[Any]:
    survivors = []
    failures = []
    for batch, _, descent in _unpacked(request, arrays, stage.tol):
        if cancel[0]:
            break
        try:
            descent = replace(descent, gain=math.inf) if stage.is_finer else descent
            with obeying(cancel):
                descent = optimise(descent, stage.rounds, stage.newton_steps, stage.cone_steps)
            survivors.append(Candidate(batch, descent.problem.cost, descent))
        except NotConverged as failure:
            failures.append(str(failure))
    return [np.array(failures, str), *_packed(survivors)]


def _polish_chunk(request: Request, _: None, arrays: list[Any], cancel: Any = (0,)) -> list[Any]:
    settings = settings_of(request)
    (finalist,) = _unpacked(request, arrays, settings.stages[-1].tol)
    try:
        with obeying(cancel):
            solution = polish(optimise(finalist.descent, settings.last_rounds, settings.last_newton_steps).problem)
    except NotConverged as failure:
        return [np.array([str(failure)])]
    return [np.array([], str), *_packed([Candidate(finalist.batch, solution.cost, Descent(solution))])]


@dataclass
class _Progress(Columns):
    """With their nodes, this holds candidates as plain arrays, for an executor to carry or a checkpoint to keep."""

    batch: Ints
    cost: Floats
    node_count: Ints
    trust_radius: Floats
    rounds: Ints
    gain: Floats


def _packed(candidates: Sequence[Candidate]) -> list[Any]:
    if not candidates:
        return []
    rows = [
        (batch, cost, each.problem.node_count, each.trust_radius, each.rounds, each.gain)
        for batch, cost, each in candidates
    ]
    nodes = Nodes.joined(each.descent.problem.nodes for each in candidates)
    return [*map(np.array, zip(*rows, strict=True)), *nodes.arrays()]


def _unpacked(request: Request, arrays: list[Any], tol: float = ROUGH_TOL) -> Iterator[Candidate]:
    if not arrays:
        return
    table = _Progress(*(column.tolist() for column in arrays[:6]))
    nodes = Nodes(*arrays[6:])
    for row, last in enumerate(np.cumsum(table.node_count)):
        problem = request.problem(nodes[last - table.node_count[row] : last], tol)
        descent = Descent(problem, table.trust_radius[row], table.rounds[row], table.gain[row])
        yield Candidate(table.batch[row], table.cost[row], descent)
