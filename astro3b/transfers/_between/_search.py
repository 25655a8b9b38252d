"""A knock-out contest among the guesses: all take a few steps, and ever fewer take ever more."""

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
from ..._shooting._chain import Chain
from ..._shooting._nodes import Nodes
from ..._shooting._optimise import Descent, descended, finished, is_clear, opened
from .._transfer import NoTransfer
from ._guesses import ROUGH_TOL, guesses
from ._problem import Problem


class Heat(NamedTuple):
    entrants: int
    rounds: int
    newton_steps: int
    tol: float


# Found by trial: a guess shows most of its worth in its first round.
_HEATS = [Heat(48, 1, 0, 1e-8), Heat(18, 1, 4, 1e-9), Heat(8, 2, 6, 1e-10), Heat(3, 6, 8, 1e-11)]
_USUAL_NODES = 24  # longer chains are slower, so fewer of them enter
_SAME_COST = 1e-4


@dataclass
class Entrants(Columns):
    """Chains as plain arrays, which an executor can carry and a checkpoint can keep."""

    count: Ints  # of nodes
    reach: Floats
    rounds: Ints
    gain: Floats


def cheapest_chains(
    problem: Problem, effort: float, random: np.random.Generator, known: Sequence[Chain] = ()
) -> list[Chain]:
    """Finished chains, the cheapest first. `known` ones, such as those of a shorter time, enter beside the guesses."""
    with progress("Searching for a transfer", 1 + len(_HEATS)) as advance:
        rough = guesses(problem, math.ceil(_HEATS[0].entrants * effort), effort, random)
        if not rough and not known:
            raise NoTransfer(
                "no trial flight from one end came near the other within "
                f"max_days={problem.longest * problem.model.time_days:g}; allow more days or more effort"
            )
        room = effort * min(1, _USUAL_NODES / np.median([len(chain.nodes) for chain in [*known, *rough]])) ** 0.7
        field = [Descent(problem.chain(chain.nodes, ROUGH_TOL), problem.most_burns) for chain in [*known, *rough]]
        beaten: list[Descent] = []
        for heat in _HEATS:
            advance(1)
            places = max(math.ceil(heat.entrants * room), 3)
            beaten += [each for each in field[places:] if each.rounds]
            field = _distinct(_run(problem, field[:places], heat))
    done = _finished(problem, field) or _finished(problem, _reserves(beaten))
    if not done:
        raise NoTransfer(_what_stopped(problem, field))
    return done


def _reserves(beaten: list[Descent]) -> list[Descent]:
    """The cheapest losers that clear the bodies. The winners may have won by cutting through one."""
    clear = (each for each in _distinct(beaten) if is_clear(each.chain))
    return list(islice(clear, _HEATS[-1].entrants))


def _finished(problem: Problem, field: list[Descent]) -> list[Chain]:
    done: list[Chain] = []
    for descent in field:
        if done and descent.chain.cost > 1.002 * done[0].cost:
            break
        chain = finished(descent.chain)
        if chain and np.count_nonzero(chain.nodes.burns) <= (problem.most_burns or math.inf):
            done = sorted([*done, chain], key=lambda each: each.cost)
    return done


def _distinct(field: list[Descent]) -> list[Descent]:
    """The cheapest first. Copies of one optimum go last."""
    field = sorted(field, key=lambda each: each.chain.cost)
    copies = [i > 0 and each.chain.cost < field[i - 1].chain.cost * (1 + _SAME_COST) for i, each in enumerate(field)]
    return [field[i] for i in np.argsort(copies, kind="stable")]


def _run(problem: Problem, field: list[Descent], heat: Heat) -> list[Descent]:
    def arguments(chunk: slice) -> tuple[Any, ...]:
        return problem, heat, _packed(field[chunk])

    with closing(sweep(_heat, len(field), arguments, cores(), lanes=1)) as chunks:
        return [descent for _, arrays in chunks for descent in _unpacked(problem, arrays)]


def _heat(problem: Problem, heat: Heat, arrays: list[Any], cancel: Any = (0,)) -> list[Any]:
    """One chunk of the field, in any process. A guess that cannot be closed drops out."""
    survivors = []
    for descent in _unpacked(problem, arrays):
        with np.errstate(all="ignore"):
            chain = None if cancel[0] else opened(replace(descent.chain, tol=heat.tol))
            if chain:
                survivors.append(descended(replace(descent, chain=chain), heat.rounds, heat.newton_steps))
    return _packed(survivors)


def _packed(field: list[Descent]) -> list[Any]:
    if not field:
        return []
    rows = [(len(each.chain.nodes), each.reach, each.rounds, each.gain) for each in field]
    return [*map(np.array, zip(*rows, strict=True)), *Nodes.joined(each.chain.nodes for each in field).arrays()]


def _unpacked(problem: Problem, arrays: list[Any]) -> Iterator[Descent]:
    if not arrays:
        return
    entrants, nodes = Entrants(*arrays[:4]), Nodes(*arrays[4:])
    for row, last in enumerate(np.cumsum(entrants.count)):
        chain = problem.chain(nodes[last - entrants.count[row] : last], ROUGH_TOL)
        yield Descent(chain, problem.most_burns, entrants.reach[row], entrants.rounds[row], entrants.gain[row])


def _what_stopped(problem: Problem, field: list[Descent]) -> str:
    days = f"max_days={problem.longest * problem.model.time_days:g}"
    if not field:
        return f"no guess could be closed within {days}; allow more days or more effort"
    if all(np.count_nonzero(each.chain.nodes.burns) > (problem.most_burns or math.inf) for each in field):
        return f"the transfers found within {days} need more than max_burns={problem.most_burns}"
    return f"the transfers found within {days} pass below min_altitude_km; lower it, or allow more days or more effort"
