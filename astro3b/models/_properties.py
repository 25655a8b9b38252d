"""What a user's force or potential keeps of a model's symmetries, integral and period.

The formula shows whether it depends on time, and at which rates. The rest is tried at some scattered states.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from .._base._arrays import Floats
from .._formulas._algebra import Algebra, parts_first
from .._formulas._formula import Formula
from ._interface import Model
from ._offers import Feature, Forcing, forcing_of, offers
from ._zonal import Zonal

# The signs that each symmetry gives to x, y and z, and to time.
_REFLECTIONS = {"xz": ([1, -1, 1], -1), "x": ([1, -1, -1], -1), "plane": ([1, 1, -1], 1)}
_ROUNDING = 1e-12  # of the terms' own size. A symmetry that is broken by less is as good as kept
_MOST_CYCLES = 64  # of the slowest term, in the period that all terms share


class Wave(NamedTuple):
    """The angle rate · t + phase."""

    rate: float
    phase: float


class Offer(NamedTuple):
    """Of a perturbed model. `lacks` gives the cause of each feature that the perturbation has taken away."""

    features: Feature
    mirrors: tuple[str, ...]
    forcing: Forcing | None
    lacks: tuple[tuple[Feature, str], ...]


def offer_of(model: Model, potential: Formula | None, force: Formula | None, zonals: tuple[Zonal, ...]) -> Offer:
    """That of a named model with those terms added."""
    places = tuple(float(model.position(role)[0]) for role in ("primary", "secondary") if model.has(role))
    trial = _Trial(potential, force, places)
    if not trial.is_finite():
        raise ValueError("the potential or the force is not finite at any state tried; look for a division by zero")
    timed = [formula for formula in (potential, force) if formula and formula.uses_time]
    pear_shaped = any(degree % 2 and value for zonal in zonals for degree, value in zonal.harmonics)

    lacks = {Feature.POINT_MASSES: "this tool is built on point masses alone"}
    if not trial.does_no_work():
        lacks[Feature.JACOBI_INTEGRAL] = "its force= does work. If that force has a potential, give potential= instead"
    if timed or not offers(model, Feature.STEADY):
        lacks[Feature.JACOBI_INTEGRAL] = lacks[Feature.STEADY] = "it depends on time"
    if pear_shaped or not trial.keeps_the_plane():
        lacks[Feature.INVARIANT_PLANE] = "it pulls a state out of the plane z = 0"
    if pear_shaped or not trial.keeps("plane"):
        lacks[Feature.NORTH_LIKE_SOUTH] = "its north and south differ"

    forcing = _forcing_of(model, timed, trial)
    if forcing is None and Feature.STEADY in lacks:
        lacks[Feature.PERIODIC_FORCING] = "no period was found that all its terms share"
    moment = forcing.mirror_time if forcing and forcing.rate else 0.0
    kept = {
        "xz": trial.keeps("xz", moment),
        "x": not pear_shaped and trial.keeps("x", moment),
        "planar": Feature.INVARIANT_PLANE not in lacks and trial.keeps("xz", moment, planar=True),
    }
    if Feature.STEADY in lacks:
        lacks[Feature.FAMILIES] = "it depends on time. Its .circular has families, whose orbits carry brings over"
    elif Feature.JACOBI_INTEGRAL in lacks and not any(kept.values()):
        lacks[Feature.FAMILIES] = f"it has no mirror symmetry, and {lacks[Feature.JACOBI_INTEGRAL]}"

    features = model._features | (Feature.PERIODIC_FORCING if forcing else Feature.NONE)  # noqa: SLF001
    for feature in lacks:
        features &= ~feature
    return Offer(features, tuple(name for name in kept if kept[name]), forcing, tuple(lacks.items()))


def _forcing_of(model: Model, timed: list[Formula], trial: "_Trial") -> Forcing | None:
    """The period that the model and the `timed` formulas share, and if possible a time of symmetry."""
    own = forcing_of(model) if offers(model, Feature.PERIODIC_FORCING) else None
    if own is None and not (timed and offers(model, Feature.STEADY)):
        return None
    waves = [Wave(-own.rate, own.phase)] if own and own.rate else []
    waves += _waves_in(timed)
    if not waves:
        return None if timed or own is None else own._replace(parameter=None)
    rate = _common_rate(waves)
    if rate is None or not trial.repeats_after(2 * math.pi / rate):
        return None
    first = waves[0]
    step = math.pi if own else math.pi / 2  # a sine is symmetric about its peak
    count = round(2 * math.pi * abs(first.rate) / rate / step)
    moments = [(turn * step - first.phase) / first.rate for turn in range(count)]
    moment = next((each for each in moments if trial.keeps("xz", each, planar=True)), moments[0])
    return Forcing("the terms that depend on time" if timed or own is None else own.title, None, rate, rate * moment)


class _Trial:
    """A user's terms at some states: near each body at many distances, and all over the frame."""

    def __init__(self, potential: Formula | None, force: Formula | None, places: tuple[float, ...]) -> None:
        self._potential = potential
        self._force = force
        self._times, self._states = _scattered(places)

    def is_finite(self) -> bool:
        return bool(np.isfinite(self._terms(self._times, self._states)).all(axis=1).any())

    def keeps(self, symmetry: str, moment: float = 0.0, planar: bool = False) -> bool:
        """One of `_REFLECTIONS`. Those that reverse time do so about that moment."""
        signs, time_sign = _REFLECTIONS[symmetry]
        states = self._states * [1, 1, not planar, 1, 1, not planar]
        reflected = self._terms(moment + time_sign * self._times, states * np.r_[signs, time_sign * np.array(signs)])
        return _agree(self._terms(moment + self._times, states), reflected * [1, *signs])

    def keeps_the_plane(self) -> bool:
        """Whether nothing pulls a state in the plane z = 0 out of it."""
        states = self._states * [1, 1, 0, 1, 1, 0]
        terms = self._terms(self._times, states)
        if not _agree(terms, terms * [1, 1, 1, 0]):
            return False
        if self._potential is None:
            return True
        nudge = np.array([0, 0, 1e-7])  # so small that a term in z³ is lost in rounding, and one in z is not
        above, below = (self._potential.at(self._times, states[:, :3] + sign * nudge) for sign in (1, -1))
        return _agree(above, below, 4 * np.finfo(float).eps)

    def does_no_work(self) -> bool:
        """Whether the force is across the velocity, as a magnetic one is."""
        if self._force is None:
            return True
        powers = self._force.at(self._times, self._states) * self._states[:, 3:]
        return _agree(powers, powers - powers.sum(axis=1, keepdims=True))

    def repeats_after(self, period: float) -> bool:
        later = self._terms(self._times + period, self._states)
        return _agree(self._terms(self._times, self._states), later, 1e-9)  # the angles grow by whole turns

    def _terms(self, times: Floats, states: Floats) -> Floats:
        """The potential and the force, side by side."""
        terms = np.zeros((len(states), 4))
        if self._potential is not None:
            terms[:, :1] = self._potential.at(times, states[:, :3])
        if self._force is not None:
            terms[:, 1:] = self._force.at(times, states)
        return terms


