"""The nodes of a lunar transfer, and where they fall on real dates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base._arrays import Bools, Floats
from .._shooting._chain import KICK, Chain, anchors, chain_of, node_times
from ..events import Periapsis
from ..models import Bicircular
from ..transfers import Transfer
from ._frames import pair_motion, triad
from ._solar_system import Ephemeris

_CLOSE = {"primary": 0.25, "secondary": 0.08}  # a periapsis nearer than this is a node
_WITH_SECONDARY = 0.3  # a node nearer than this moves with it


@dataclass(frozen=True, eq=False)
class Sketch:
    """A design's nodes, timed from its departure. Their coordinates are on the rotating axes of their own instant
    if they are about the secondary, and on those of the arrival if they are about the primary."""

    name: str
    times: Floats
    local: Floats
    kicks: Floats
    secondary: Bools
    polar: Bools
    sun_angle: float | None  # at the arrival, if the design leans on the Sun
    inserted: bool

    def launches(self, model: Ephemeris, first: float, last: float) -> Floats:
        """The times of launch at which the Sun's tide is as in the design: those in the window, or else the nearest
        on either side. The tide is the same with the Sun opposite, so one comes each fortnight."""
        if self.sun_angle is None:
            return np.array([(first + last) / 2])
        grid = np.arange(first - 4.0, last + 4.0, 0.02)
        large, small = pair_motion(model, grid + self.times[-1])
        sun = model.position("sun", grid + self.times[-1]) - large[:, 0]
        x, y, _ = (sun[:, None] @ triad(*(small - large)[:, :2].swapaxes(0, 1)))[:, 0].T
        turned = np.exp(2j * (np.arctan2(y, x) - self.sun_angle))
        found = grid[1:][(turned.imag[:-1] * turned.imag[1:] <= 0) & (turned.real[1:] > 0)]
        inside = (first <= found) & (found <= last)
        return found[inside] if inside.any() else np.append(found[found < first][-1:], found[found > last][:1])

    def chain(self, model: Ephemeris, launch: float) -> tuple[Chain, Floats]:
        times = launch + self.times
        axes = anchors(model, times, np.ones(len(times), bool))[1]
        real = (self.local.reshape(-1, 2, 3) @ axes[-1].T).reshape(-1, 6)
        chain, unknowns = chain_of(
            model, times, np.where(self.secondary[:, None], self.local, real), self.secondary, self.polar
        )
        unknowns[:, KICK] = self.kicks @ axes[-1].T
        return chain, unknowns


def sketch(design: Transfer, model: Ephemeris) -> Sketch:
    last, names = design.legs[-1], [getattr(model, role).name for role in ("primary", "secondary")]
    edges = np.cumsum([0, *(leg.days for leg in design.legs)])
    passes = []
    for leg, edge in zip(design.legs, edges, strict=False):
        for within, name in zip(_CLOSE.values(), names, strict=True):
            if leg.model.has(name.lower()):
                hits = leg.fly(events=Periapsis(name, within_km=within * model.units.length_km)).events[0]
                passes += list(edge + (hits.times - leg.t0) * leg.model.time_days)
    burns = [burn.day for burn in design.burns if 1e-6 < burn.day < edges[-1] - 1e-6]
    close = [day for day in passes if np.abs(np.append(edges[[0, -1]], burns) - day).min() > 0.02 * model.time_days]
    days = node_times(np.sort([0, *close, *burns, edges[-1]]), 0.9 * model.time_days)
    flights = [leg.fly(dense=True) for leg in design.legs]

    def seen(days: Floats) -> Floats:
        """About the primary, in the frame that the legs share and the ephemeris's units: shape (n, 2, 3)."""
        rows = []
        for day in days:
            i = np.clip(np.searchsorted(edges, day) - 1, 0, len(design.legs) - 1)
            leg = design.legs[i]
            time = leg.t0 + (day - edges[i]) / leg.model.time_days
            rows.append(leg.inertial_km(flights[i](min(time, leg.t1)), time, names[0]))
        return model.from_km(np.array(rows)).reshape(-1, 2, 3)

    kicked = (abs(days[:, None] - burns) < 1e-9).any(axis=1)
    states = seen(days - 1e-9 * kicked)
    kicks = np.zeros((len(days), 3))
    if kicked.any():
        kicks[kicked] = (seen(days[kicked] + 1e-9) - states[kicked])[:, 1]
    clock = last.t1 - (edges[-1] - days) / last.model.time_days
    at_rest = np.tile([*last.model.position("secondary"), 0, 0, 0], (len(days), 1))
    moon = model.from_km(last.inertial_km(at_rest, clock, names[0])).reshape(-1, 2, 3)
    axes = triad(moon[:, 0], moon[:, 1])
    secondary = np.linalg.norm((states - moon)[:, 0], axis=1) < _WITH_SECONDARY
    local = np.where(secondary[:, None, None], (states - moon) @ axes, states @ axes[-1]).reshape(-1, 6)
    polar = (abs(days[:, None] - [0, *close, edges[-1]]) < 1e-9).any(axis=1)
    far = np.linalg.norm(states[:, 0], axis=1).max() > 1.5
    inserted = design.burns[-1].name == "insertion"
    angle = _sun_angle(design, axes[-1]) if far else None
    return Sketch(design.name, days / model.time_days, local, kicks @ axes[-1], secondary, polar, angle, inserted)


def _sun_angle(design: Transfer, axes: Floats) -> float | None:
    first, last = design.legs[0], design.legs[-1]
    if isinstance(last.model, Bicircular):
        return float(last.model.sun_angle(last.t1))
    if not first.model.has("sun"):
        return None
    time = first.t0 + design.flight_days / first.model.time_days
    sun: Any = [*first.model.position("sun"), 0, 0, 0]
    x, y, _ = first.inertial_km(sun, time, "secondary")[:3] @ axes
    return float(np.arctan2(y, x))
