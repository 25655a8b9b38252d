"""Successive halving among the initial guesses: all take a few steps, and ever fewer take ever more.

The search is a row of batches, and more effort only adds batches to the row. A candidate's fate depends on its own
batch and on the earlier ones alone. So whatever less effort finds, more effort finds too.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._base._arrays import Floats, Ints
from ..._base._columns import Columns
from ..._base._progress import progress
from ..._engine._sweep import cores, sweep
from ..._numerics._stops import NotConverged
from ..._shooting._impulsive._nodes import Nodes
from ..._shooting._impulsive._optimise import Descent, optimise, polish
from ..._shooting._impulsive._problem import ImpulsiveProblem
from ._batches import Draw, draws_of, share_of_a_batch
from ._guesses import ROUGH_TOL
from ._request import Request


class Stage(NamedTuple):
    places: float  # for each batch
    rounds: int  # of the optimiser
    cone_steps: int  # in each round
    newton_steps: int
    tol: float  # of the flights


@dataclass(frozen=True)
class _Settings:
    """Found by trial on random pairs in five systems."""

    stages: tuple[Stage, ...] = (
        Stage(places=math.inf, rounds=1, cone_steps=8, newton_steps=0, tol=ROUGH_TOL),
        Stage(places=14, rounds=1, cone_steps=10, newton_steps=0, tol=ROUGH_TOL),
        Stage(places=5, rounds=2, cone_steps=8, newton_steps=2, tol=1e-7),
        Stage(places=1.25, rounds=6, cone_steps=6, newton_steps=6, tol=1e-10),
    )
    fewest_places: int = 2
    # Problems with more nodes than usual are slower, so each takes more than one place, by this power of the ratio.
    usual_nodes: int = 24
    thinning: float = 0.7
    same_cost: float = 1e-4  # candidates whose costs differ by less than this share have found one optimum
    gain_of_a_polish: float = 0.002  # at most, as a share; a finalist that is dearer by more cannot win
    most_polishes: int = 6  # for each batch, if they keep failing
    chunk: int = 6  # candidates that a worker takes at a time, in the short stages


_SETTINGS = _Settings()


class Candidate(NamedTuple):
    batch: int
    cost: float
    descent: Descent


@dataclass
class Found:
    solutions: list[ImpulsiveProblem]  # polished, and the cheapest first
    guesses: int
    failures: list[str]  # why guesses and candidates dropped out


def search(request: Request, effort: float, seed: Sequence[int], known: Sequence[ImpulsiveProblem] = ()) -> Found:
    """`known` solutions, such as those of a shorter time, compete with the guesses."""
    failures: list[str] = []
    with progress("Searching for a transfer", 2 + len(_SETTINGS.stages)) as advance:
        candidates = [Candidate(0, 0.0, Descent(request.problem(each.nodes, ROUGH_TOL))) for each in known]
        candidates += _spread(_guess_chunk, request, seed, draws_of(request, effort), 1, failures)
        guesses = len(candidates)
        reserves: list[Candidate] = []
        for stage in _SETTINGS.stages:
            advance(1)
            chosen = _promoted(candidates, stage.places * share_of_a_batch(effort))
            reserves += [each for each in candidates if each.descent.rounds]
            size = _SETTINGS.chunk if stage.rounds == 1 else 1
            candidates = _spread(_optimise_chunk, request, stage, chosen, size, failures)
        advance(1)
        solutions = _polished(candidates, failures) or _polished(reserves, failures)
    return Found(solutions, guesses, failures)


def _promoted(candidates: list[Candidate], places: float) -> list[Candidate]:
    """Those that would win a place if their own batch were the last. Of the copies of one optimum, only one does."""
    if math.isinf(places):
        return candidates
    promoted = []
    for batch in sorted({each.batch for each in candidates}):
        rivals = sorted((each for each in candidates if each.batch <= batch), key=lambda each: each.cost)
        room = max(places * (batch + 1), _SETTINGS.fewest_places)
        last_cost = -math.inf
        for rival in rivals:
            if room <= 0:
                break
            if rival.cost > last_cost * (1 + _SETTINGS.same_cost):
                room -= max(1, rival.descent.problem.node_count / _SETTINGS.usual_nodes) ** _SETTINGS.thinning
                promoted += [rival] * (rival.batch == batch)
                last_cost = rival.cost
    return promoted


def _polished(finalists: list[Candidate], failures: list[str]) -> list[ImpulsiveProblem]:
    """Batch by batch, of those that could still win."""
    solutions: list[ImpulsiveProblem] = []
    done: list[float] = []
    for batch in sorted({each.batch for each in finalists}):
        own = sorted((each for each in finalists if each.batch == batch), key=lambda each: each.cost)
        for finalist in own[: _SETTINGS.most_polishes]:
            if solutions and finalist.cost > (1 + _SETTINGS.gain_of_a_polish) * solutions[0].cost:
                break
            if any(math.isclose(finalist.cost, cost, rel_tol=_SETTINGS.same_cost / 10) for cost in done):
                continue
            try:
                solutions = sorted([*solutions, polish(finalist.descent.problem)], key=lambda each: each.cost)
                done.append(finalist.cost)
            except NotConverged as failure:
                failures.append(str(failure))
    return solutions


def _spread(
    work: Any, request: Request, setting: Any, items: Sequence[Any], size: int, failures: list[str]
) -> list[Candidate]:
    """The candidates that `work` makes of draws or of other candidates: on all cores, or on the caller's executor."""

    def arguments(chunk: slice) -> tuple[Any, ...]:
        return request, setting, items[chunk] if work is _guess_chunk else _packed(items[chunk])

    found: list[Candidate] = []
    with closing(sweep(work, len(items), arguments, cores(), lanes=1, size=size)) as chunks:
        for _, (reasons, *arrays) in chunks:
            failures += reasons.tolist()
            found += _unpacked(request, arrays)
    return found


# These two run in any process. Each gives the reasons for which some dropped out, and then the arrays of the others.


def _guess_chunk(request: Request, seed: Sequence[int], draws: list[Draw], cancel: Any = (0,)) -> list[Any]:
    guesses = []
    failures: list[str] = []
    for draw in draws:
        if not cancel[0]:
            guesses += [Candidate(draw.batch, 0.0, Descent(each)) for each in draw.guesses(request, seed, failures)]
    return [np.array(failures, str), *_packed(guesses)]


def _optimise_chunk(request: Request, stage: Stage, arrays: list[Any], cancel: Any = (0,)) -> list[Any]:
    survivors = []
    failures = []
    for batch, _, descent in _unpacked(request, arrays, stage.tol):
        if cancel[0]:
            break
        try:
            descent = optimise(descent, stage.rounds, stage.newton_steps, stage.cone_steps)
            survivors.append(Candidate(batch, descent.problem.cost, descent))
        except NotConverged as failure:
            failures.append(str(failure))
    return [np.array(failures, str), *_packed(survivors)]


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
