"""How often the default call of `between` finds the best transfer that is known, between random ends."""

import sys
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from astro3b.transfers import NoTransfer, between

from . import second_search
from .random_pairs import Problem, problem

_PAIRS = 100
_SEEDS = 5
_MORE_EFFORT = 10
_SHARE, _MPS = 0.02, 1.0  # a cost within either of the best is as good
_SAME = 1e-4  # as a share: two searches that end in one optimum differ by less


class Costs(NamedTuple):
    """In m/s; infinite where nothing was found, or Fortran does not confirm it."""

    seconds: float  # of the default call
    seeds: list[float]  # the first is the default
    mirror: float
    more_effort: float
    second_search: float
    fewer_days: float

    @property
    def best(self) -> float:
        return min(*self.seeds, self.mirror, self.more_effort, self.second_search, self.fewer_days)


def _cost(given: Problem, **options: float) -> float:
    try:
        transfer = between(given.start, given.end, given.max_days, model=given.model, **options)  # type: ignore[arg-type]
    except NoTransfer:
        return np.inf
    return transfer.total_delta_v_mps if transfer.verify() else np.inf


def costs_of(number: int) -> Costs:
    """With one seed both directions are one search, so the mirror has a seed of its own. So has the greater effort."""
    given = problem(number)
    began = time.perf_counter()
    default = _cost(given)
    seconds = time.perf_counter() - began
    return Costs(
        seconds,
        [default, *(_cost(given, seed=seed) for seed in range(1, _SEEDS))],
        _cost(given._replace(start=given.end, end=given.start), seed=_SEEDS),
        _cost(given, seed=_SEEDS + 1, effort=_MORE_EFFORT),
        second_search.cheapest_mps(given),
        _cost(given._replace(max_days=0.7 * given.max_days), effort=0.5),
    )


def random_pairs() -> Iterator[list[str]]:
    found = []
    for number in range(_PAIRS):
        found.append(costs_of(number))
        print(number, found[-1], file=sys.stderr)
    yield from summary(found)


def summary(found: list[Costs]) -> Iterator[list[str]]:
    best = np.array([each.best for each in found])
    good = np.maximum(best * (1 + _SHARE), best + _MPS)
    seeds = np.array([each.seeds for each in found])
    default = seeds[:, 0]
    seconds = [each.seconds for each in found]

    def row(name: str, figure: str, target: str = "") -> list[str]:
        return [name, figure, "", "", target]

    def count(costs: list[float]) -> str:
        return f"{(np.array(costs) <= good).sum()} of {len(found)}"

    yield row("The default call is solved and confirmed", f"{np.isfinite(default).sum()} of {len(found)}", "100")
    yield row("It is within 2% or 1 m/s of the best known", count(default.tolist()), "95")
    yield row("Its worst excess", f"{(default / best).max() - 1:.0%}")
    yield row("The same count with each other seed", ", ".join(map(str, (seeds[:, 1:] <= good[:, None]).sum(axis=0))))
    yield row(f"With an effort of {_MORE_EFFORT}", count([each.more_effort for each in found]))
    yield row("By the second search", count([each.second_search for each in found]))
    dearer = sum(each.seeds[0] > each.fewer_days * (1 + _SAME) for each in found)
    yield row("It is dearer than a search in 0.7 of the days", f"{dearer} of {len(found)}", "0")
    yield row("Its time", f"median {np.median(seconds):.1f} s, longest {max(seconds):.1f} s")
