"""The loop itself, on an iterate of two unknowns whose steps are written out here."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from astro3b._numerics._newton import newton
from astro3b._numerics._stops import NotConverged, Stop, tally_of


@dataclass(frozen=True)
class Point:
    equations: object
    x: np.ndarray

    @property
    def error(self):
        return float((self.equations(self.x)[0] ** 2).sum())

    @property
    def stop(self):
        return Stop.CONVERGED if self.error < 1e-24 else None

    def stepped(self):
        values, jacobian = self.equations(self.x)
        step = np.linalg.solve(jacobian, -values)
        return replace(self, x=self.x + step)


def no_root(x):
    return x * x + 1, np.diag(2 * x)


def test_convergence_is_quadratic():
    def square_of_two(x):
        return x * x - 2, np.diag(2 * x)

    start = Point(square_of_two, np.array([1.0]))
    errors = [newton(start, count).last.x[0] - np.sqrt(2) for count in (2, 3, 4)]
    assert np.divide(errors[1:], np.square(errors[:-1])) == pytest.approx(1 / (2 * np.sqrt(2)), rel=0.01)


@pytest.mark.parametrize(("start", "stop"), [(0.0, Stop.SINGULAR), (0.3, Stop.OUT_OF_ITERATIONS)])
def test_a_failure_says_why(start, stop):
    outcome = newton(Point(no_root, np.array([start])), 10)
    assert outcome.stop == stop
    with pytest.raises(NotConverged, match=stop.reason):
        outcome.checked()


def test_reasons_are_tallied_with_the_commonest_first():
    assert tally_of(["it fell", "it fell"]) == "it fell"
    assert tally_of(["it rose", "it fell", "it fell"]) == "in 2, it fell; in 1, it rose"
    assert len({stop.reason for stop in Stop}) == len(Stop)
