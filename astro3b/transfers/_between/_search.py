"""Successive halving among the initial guesses: all take a few steps, and ever fewer take ever more."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ..._base._arrays import Floats, Ints
from ..._base._columns import Columns
from ..._base._progress import progress
from ..._engine._sweep import cores, sweep
from ..._numerics._stops import NotConverged, tally_of
from ..._shooting._impulsive._feasibility import make_feasible
from ..._shooting._impulsive._nodes import Nodes
from ..._shooting._impulsive._optimise import Descent, clears_the_bodies, optimise, polish
from ..._shooting._impulsive._problem import ImpulsiveProblem
from .._transfer import NoTransfer
from ._by_pairs import PairSearch
from ._by_periapses import PeriapsisSearch
from ._ends import Parked
from ._guesses import ROUGH_TOL
from ._request import Request


class Stage(NamedTuple):
    candidates: int  # at an effort of 1
    rounds: int  # of the optimiser
    newton_steps: int  # in each round
    tol: float  # of the flights


@dataclass(frozen=True)
class _Settings:
    """Found by trial on the transfers of docs/between.md. A guess shows most of its worth in its first round."""

    stages: tuple[Stage, ...] = (
        Stage(candidates=48, rounds=1, newton_steps=0, tol=1e-8),
        Stage(candidates=18, rounds=1, newton_steps=4, tol=1e-9),
        Stage(candidates=8, rounds=2, newton_steps=6, tol=1e-10),
        Stage(candidates=3, rounds=6, newton_steps=8, tol=1e-11),
    )
    fewest_candidates: int = 3
    # Problems with more nodes than usual are slower, so their stages take fewer, by this power of the ratio.
    usual_nodes: int = 24
    thinning: float = 0.7
    same_cost: float = 1e-4  # candidates whose costs differ by less than this share have found one optimum
    gain_of_a_polish: float = 0.002  # at most, as a share; a finalist that is dearer by more cannot win


_SETTINGS = _Settings()


def cheapest_solutions(
    request: Request, effort: float, random: np.random.Generator, known: Sequence[ImpulsiveProblem] = ()
) -> list[ImpulsiveProblem]:
    """Polished, and the cheapest first. `known` ones, such as those of a shorter time, compete with the guesses."""
    failures: list[str] = []
    with progress("Searching for a transfer", 1 + len(_SETTINGS.stages)) as advance:
        guesses = [*known, *_initial_guesses(request, effort, random, failures)]
        if not guesses:
            raise NoTransfer(_why_no_guess(request, failures))
        nodes = np.median([guess.node_count for guess in guesses])
        room = effort * min(1, _SETTINGS.usual_nodes / nodes) ** _SETTINGS.thinning

        candidates = [Descent(request.problem(guess.nodes, ROUGH_TOL)) for guess in guesses]
        dropped: list[Descent] = []
        for stage in _SETTINGS.stages:
            advance(1)
            places = max(math.ceil(stage.candidates * room), _SETTINGS.fewest_candidates)
            dropped += [each for each in candidates[places:] if each.rounds]
            candidates = _ranked(_run_stage(request, candidates[:places], stage, failures))
    if not candidates and not dropped:
        raise NoTransfer(
            f"no guess could be made feasible within {request.limit} ({tally_of(failures)}); {request.advice}"
        )

    failures = []
    solutions = _polished(request, candidates, failures) or _polished(request, _reserves(dropped), failures)
    if not solutions:
        reasons = tally_of(failures) or "each passes below min_altitude_km"
        raise NoTransfer(
            f"none of the transfers found within {request.limit} holds ({reasons}); relax that, or {request.advice}"
        )
    return solutions


def _initial_guesses(
    request: Request, effort: float, random: np.random.Generator, failures: list[str]
) -> Iterator[ImpulsiveProblem]:
    has_a_parking_orbit = isinstance(request.start, Parked) or isinstance(request.end, Parked)
    search = PeriapsisSearch if has_a_parking_orbit and request.has_one_system else PairSearch
    count = math.ceil(_SETTINGS.stages[0].candidates * effort)
    return search(request, count, effort, random).guesses(failures)


def _why_no_guess(request: Request, failures: list[str]) -> str:
    if failures:
        return f"no trial flight within {request.limit} can serve as a guess ({tally_of(failures)}); try fewer days"
    return f"no trial flight from one end came near the other within {request.limit}; allow more days or more effort"


def _ranked(candidates: list[Descent]) -> list[Descent]:
    """The cheapest first. Copies of one optimum go last."""
    candidates = sorted(candidates, key=lambda each: each.problem.cost)
    costs = np.array([each.problem.cost for each in candidates])
    is_a_copy = np.zeros(len(costs), bool)
    is_a_copy[1:] = costs[1:] < costs[:-1] * (1 + _SETTINGS.same_cost)
    return [candidates[i] for i in np.argsort(is_a_copy, kind="stable")]


def _reserves(dropped: list[Descent]) -> list[Descent]:
    """The cheapest of the dropped that clear the bodies. The finalists may have won by cutting through one."""
    clear = (each for each in _ranked(dropped) if clears_the_bodies(each.problem))
    return list(islice(clear, _SETTINGS.stages[-1].candidates))


def _polished(request: Request, finalists: list[Descent], failures: list[str]) -> list[ImpulsiveProblem]:
    solutions: list[ImpulsiveProblem] = []
    for finalist in finalists:
        if solutions and finalist.problem.cost > (1 + _SETTINGS.gain_of_a_polish) * solutions[0].cost:
            break
        try:
            solution = polish(finalist.problem)
        except NotConverged as failure:
            failures.append(str(failure))
        else:
            solutions = sorted([*solutions, solution], key=lambda each: each.cost)
    return solutions


def _run_stage(request: Request, candidates: list[Descent], stage: Stage, failures: list[str]) -> list[Descent]:
    """On all cores, or on the caller's executor."""

    def arguments(chunk: slice) -> tuple[Any, ...]:
        return request, stage, _packed(candidates[chunk])

    survivors: list[Descent] = []
    with closing(sweep(_optimise_chunk, len(candidates), arguments, cores(), lanes=1)) as chunks:
        for _, (reasons, *arrays) in chunks:
            failures += reasons.tolist()
            survivors += _unpacked(request, arrays)
    return survivors


