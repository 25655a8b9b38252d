"""Points of a section that transit. Most are found from the other end: by flying states in the neck back to it."""

import numpy as np

from ..._base._arrays import Bools, Floats
from ..._numerics._curves import own_axes
from ...events import Plane
from ...models._offers import has_jacobi
from ...propagation import propagate
from .._transit import Outcome
from ._question import Question

_ENOUGH = 8  # points, to give a region a direction and a size
_TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-7)  # of each iteration; the points need only fall in the region
_MOST_WIDENINGS = 12  # each more than doubles the cloud
_CLOSINGS, _LEADERS = 16, 24  # rounds of closing in on a narrow tube, and the points that lead each


def within(window: Floats | None, points: Floats) -> Bools:
    if window is None:
        return np.ones(len(points), bool)
    low, high = window.T
    return ((low <= points) & (points <= high)).all(axis=1)


def in_box(box: Floats, count: int, random: np.random.Generator) -> Floats:
    """Random points of a box whose rows are the ranges of the two coordinates."""
    low, high = box.T
    return random.uniform(low, high, (count, 2))


def from_neck(question: Question, count: int, random: np.random.Generator, lift: float = 0.0) -> Floats:
    """Points of the section that come from states crossing the plane x = x_L in the neck.

    The states are spread evenly over the opening in (y, vy). The flow keeps that area, so the points are spread evenly
    over the whole transit region, however thin or broken it is. With the Sun, the time and the energy in the neck
    that match the section's are found by iteration. `lift` raises that energy, so that a neck too narrow to sample
    still gives a trace.
    """
    section, neck, model = question.section, question.neck, question.section.model
    radius, angle = np.sqrt(random.random(count)), random.uniform(0, 2 * np.pi, count)
    across = radius * np.cos(angle)  # y, as a share of the opening's half width
    slant = radius * np.sin(angle) / np.sqrt(1 - across**2)  # vy, as a share of the speed
    onward = np.sign(neck.offset * question.duration) * (1 if question.inner else -1)
    crossing = Plane(section.plane.axis, section.plane.value, section.direction, 1 if section.y is None else 6)

    times, energies = np.full(count, section.time), np.full(count, section.hamiltonian)
    points = np.empty((0, 2))
    for tol in _TOLERANCES[-1:] if has_jacobi(model) else _TOLERANCES:
        states = np.tile([*neck.model.libration_point(neck.number)[:2], 0, 0], (count, 1))
        floor = model.hamiltonian(states, times)
        room = np.maximum(energies - floor, 0) + lift
        states[:, 1] += across * _half_width(question, room)
        speed = np.sqrt(2 * np.maximum(floor + room - model.hamiltonian(states, times), 0))
        states[:, 2], states[:, 3] = onward * speed * np.sqrt(1 - slant**2), speed * slant

        hits = propagate(model, states, -question.duration, t0=times, tol=tol, events=crossing).events[0]
        counts = np.flatnonzero((neck.inner(hits.states) == question.inner) & ~question.in_neck(hits.states))
        index, first = np.unique(hits.index[counts], return_index=True)
        arrivals, moments = hits.states[counts[first]], hits.times[counts[first]]
        points = section.points(arrivals)
        energies[index] = (floor + room)[index] + section.hamiltonian - model.hamiltonian(arrivals, moments)
        times[index] += section.time - moments
    return np.unique(points, axis=0)  # with no room in the neck, all are one


def _half_width(question: Question, room: Floats) -> Floats:
    """How far from the axis an orbit with that much energy above the libration point's can cross the neck."""
    neck, section = question.neck, question.section
    x, middle, _ = neck.model.libration_point(neck.number)
    y = abs(neck.offset) * np.sqrt(neck.gates[1] ** 2 - 1) * np.linspace(0, 1, 60)  # as far as the outer gate
    walls = [
        section.model.hamiltonian(np.column_stack([x + 0 * y, middle + side, 0 * y, 0 * y]), section.time)
        for side in (y, -y)
    ]
    rise = np.maximum.accumulate((walls[0] + walls[1]) / 2 - walls[0][0])
    return np.interp(np.sqrt(room), np.sqrt(rise), y)


def seeds(question: Question, window: Floats | None, count: int, random: np.random.Generator) -> Floats:
    """Points that transit, within the window if there is one. Empty if none is found."""

    def kept(points: Floats) -> Floats:
        return points[within(window, points)]

    points = kept(from_neck(question, count, random))
    if window is not None:
        points = np.vstack([points, in_box(window, count, random)])
    outcome, dwell = question.ask(points)
    if np.count_nonzero(outcome == Outcome.TRANSIT) < _ENOUGH:
        points = np.vstack([points, kept(from_neck(question, count, random, lift=0.01 * question.neck.offset**2))])
        outcome, dwell = question.ask(points)
    # A narrow tube is surrounded by the orbits that linger longest, so close in on those.
    for _ in range(_CLOSINGS):
        found = outcome == Outcome.TRANSIT
        if np.count_nonzero(found) >= _ENOUGH or np.count_nonzero(dwell) < 3:
            break
        leaders = points[np.lexsort([-dwell, ~found])[: min(_LEADERS, np.count_nonzero(dwell))]]
        around = leaders.mean(axis=0) + random.uniform(-3, 3, (400, 2)) @ own_axes(leaders)
        points = np.vstack([leaders, kept(around)])
        outcome, dwell = question.ask(points)
    return _widened(question, points[outcome == Outcome.TRANSIT], window, random)


def _widened(question: Question, known: Floats, window: Floats | None, random: np.random.Generator) -> Floats:
    """The known points, or wider ones if they fill a speck of the region. Their spread sets the lattice's cells."""
    for _ in range(_MOST_WIDENINGS if len(known) >= _ENOUGH else 0):
        # An ellipse that the points filled would hold a fifth of these.
        around = known.mean(axis=0) + random.uniform(-4, 4, (48, 2)) @ own_axes(known)
        inside = question.inside(around) & within(window, around)
        if inside.mean() < 0.8:
            break
        known = around[inside]
    return known
