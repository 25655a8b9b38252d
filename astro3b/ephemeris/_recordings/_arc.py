"""A table of states about one centre, and its interpolation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base._arrays import Bools, Floats, Ints, positions, velocities
from ..._base._records import Value
from ._breaks import breaks_km
from ._polynomials import polynomial_at_zero, spaced_rows

_HERMITE_ROWS, _LAGRANGE_ROWS = 4, 8  # both give degree 7
_SHORT_STEP = 0.02  # of the span of a polynomial's rows; there, positions say too little of the velocity


@dataclass(frozen=True, eq=False)
class Arc(Value, kind="recorded_arc"):
    """On ICRF axes, in km and seconds of TDB from J2000. `states_km` has three columns if there are no velocities.

    `breaks_km` is the mismatch after each row but the last, or 0 where the rows join smoothly.
    A state is interpolated from `window` rows, with their velocities if `hermite`, and only within `usable`.
    With `as_spice` they are simply the nearest rows, since that is how an SPK file defines its trajectory.
    """

    centre: str
    seconds: Floats
    states_km: Floats
    breaks_km: Floats
    usable: tuple[float, float]
    window: int
    hermite: bool
    as_spice: bool = False

    @property
    def own_seconds(self) -> Floats:
        """Of the rows that are usable."""
        return self.seconds[np.clip(self.seconds, *self.usable) == self.seconds]

    def at(self, seconds: Floats, across: bool = False) -> Floats:
        """States from the nearest rows on the same side of every break; with `across`, from the two beside one."""
        count = len(self.seconds)
        row = np.clip(np.searchsorted(self.seconds, seconds, "right") - 1, 0, count - 1)
        nearest = self.nearest_row(seconds)
        edges = np.concatenate([[0], 1 + np.flatnonzero(self.breaks_km), [count]])
        piece = np.searchsorted(edges, nearest, "right") - 1
        low, high = edges[piece], edges[piece + 1]
        if across:
            within = self.in_a_break(seconds)
            low, high = np.where(within, row, low), np.where(within, row + 2, high)
        if self.as_spice:
            sizes = np.minimum(high - low, self.window)
            first = np.clip(np.where(sizes % 2, nearest - sizes // 2, row + 1 - sizes // 2), low, high - sizes)
            windows = first[:, None] + np.arange(sizes.max(initial=1))
        else:
            windows, sizes = spaced_rows(self.seconds, row, low, high, self.window, before=self.window // 2 - 1)
        states = np.empty((len(seconds), 6))
        for size in np.unique(sizes):
            chosen = sizes == size
            rows = windows[chosen, :size]
            states[chosen] = self._interpolated(self.seconds[rows] - seconds[chosen, None], self.states_km[rows])
        return states

    def _interpolated(self, offsets: Floats, states: Floats) -> Floats:
        if not self.hermite:
            values, rates = polynomial_at_zero(offsets, states)
            return values if states.shape[-1] == 6 else np.hstack([values, rates])
        place, velocity = polynomial_at_zero(offsets, positions(states), velocities(states))
        if not self.as_spice and offsets.shape[1] > 2:
            short = offsets[:, 1] - offsets[:, 0] < _SHORT_STEP * np.ptp(offsets, axis=1)
            velocity[short] = polynomial_at_zero(offsets[short], velocities(states[short]))[0]
        return np.hstack([place, velocity])

    def nearest_row(self, seconds: Floats) -> Ints:
        return np.rint(np.interp(seconds, self.seconds, np.arange(len(self.seconds)))).astype(int)

    def in_a_break(self, seconds: Floats) -> Bools:
        """A date that is within a printed millisecond of a row is that row's."""
        row = np.clip(np.searchsorted(self.seconds, seconds, "right") - 1, 0, len(self.seconds) - 1)
        on_a_row = abs(self.seconds[self.nearest_row(seconds)] - seconds) <= 1e-3
        return (np.append(self.breaks_km, 0)[row] > 0) & ~on_a_row


def tabulated(centre: str, seconds: Any, states_km: Any, usable: tuple[float, float] = (-np.inf, np.inf)) -> list[Arc]:
    """Rows as a text file gives them. A date that comes twice, as at a burn, starts a new arc."""
    seconds, states = np.array(seconds, float), np.array(states_km, float)
    if (np.diff(seconds) <= 0).all():
        seconds, states = seconds[::-1], states[::-1]
    if (np.diff(seconds) < 0).any():
        raise ValueError(f"its dates are out of order at row {np.argmax(np.diff(seconds) < 0) + 2} of a segment")
    arcs, hermite = [], states.shape[1] == 6
    for rows in np.split(np.arange(len(seconds)), 1 + np.flatnonzero(np.diff(seconds) == 0)):
        span = max(usable[0], seconds[rows[0]]), min(usable[1], seconds[rows[-1]])
        breaks = breaks_km(seconds[rows], states[rows])
        window = _HERMITE_ROWS if hermite else _LAGRANGE_ROWS
        if span[0] <= span[1]:
            arcs.append(Arc(centre, seconds[rows], states[rows], breaks, span, window, hermite))
    return arcs