def _agree(first: Floats, second: Floats, rounding: float = _ROUNDING) -> bool:
    """Row by row, where both are defined. A row whose terms cancel is held to the size of a usual one."""
    defined = np.isfinite(first).all(axis=1) & np.isfinite(second).all(axis=1)
    if not defined.any():
        return False
    sizes = abs(first[defined]).max(axis=1)
    usual = np.sort(sizes)[len(sizes) // 2]  # np.median would take longer to load than all else takes to do
    return bool((abs(first - second)[defined].max(axis=1) <= rounding * np.maximum(sizes, usual)).all())


@cache
def _scattered(places: tuple[float, ...]) -> tuple[Floats, Floats]:
    count = 96
    # Multiples of the roots of primes fill the cube evenly, and are the same with every version of numpy.
    numbers: Floats = 2 * (np.outer(np.arange(1.0, count + 1), np.sqrt([2, 3, 5, 7, 11, 13, 17])) % 1) - 1
    states = numbers[:, :6].copy()
    states[:, :3] *= np.geomspace(1e-4, 3, count)[:, None]
    states[count // 2 :: 2, :3] = 1.5 * numbers[count // 2 :: 2, :3]
    states[:, 0] += np.resize(np.repeat(places, 2), count)
    return 3 * numbers[:, 6], states


def _waves_in(formulas: Sequence[Formula]) -> list[Wave]:
    """The angles of the sines and cosines that grow evenly with time."""
    algebra = Algebra(7)
    time = algebra.inputs[6]
    outputs = [output for each in formulas for output in algebra.read(each, time, algebra.inputs, {})]
    waves = []
    for function in parts_first(outputs, {}):
        if function.kind in ("sin", "cos"):
            rate, phase, waiting = 0.0, 0.0, [(function.parts[0][0], 1.0)]
            for part, weight in waiting:  # it grows by the terms of each sum
                rate += weight * (part is time)
                if part.kind == "sum":
                    phase += weight * part.constant
                    waiting += [(term, weight * coefficient) for term, coefficient in part.parts]
            if rate:
                waves.append(Wave(rate, phase))
    return waves


def _common_rate(waves: Sequence[Wave]) -> float | None:
    """The greatest of which all their rates are whole multiples, if there is one."""
    slowest = min(abs(wave.rate) for wave in waves)
    ratios = [abs(wave.rate) / slowest for wave in waves]
    fractions = [Fraction(ratio).limit_denominator(_MOST_CYCLES) for ratio in ratios]
    cycles = math.lcm(*(fraction.denominator for fraction in fractions))
    if cycles > _MOST_CYCLES or not np.allclose(ratios, np.array(fractions, float), rtol=1e-11, atol=0):
        return None
    return slowest / cycles
