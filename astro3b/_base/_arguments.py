"""The checks that turn a caller's input into numbers and arrays, or say what is wrong with it."""

import difflib
import math
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Floats


def as_floats(value: ArrayLike, name: str) -> Floats:
    """An array of finite real numbers, not copied if it is one already."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} must hold real numbers, not {value!r:.60}")
    if isinstance(value, np.ndarray) and hasattr(value, "mask") and np.any(value.mask):
        raise ValueError(f"{name} has masked entries; pass only the rows that are not masked")
    array = array.astype(np.float64, copy=False)
    # The extremes show a NaN or an infinity without a temporary as large as the array.
    probes = array.ravel().tolist() if array.size <= 64 else (array.min(), array.max())
    if not all(map(math.isfinite, probes)):
        place = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        where = f"{name}{place}" if array.ndim else name
        raise ValueError(f"{where} is {np.atleast_1d(array)[tuple(place)]}; it must be a finite number")
    return array


def as_states(value: ArrayLike, name: str = "states", sizes: tuple[int, ...] = (4, 6)) -> Floats:
    """One state or many: shape (4,), (6,), (n, 4) or (n, 6), unless it may have other `sizes`."""
    states = as_floats(value, name)
    if states.ndim not in (1, 2) or states.shape[-1] not in sizes:
        hint = "; transpose it" if states.ndim == 2 and len(states) in sizes else ""
        *others, last = [f"({size},)" for size in sizes] + [f"(n, {size})" for size in sizes]
        raise ValueError(f"{name} must have shape {', '.join(others)} or {last}, not {states.shape}{hint}")
    return states


def as_column(value: ArrayLike, name: str, count: int | None) -> Floats:
    """One number for all states or one for each, as a 1-D array. `count` is None for a single state."""
    if type(value) is float and math.isfinite(value):
        return np.array([value])
    column = as_floats(value, name)
    if column.ndim > 1 or (column.ndim == 1 and count is not None and len(column) != count):
        raise ValueError(f"{name} must be one number or one for each state, not of shape {column.shape}")
    return column.reshape(-1)


def as_number(value: Any, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number in [low, high]."""
    if not isinstance(value, float):
        array = as_floats(value, name)
        if array.ndim:
            raise TypeError(f"{name} must be one number, not an array of shape {array.shape}")
        value = float(array)
    if not math.isfinite(value):
        raise ValueError(f"{name} is {value}; it must be a finite number")
    if not low <= value <= high:
        bounds = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise ValueError(f"{name} must be {bounds}, not {value:g}")
    return float(value)


def as_positive(value: Any, name: str) -> float:
    number = as_number(value, name)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {number:g}")
    return number


def as_range(value: Any, name: str) -> tuple[float, float]:
    ends = as_floats(value, name)
    if ends.shape != (2,) or ends[0] >= ends[1]:
        raise ValueError(f"{name} must be a range (low, high), not {value!r}")
    return float(ends[0]), float(ends[1])


def as_count(value: Any, name: str, least: int = 1, most: int | None = None) -> int:
    whole = isinstance(value, (int, np.integer)) or (isinstance(value, float) and value.is_integer())
    if not whole or value < least:
        raise ValueError(f"{name} must be a whole number, at least {least}, not {value!r}")
    if most is not None and value > most:
        raise ValueError(f"{name} can be at most {most:,}, not {int(value):,}")
    return int(value)


def as_flag(value: Any, name: str) -> bool:
    """True or False; 1, 0 and None serve too. Any word would count as true, even "no"."""
    if value is True or value is False:
        return value
    if value is not None and not (isinstance(value, np.bool_ | int | np.integer) and value in (0, 1)):
        raise TypeError(f"{name} must be True or False, not {value!r:.60}")
    return bool(value)


def as_text(value: Any, name: str) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be text, not {value!r:.60}")
    return value


def as_choice(value: Any, name: str, choices: Collection[str]) -> str:
    """One of `choices`, in any letter case."""
    word = str(value).strip().lower()
    if word not in choices:
        close = difflib.get_close_matches(word, choices, n=1)
        hint = f"Did you mean {close[0]!r}? " if close else ""
        raise ValueError(f"unknown {name} {value!r}. {hint}Choose from: {', '.join(choices)}")
    return word


def as_point(value: Any) -> Any:
    """The number of a libration point that is written "L2" or "2"; anything else as it is."""
    digit = value.strip().upper().removeprefix("L") if isinstance(value, str) else ""
    return int(digit) if digit.isdigit() else value


def one_of(**options: Any) -> tuple[str, Any]:
    """The name and value of the only option that is not None."""
    given = [(name, value) for name, value in options.items() if value is not None]
    if len(given) != 1:
        found = " and ".join(name for name, _ in given) or "none"
        raise ValueError(f"give exactly one of {', '.join(options)}; got {found}")
    return given[0]
