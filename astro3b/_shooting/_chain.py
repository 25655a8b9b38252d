"""Multiple shooting: nodes that are flown both ways to meet their neighbours halfway.

A node is a row of unknowns: six coordinates, its time, and an impulse. The coordinates are about the primary on
ICRF axes, or about the secondary on axes that turn with it. They are Cartesian, except at a close periapsis, where
they are the logarithm of the radius, the speed, the flight-path angle, and Euler's z-x-z angles from a `base`. So a
change of time or of orientation is nearly linear everywhere.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base._arrays import Bools, Floats
from .._engine._status import Status
from ..ephemeris._frames import pair_motion, triad
from ..ephemeris._solar_system import Ephemeris
from ..propagation import propagate

RADIUS, SPEED, SLOPE, NODE, TILT, ARGUMENT, TIME = range(7)
KICK = slice(7, 10)
WIDTH = 10
TOL = 1e-14

_UPRIGHT = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])  # a base from which the tilt is 90°, far from its poles


@dataclass(frozen=True, eq=False)
class Chain:
    """What stays the same while the unknowns change. `scale` is 0 for an unknown that is held."""

    model: Ephemeris
    secondary: Bools  # (n,)
    polar: Bools  # (n,)
    base: Floats  # (n, 3, 3)
    scale: Floats  # (n, WIDTH)
    low: Floats
    high: Floats

    def states(self, unknowns: Floats) -> Floats:
        """The model's states before the impulses, for unknowns of shape (..., n, WIDTH)."""
        local = unknowns[..., :6].reshape(*unknowns.shape[:-1], 2, 3).copy()
        apsis = unknowns[..., self.polar, :]
        slope, zero = apsis[..., SLOPE], 0 * apsis[..., SLOPE]
        vectors = [np.exp(apsis[..., RADIUS]), zero, zero, np.sin(slope), np.cos(slope), zero]
        own = np.stack(vectors, axis=-1).reshape(*slope.shape, 2, 3)
        own[..., 1, :] *= apsis[..., SPEED, None]
        for column, (i, j) in [(ARGUMENT, (0, 1)), (TILT, (1, 2)), (NODE, (0, 1))]:
            turned = (own[..., i] + 1j * own[..., j]) * np.exp(1j * apsis[..., column, None])
            own[..., i], own[..., j] = turned.real, turned.imag
        local[..., self.polar, :, :] = own @ self.base[self.polar].swapaxes(1, 2)
        origins, axes = anchors(self.model, unknowns[..., TIME], self.secondary)
        return (origins + local @ axes.swapaxes(-1, -2)).reshape(*unknowns.shape[:-1], 6)

    def halves(self, unknowns: Floats, meetings: Floats, slopes: bool = False, **options: Any) -> tuple[Floats, Any]:
        """Where each node but the last gets to forward, and each but the first backward: shape (..., 2, n − 1, 6),
        with NaN for a flight that fails. With `slopes`, also the derivatives of those by the nodes' unknowns."""
        before = self.states(unknowns)
        after = before + np.concatenate([0 * unknowns[..., KICK], unknowns[..., KICK]], axis=-1)
        starts = np.stack([after[..., :-1, :], before[..., 1:, :]], axis=-3)
        times = np.stack([unknowns[..., :-1, TIME], unknowns[..., 1:, TIME]], axis=-2)
        flat, spans = starts.reshape(-1, 6), (meetings - times).ravel()
        flight = propagate(self.model, flat, spans, t0=times.ravel(), stm=slopes, tol=TOL, max_steps=2000, **options)
        ends = np.where((flight.status == Status.FINISHED)[:, None], flight.state, np.nan).reshape(starts.shape)
        if not slopes:
            return ends, None
        nudges = 1e-5 * np.eye(WIDTH)[: TIME + 1].reshape(-1, *[1] * (unknowns.ndim - 1), WIDTH)
        ahead, behind = self.states(unknowns + np.stack([nudges, -nudges]))
        chart = np.moveaxis((ahead - behind) / 2e-5, 0, -1)
        by_node = np.zeros((*starts.shape, WIDTH))
        by_node[..., : TIME + 1] = np.stack([chart[..., :-1, :, :], chart[..., 1:, :, :]], axis=-4)
        by_node[..., TIME] -= self.model.derivative(flat, times.ravel()).reshape(starts.shape)
        by_node[..., 0, :, 3:, KICK] = np.eye(3)
        return ends, flight.stm.reshape(*starts.shape, 6) @ by_node


def anchors(model: Ephemeris, times: Floats, secondary: Bools) -> tuple[Floats, Floats]:
    """For each node, its body's position and velocity, shape (..., 2, 3), and its axes as columns."""
    distinct, place = np.unique(times, return_inverse=True)
    large, small = (motion[:, :2] for motion in pair_motion(model, distinct))
    axes = triad(*(small - large).swapaxes(0, 1))[place.reshape(times.shape)]
    chosen, place = secondary[:, None, None], place.reshape(times.shape)
    return np.where(chosen, small[place], large[place]), np.where(chosen, axes, np.eye(3))


def chain_of(
    model: Ephemeris, times: Floats, local: Floats, secondary: Bools, polar: Bools, size: float = 1.0
) -> tuple[Chain, Floats]:
    """A chain and its unknowns, from the nodes' Cartesian coordinates. `size` is that of the whole trajectory."""
    unknowns = np.column_stack([local, times, np.zeros((len(times), 3))])
    position, velocity = local[polar, :3], local[polar, 3:]
    radius, speed = np.linalg.norm(position, axis=1), np.linalg.norm(velocity, axis=1)
    slope = np.arcsin((position * velocity).sum(axis=1) / (radius * speed))
    unknowns[polar, :6] = np.column_stack([np.log(radius), speed, slope, 0 * slope, np.pi / 2 + 0 * slope, 0 * slope])
    base = np.zeros((len(times), 3, 3))
    base[polar] = triad(position, velocity) @ _UPRIGHT
    scale = np.tile([size] * 6 + [1.0, 0, 0, 0], (len(times), 1))
    scale[polar, :6] = [1, size, 0, 1, 1, 1]
    bounds = np.full(scale.shape, np.inf)
    return Chain(model, secondary, polar, base, scale, -bounds, bounds), unknowns


def node_times(anchored: Floats, spacing: float) -> Floats:
    """Those times, and others between them so that no two neighbours are more than `spacing` apart."""
    counts = np.maximum(np.ceil(np.diff(anchored) / spacing), 2)
    return np.interp(np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), anchored)


def meetings(unknowns: Floats) -> Floats:
    return (unknowns[:-1, TIME] + unknowns[1:, TIME]) / 2
