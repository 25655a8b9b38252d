"""Following a family of tori from the periodic orbit or the libration point at its heart, by ever larger sizes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ._curve import Conditions, Curve

FEWEST_POINTS, MOST_POINTS = 15, 127
ACCURACY = 1e-10  # the invariance error of a result, in the model's units; a tenth of what is promised
_ON_THE_WAY = 1e-5  # in Hill radii: that of a curve which only leads to the next
_MOST_STEPS = 200
_FINEST_STEP = 0.01  # of the size reached
# A torus whose two frequencies are in a simple ratio breaks up. Before a failed step is shortened, these longer ones
# are tried, to land beyond that gap.
_LEAPS = (1.0, 1.5)


class Growth:
    """`conditions(size)` fix the member of that size. `heart` has size 0, and `mode` is its points' slope by size."""

    def __init__(self, heart: Curve, mode: np.ndarray, conditions: Callable[[float], Conditions], step: float) -> None:
        self._mode, self._conditions, self._step = mode, conditions, step
        self.sizes, self.curves, self.end = [0.0], [heart], ""

    def reach(self, size: float, advance: Callable[[float], None] = lambda _: None) -> bool:
        """Follow the family to that size. If it cannot, `end` says why."""
        for _ in range(_MOST_STEPS):
            last = self.sizes[-1]
            if last >= size or self.end:
                break
            for leap in _LEAPS if last and last + self._step < size else _LEAPS[:1]:
                wanted = min(last + leap * self._step, size)
                if found := self.member(wanted, _ON_THE_WAY * self.curves[0].model.hill_radius):
                    self.sizes.append(wanted)
                    self.curves.append(found)
                    self._step *= 1.5
                    advance(wanted - last)
                    break
            else:
                self._step = min(self._step, size - last) / 3
                crowded = len(self.curves[-1].points) > MOST_POINTS / 2
                if self._step < (5 if crowded else 1) * _FINEST_STEP * last or self._step < 1e-9:
                    self.end = f"needs over {MOST_POINTS} points" if crowded else "meets a resonance, or turns back"
        return self.sizes[-1] >= size

    def member(self, size: float, accuracy: float = ACCURACY, keep: bool = False) -> Curve | None:
        """With `keep`, later guesses start from it too."""
        curve = refined(self._guess(size), self._conditions(size), accuracy)
        if curve and keep:
            others = [i for i, each in enumerate(self.sizes) if each == 0 or abs(each / size - 1) > 1e-3]
            self.sizes, self.curves = (
                [self.sizes[i] for i in others] + [size],
                [self.curves[i] for i in others] + [curve],
            )
        return curve

    def _guess(self, size: float) -> Curve:
        """By the polynomial through the nearest members; at first by the linear mode."""
        if len(self.curves) == 1:
            return replace(self.curves[0], points=self.curves[0].points + size * self._mode)
        nearest = np.argsort(abs(np.array(self.sizes) - size))[:3]
        sizes, count = np.array(self.sizes)[nearest], max(len(self.curves[i].points) for i in nearest)
        weights = np.linalg.solve(np.vander((sizes - size) / np.ptp(sizes), increasing=True).T, np.eye(len(sizes))[0])
        curves = [self.curves[i].with_points(count) for i in nearest]
        points = np.tensordot(weights, [each.points for each in curves], 1)
        period, rotation = (weights @ [(each.period, each.rotation) for each in curves]).tolist()
        return replace(curves[0], points=points, period=period, rotation=rotation)


def refined(guess: Curve, conditions: Conditions, accuracy: float = ACCURACY) -> Curve | None:
    """The invariant curve, with as many points as the accuracy needs."""
    for _ in range(6):
        curve = guess.solved(conditions)
        if curve is None or (error := curve.error()) < accuracy:
            return curve
        if len(curve.points) == MOST_POINTS:
            break
        guess = curve.with_points(_points_needed(curve, error, accuracy))
    return None


def _points_needed(curve: Curve, error: float, accuracy: float) -> int:
    """The harmonics fall off geometrically, so the error says how many more it takes."""
    harmonics = abs(np.fft.rfft(curve.points, axis=0)).max(axis=1)
    orders = len(harmonics) - 1
    decay = max(np.log(harmonics[1] / max(harmonics[-2:].max(), 1e-300)) / (orders - 1.5), 0.1)
    more = np.clip(np.ceil(np.log(3 * error / accuracy) / decay), 2, 2 * orders)
    return int(min(2 * (orders + more) + 1, MOST_POINTS))
