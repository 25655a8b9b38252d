"""Finding the transit region of a section: first some points in it, then a lattice that outlines it."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._curves import own_axes
from ..events import Plane
from ..propagation import propagate
from ..sections import Section
from ._transit import Neck, Outcome

_FINEST = 1024  # lattice cells along each side


@dataclass(frozen=True)
class Question:
    """Which points of a section pass a neck before they come round to the section again."""

    section: Section
    neck: Neck
    duration: float
    inner: bool
    method: str = "taylor"

    def ask(self, points: Floats) -> tuple[Ints, Floats]:
        """The outcome and the time spent in the neck. A forbidden point, or one on the other side, is a miss."""
        states = self.section.states(points).reshape(-1, 4)
        flown = np.isfinite(states[:, 0]) & (self.neck.inner(states) == self.inner)
        outcome, dwell = np.full(len(states), Outcome.MISSED, np.int8), np.zeros(len(states))
        outcome[flown], _, dwell[flown] = self.neck.fly(
            states[flown], self.section.time, self.duration, self.inner, self.section.plane, method=self.method
        )
        return outcome.reshape(points.shape[:-1]), dwell.reshape(points.shape[:-1])

    def side(self, points: Floats) -> Floats:
        """As `bisect` takes it. An orbit still in the neck at the end is on the manifold, as nearly as can be told."""
        outcome = self.ask(points)[0]
        return np.where(outcome == Outcome.TRANSIT, 1.0, np.where(outcome == Outcome.LINGERING, 0.0, -1.0))

    def inside(self, points: Floats) -> Bools:
        return self.ask(points)[0] == Outcome.TRANSIT


def from_neck(question: Question, lift: float = 0.0, count: int = 20) -> Floats:
    """Points of the section that come from states crossing the neck's plane: a sketch of the tube's cut.

    With the Sun, the time and energy at the neck that match the section's are found by iteration.
    `lift` raises the energy at the neck, so that one too narrow to sample still gives a trace.
    """
    section, neck, model = question.section, question.neck, question.section.model
    side, heading = (each.ravel() for each in np.meshgrid(*[np.linspace(-0.95, 0.95, count)] * 2))
    rest = np.array([neck.model.libration_point(neck.number)[0], 0, 0, 0])
    stiffness = -model.derivative(rest + [0, 1e-3 * abs(neck.offset), 0, 0])[3] / (1e-3 * abs(neck.offset))
    onward = np.sign(neck.offset * question.duration) * (1 if question.inner else -1)
    times, energies = np.full(len(side), section.time), np.full(len(side), section.hamiltonian)
    points = np.empty((0, 2))
    for _ in range(4 if model._field[2] else 1):
        states = np.tile(rest, (len(side), 1))
        floor = model.hamiltonian(states, times)
        room = np.maximum(energies - floor, 0) + lift
        states[:, 1] = side * np.sqrt(2 * room / abs(stiffness))
        speed = np.sqrt(2 * np.maximum(floor + room - model.hamiltonian(states, times), 0))
        states[:, 2], states[:, 3] = onward * speed * np.cos(heading * np.pi / 2), speed * np.sin(heading * np.pi / 2)
        plane = section.plane
        crossing = Plane(plane.axis, plane.value, plane.direction, stop_after=1 if plane.axis == "x" else 4)
        hits = propagate(model, states, -question.duration, t0=times, tol=1e-9, events=crossing).events[0]
        good = np.flatnonzero(
            (neck.inner(hits.states) == question.inner) & (~neck.holds(hits.states) | (plane.axis == "x"))
        )
        index, first = np.unique(hits.index[good], return_index=True)
        arrivals, moments = hits.states[good[first]], hits.times[good[first]]
        points = section.points(arrivals)
        energies[index] = (floor + room)[index] + section.hamiltonian - model.hamiltonian(arrivals, moments)
        times[index] += section.time - moments
    return points


def _grid(count: int) -> Floats:
    return np.stack(np.meshgrid(*[np.linspace(-1, 1, count)] * 2, indexing="ij"), axis=-1)


def seeds(question: Question, window: Floats | None) -> Floats:
    """Points that transit, within the window if there is one. Empty if there are none."""

    def within(points: Floats) -> Floats:
        return points if window is None else points[((window[:, 0] <= points) & (points <= window[:, 1])).all(axis=1)]

    points = within(from_neck(question))
    if window is not None:
        points = np.vstack([points, window.mean(axis=1) + _grid(24).reshape(-1, 2) * np.diff(window)[:, 0] / 2])
    outcome, dwell = question.ask(points)
    if (outcome == Outcome.TRANSIT).sum() < 8:
        points = np.vstack([points, within(from_neck(question, lift=0.01 * question.neck.offset**2))])
        outcome, dwell = question.ask(points)
    # A narrow tube is surrounded by the orbits that linger longest, so close in on those.
    for _ in range(16):
        found = outcome == Outcome.TRANSIT
        if found.sum() >= 8 or np.count_nonzero(dwell) < 3:
            break
        best = np.argsort(-(dwell + 1e3 * found))[: min(24, np.count_nonzero(dwell))]
        centre, axes = points[best].mean(axis=0), own_axes(points[best])
        points = np.vstack([points[best], within(centre + 3 * _grid(20).reshape(-1, 2) @ axes)])
        outcome, dwell = question.ask(points)
    return points[outcome == Outcome.TRANSIT]


def _around(points: Floats, margin: float) -> tuple[Floats, Floats]:
    """The centre and the half sides of a box on a cloud's own axes, `margin` times as large as the cloud."""
    centre, axes = points.mean(axis=0), own_axes(points)
    return centre, axes * margin * abs((points - centre) @ np.linalg.inv(axes)).max(axis=0)[:, None].clip(1)