def _optimise_chunk(request: Request, stage: Stage, arrays: list[Any], cancel: Any = (0,)) -> list[Any]:
    """In any process. It gives the reasons for which candidates dropped out, and then the arrays of the others."""
    survivors = []
    failures = []
    for candidate in _unpacked(request, arrays):
        if cancel[0]:
            break
        with np.errstate(all="ignore"):
            try:
                candidate = replace(candidate, problem=replace(candidate.problem, tol=stage.tol))
                survivors.append(optimise(candidate, stage.rounds, stage.newton_steps))
            except NotConverged as failure:
                failures.append(str(failure))
    return [np.array(failures, str), *_packed(survivors)]


@dataclass
class _Progress(Columns):
    """With their nodes, this holds candidates as plain arrays, for an executor to carry or a checkpoint to keep."""

    node_count: Ints
    trust_radius: Floats
    rounds: Ints
    gain: Floats


def _packed(candidates: list[Descent]) -> list[Any]:
    if not candidates:
        return []
    rows = [(each.problem.node_count, each.trust_radius, each.rounds, each.gain) for each in candidates]
    nodes = Nodes.joined(each.problem.nodes for each in candidates)
    return [*map(np.array, zip(*rows, strict=True)), *nodes.arrays()]


def _unpacked(request: Request, arrays: list[Any]) -> Iterator[Descent]:
    if not arrays:
        return
    table = _Progress(*arrays[:4])
    nodes = Nodes(*arrays[4:])
    for row, last in enumerate(np.cumsum(table.node_count)):
        problem = request.problem(nodes[last - table.node_count[row] : last], ROUGH_TOL)
        yield Descent(problem, table.trust_radius[row], table.rounds[row], table.gain[row])
