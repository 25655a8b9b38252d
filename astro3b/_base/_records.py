"""The bases of everything that can be saved: plain values, and results that also print and plot."""

import dataclasses
import enum
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

V = TypeVar("V", bound="Value")
OPTIONAL = {"optional": True}  # the metadata of a field
KINDS: dict[str, type["Value"]] = {}


class Value:
    """A frozen dataclass with a `kind`, by which files name it."""

    kind: ClassVar[str]
    _derived: ClassVar[tuple[str, ...]] = ()  # properties that `to_dict` gives beside the fields

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind:
            cls.kind = kind
            KINDS[kind] = cls

    def _set(self, **fields: Any) -> None:
        """Replace fields by their checked values; only for `__post_init__`."""
        self.__dict__.update(fields)

    def _stored(self) -> "Value":
        """What a file or a checkpoint holds of it. One with a user's function gives that as a formula."""
        return self

    def to_dict(self) -> dict[str, Any]:
        """The contents as dictionaries, lists and numbers, ready for JSON. NaN becomes None."""
        return unpack(self, lambda array, _: listed(array))


class Result(Value):
    """A value that a study returns."""

    def _summary(self) -> dict[str, str]:
        """The lines of the printed form, by label."""
        return {}

    def __repr__(self) -> str:
        lines = self._summary()
        width = max(map(len, lines), default=0)
        return "\n".join([type(self).__name__, *(f"  {key:<{width}}  {text}" for key, text in lines.items())])

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw on `ax`, or on a new figure, and return the axes.

        A path in space takes `frame`, "rotating" or "inertial", and `centre`, a body. It is then drawn in km.
        """
        from ..plots import figure_of

        return figure_of(self, ax, options)

    def view(self, *others: "Result", **options: Any) -> Any:
        """An interactive page of this and any other results, as `astro3b.view` gives. A notebook shows it inline."""
        from ..plots import view

        return view(self, *others, **options)

    def save(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write a file in the format that its suffix names.

        `astro3b.load` reads .json, and the NumPy archive that any other name gives. For other tools, a trajectory or a
        table can be .csv, and a dated trajectory .oem or .bsp, with the options `centre`, `name` and `naif_id`,
        and for an OEM `version`. A .html file is the page of `view`, with its options.
        """
        from ..io._results import save

        if os.fspath(path).lower().endswith((".html", ".htm")):
            self.view(**options).save(path)
        else:
            save(self, path, **options)

    def to_pandas(self, *, centre: str | None = None) -> Any:
        """A trajectory or a table as a `pandas.DataFrame`. It needs the `pandas` extra.

        Parameters
        ----------
        centre : str, optional
            For a dated trajectory: the body about which its states are given. By default, its model's centre.

        Returns
        -------
        pandas.DataFrame
            The columns and values that `save` writes to a .csv file, with NaN for a missing value.

        Raises
        ------
        ValueError
            If the result is no trajectory or table.

        Examples
        --------
        >>> import astro3b as a3
        >>> table = a3.propagate(a3.CR3BP.of("earth", "moon"), [0.5, 0, 0, 0.9], 1.0).to_pandas()
        >>> list(table.columns[:5])
        ['trajectory', 'time_days', 'x_km', 'y_km', 'z_km']
        """
        from ..io._pandas import to_pandas

        return to_pandas(self, centre)

    def to_xarray(self) -> Any:
        """A gridded or tabular result as an `xarray.Dataset`. It needs the `xarray` extra."""
        from ..io._xarray import to_xarray

        return to_xarray(self)


def summary_of(result: Result) -> dict[str, str]:
    """The lines of its printed form, for a result that holds it."""
    return result._summary()  # noqa: SLF001


def unchecked(kind: type[V], *values: Any) -> V:
    """A value from all its fields, in order. A frozen dataclass's own constructor costs as much as a short flight."""
    made = object.__new__(kind)
    made.__dict__.update(zip(kind.__match_args__, values))  # type: ignore[attr-defined]  # noqa: B905
    return made


def listed(array: np.ndarray) -> Any:
    if array.dtype.kind == "c":
        array = np.stack([array.real, array.imag], axis=-1)
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()
    return array.tolist()


class Rows(list[dict[str, Any]]):
    """The rows of a table, which keeps its headings even if it has no rows."""

    def __init__(self, headings: Iterable[str] = (), rows: Iterable[dict[str, Any]] = ()) -> None:
        super().__init__(rows)
        self.headings = list(headings)


def headings_of(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    return list(rows[0]) if rows else getattr(rows, "headings", [])


def rows_of(columns: dict[str, Any]) -> list[dict[str, Any]]:
    """A dictionary for each row, with None for NaN. A column with one value repeats it."""
    values = [listed(column) for column in np.broadcast_arrays(*columns.values())]
    return Rows(columns, (dict(zip(columns, row, strict=True)) for row in zip(*values, strict=True)))


def field_names(value: Any) -> list[str]:
    """Without those marked `OPTIONAL` that are None, so that files and checkpoints from before them stay the same."""
    return [f.name for f in dataclasses.fields(value) if f.metadata != OPTIONAL or getattr(value, f.name) is not None]


def unpack(value: Any, store: Callable[[np.ndarray, str], Any], path: str = "") -> Any:
    """Take a value apart. Each array is replaced by what `store` returns for it and its path."""
    if isinstance(value, Value):
        value = value._stored()  # noqa: SLF001
        names = field_names(value) + list(value._derived)  # noqa: SLF001
        return {"kind": value.kind} | {n: unpack(getattr(value, n), store, f"{path}/{n}") for n in names}
    if isinstance(value, tuple | list):
        return [unpack(item, store, f"{path}/{i}") for i, item in enumerate(value)]
    if isinstance(value, np.ndarray):
        return store(value, path)
    if isinstance(value, enum.Enum):
        return value.value
    if callable(value):
        raise ValueError("a function is not data, so no file can hold it")
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