def rays(question: Question, known: Floats) -> list[tuple[Floats, Floats]]:
    """For each closed edge of the region around the known points, ordered pairs of an inside and an outside point.

    A lattice on the cloud's own axes is flown only near the edge, and halved until the region is thick on it.
    """
    from contourpy import contour_generator
    from scipy import ndimage

    if len(known) < 3:
        known = known[0] + 1e-9 * _grid(2).reshape(-1, 2)
    centre, axes = _around(known, 1.6)
    square = np.ones((3, 3), bool)

    def place(nodes: Floats | Ints, size: int) -> Floats:
        return centre + (nodes * 2 / size - 1) @ axes

    size, inside, flown = 32, np.zeros((33, 33), bool), np.zeros((33, 33), bool)
    for _ in range(40):
        nodes = np.rint((np.linalg.solve(axes.T, (known - centre).T).T + 1) * size / 2).astype(int).clip(0, size)
        seeded = np.zeros_like(inside)
        seeded[tuple(nodes.T)] = True
        for turn in range(4 * size):  # flood outward from the edge until it is surrounded by flown nodes
            edge = inside & ~ndimage.binary_erosion(inside, square)
            wanted = ndimage.binary_dilation(edge | (seeded & ~inside), square, iterations=1 + min(turn, 3)) & ~flown
            if not wanted.any():
                break
            inside[wanted], flown[wanted] = question.inside(place(np.argwhere(wanted), size)), True
        if inside[[0, -1]].any() or inside[:, [0, -1]].any():  # the region runs off the lattice
            centre, axes = _around(np.vstack([known, place(np.argwhere(inside), size)]), 2.5)
            inside, flown = np.zeros_like(inside), np.zeros_like(inside)
            continue
        core = ndimage.binary_erosion(inside)
        whole = ndimage.binary_dilation(inside, square)[seeded].all() and core.sum() > 0.5 * inside.sum()
        if (whole and ndimage.label(inside)[1] == ndimage.label(core, square)[1]) or size == _FINEST:
            break
        size *= 2
        finer, again = np.zeros((2, size + 1, size + 1), bool)
        finer[::2, ::2], again[::2, ::2] = inside, flown
        inside, flown = (
            finer | ndimage.binary_dilation(ndimage.binary_closing(finer, square), mask=~again) & ~again,
            again,
        )
    else:
        raise RuntimeError("the transit region has no bounds on this section; shorten the duration")

    found = []
    lines = [np.asarray(line)[:-1] for line in contour_generator(z=inside.T * 1.0, line_type="Separate").lines(0.5)]
    for line in lines:
        low, high = np.floor(line + 0.25), np.ceil(line - 0.25)
        first = inside[tuple(low.astype(int).T)][:, None]
        if len(low) >= max(12, 0.03 * max(map(len, lines))):  # smaller specks are crumbs of a tail thinner than a cell
            found.append((place(np.where(first, low, high), size), place(np.where(first, high, low), size)))
    return found
