"""One function for states of several sizes, as an event's is: planar, spatial, or those of any equations."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ._formula import Formula
from ._tracing import FormulaTooLong, further_arguments, trace, trace_own


class _Planar(np.ndarray):
    """A state that refuses to be cut as a spatial one is, since its [:3] would be (x, y, vx)."""

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice) and self.shape == (4,) and 3 in (index.start, index.stop):
            raise _CutInThrees
        return super().__getitem__(index)


class _CutInThrees(Exception):
    pass


def trace_for(function: Callable[..., Any], what: str, size: int, outputs: int | None) -> Formula:
    """Its further arguments are parameters."""
    return trace(function, what, size, outputs, further_arguments(function))


def spatial_and_planar(function: Callable[..., Any], what: str, outputs: int | None) -> tuple[Formula, ...]:
    """Its formulas for six components and for four, as far as it takes those."""
    formulas = []
    for size in (6, 4):
        try:
            if size == 6 or not _is_cut_in_threes(function):
                formulas.append(trace_for(function, what, size, outputs))
        except FormulaTooLong:
            raise
        except (IndexError, ValueError):  # it is for states of another size, and says so if it meets these
            continue
    return tuple(formulas)


def _is_cut_in_threes(function: Callable[..., Any]) -> bool:
    def probe(time: Any, state: Any, **parameters: Any) -> list[Any]:
        function(time, state.view(_Planar), **parameters)
        return [time]

    with suppress(IndexError, TypeError, ValueError):
        try:
            trace_own(probe, 4, further_arguments(function))
        except _CutInThrees:
            return True
    return False


def formula_for(formulas: tuple[Formula, ...], size: int, is_a_spacecraft: bool) -> Formula | None:
    """From those that a function has, if it can be told without tracing again."""
    by_size = {formula.size: formula for formula in formulas}
    if size in by_size or 6 not in by_size:
        return by_size.get(size)
    spatial = by_size[6]
    if size == 4 and is_a_spacecraft:

        def in_the_plane(time: Any, state: Any, **parameters: Any) -> list[Any]:
            x, y, vx, vy = state
            return spatial.apply(time, [x, y, np.float64(0), vx, vy, np.float64(0)], parameters)

        return trace_own(in_the_plane, 4, spatial.parameters)
    # One that is the same for two sizes picks its components by number, and so serves every size that has them.
    is_general = 4 in by_size and by_size[4].instructions == spatial.instructions
    return replace(spatial, size=size) if is_general and all(each < size for each in spatial.components) else None
