"""What can be traced is traced rightly, and what cannot is named."""

import json
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

import astro3b as a3

STATE = np.array([0.3, -0.4, 0.5])
MATRIX = np.arange(9.0).reshape(3, 3) / 7
TABLE = np.linspace(0, 1, 5)


def accumulated(t, s):
    total = np.zeros_like(s)
    total[1] = t
    total += s
    total *= s[0]
    return total


TRACEABLE = {
    "arithmetic": lambda t, s: (2 - s) / (3 + s[0]) * -t + 1 / s + (+s),
    "powers": lambda t, s: [s[1] ** 3, 2 ** s[0], s[0] ** s[2] + s[1] ** -2 + s[1] ** 0],
    "roots": lambda t, s: [np.sqrt(s[0]), np.cbrt(s[1]), np.hypot(1.0, s[1])],
    "the root of an even power keeps its sign": lambda t, s: [
        np.sqrt(s[1] ** 6),
        np.sqrt(s[1] * -s[0]),
        (-s[1]) ** 1.5,
    ],
    "whole arrays": lambda t, s: np.exp(s) + np.sin(s * t) + np.arctan2(s, s[::-1]) + np.square(s),
    "logarithms": lambda t, s: [
        np.log(s[0]) + np.log2(s[2]),
        np.log10(t) + np.log1p(s[1]),
        np.expm1(s[1]) + np.exp2(t),
    ],
    "angles": lambda t, s: np.tan(s) + np.arcsin(s) - 2 * np.arccos(s) + np.arctan(s) + np.radians(np.degrees(s[0])),
    "hyperbolic": lambda t, s: np.sinh(s) + np.cosh(s) + np.tanh(s) + np.arcsinh(s) + np.arctanh(s) + np.arccosh(2 + s),
    "vectors": lambda t, s: np.cross(s, [0, 1, 2]) / np.linalg.norm(s) + MATRIX @ s * (s @ s) + np.dot(s, MATRIX),
    "a norm along an axis": lambda t, s: np.linalg.norm(np.outer(s, [1, 2]), axis=1),
    "sums": lambda t, s: np.sum(s**2) + np.polyval([1, 2, 3], s) + s.mean() + np.prod(s) + sum(s),
    "in place": accumulated,
    "constants": lambda t, s: (0, 1.5, np.float32(2)),
    "integers and flags": lambda t, s: s * np.array([1, 2, 3]) * True,
}


@pytest.mark.parametrize("function", TRACEABLE.values(), ids=TRACEABLE)
def test_a_formula_has_the_values_and_slopes_of_its_function(fly, function):
    system = a3.Equations(function, 3)
    assert_allclose(system.derivative(STATE, 0.7), function(0.7, STATE.copy()), rtol=1e-13)

    moment, nudges = 1e-7, 1e-6 * np.eye(3)
    slopes = (fly(system, STATE, moment, t0=0.7, stm=True).stm - np.eye(3)) / moment
    differences = [np.subtract(function(0.7, STATE + each), function(0.7, STATE - each)) / 2e-6 for each in nudges]
    assert_allclose(slopes, np.transpose(differences), rtol=1e-4, atol=1e-4)


def branches(t, s):
    if s[0] > 0:
        return s
    return -s


def fills_zeros(t, s):
    rates = np.zeros(3)
    rates[0] = s[1]
    return rates


@pytest.mark.parametrize(
    ("function", "line", "advice"),
    [
        (branches, "if s[0] > 0:", "np.tanh"),
        (lambda t, s: np.where(t < 1, s, 0), "np.where", "Crossing"),
        (lambda t, s: max(s[0], 0) * s, "max(", "smooth switch"),
        (lambda t, s: np.maximum(s, 0), "np.maximum", "smooth switch"),
        (lambda t, s: math.sin(t) * s, "math.sin(t)", "np.sin for math.sin"),
        (fills_zeros, "rates[0] = s[1]", "np.array"),
        (lambda t, s: abs(s), "abs(s)", "corner"),
        (lambda t, s: np.sqrt(s[0] ** 2) * s, "np.sqrt", "corner"),
        (lambda t, s: np.interp(t, TABLE, TABLE) * s, "np.interp", "polyval"),
        (lambda t, s: CubicSpline(TABLE, TABLE)(s[0]) * s, "CubicSpline", "np"),
        (lambda t, s: TABLE[int(t)] * s, "TABLE[int(t)]", "polyval"),
        (lambda t, s: t % 1 * s, "t % 1", "polyval"),
        (lambda t, s: s * np.inf, "np.inf", "finite"),
        (lambda s, t: [s[1], -s[0], 0], "s[1]", "time first"),
        (lambda t, s: s[0] ^ 2, "^ 2", "**"),
        (lambda t, s: np.zeros(3).__iadd__(s), "np.zeros", "zeros_like"),
        (lambda t, s: np.linalg.solve(np.eye(3), s), "solve", "np.linalg.inv"),
        (lambda t, s: a3.Hill().derivative(np.append(s, t)), "derivative", "a function of astro3b"),
        (lambda t, s: s * 1j, "1j", "real number"),
    ],
)
def test_an_untraceable_function_is_refused_with_its_line_and_what_to_write(function, line, advice):
    with pytest.raises(TypeError, match="cannot be traced at line") as error:
        a3.Equations(function, 3)
    place, _, cause = str(error.value).rpartition("`:")
    assert "test_tracing.py" in place
    assert line in place
    assert advice in cause


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: a3.Equations(lambda t, s: s[:2], 3), r"must return 3 numbers, but .* shape \(2,\)"),
        (lambda: a3.Equations(lambda t, s: None, 3), "lack a return"),
        (lambda: a3.Equations(lambda s: s, 3), r"called with \(t, state\)"),
        (lambda: a3.Equations("x + 1", 3), "must be a function"),
        (lambda: a3.Equations(lambda t, s: s, 101), "at most 100"),
        (lambda: a3.Perturbed(a3.Hill(), potential=lambda t, r: r), "must return one number"),
        (lambda: a3.Perturbed(a3.Hill(), potential=lambda t, r: 1 / (r[0] - r[0])), "not finite"),
        (lambda: a3.Crossing(lambda t, s: sum(np.sin(k * s[0]) for k in range(2000))), "up to 5,000 operations"),
    ],
)
def test_a_wrong_function_is_named(build, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build()


def test_a_function_is_called_once_whatever_is_done_with_it(em):
    calls = []
    model = a3.Perturbed(em, potential=lambda t, r: calls.append(t) or 0.01 * r[0])
    a3.propagate(model, [0.5, 0, 0, 0.9], 1.0, stm=True, events=a3.Periapsis())
    model.libration_jacobi(1)
    assert len(calls) == 1


def test_a_formula_near_the_limit_is_flown():
    def nested(t, s):
        value = s[0]
        for _ in range(1600):
            value = np.sin(value) * 0.999 + 1e-4
        return [value]

    flight = a3.propagate(a3.Equations(nested, 1), [1.0], 1e-3, stm=True)
    assert flight.state[0] == pytest.approx(1 + 1e-3 * nested(0, [1.0])[0], abs=1e-10)


@pytest.mark.parametrize(
    "instruction", [["state", 9], ["add", 0, 99], ["system", 0], ["sin", -1], ["power", 0, "x"], ["constant", None], 3]
)
def test_a_file_with_a_wrong_instruction_is_refused(tmp_path, instruction):
    a3.propagate(a3.Equations(lambda t, s: np.sin(s), 1), [1.0], 1.0).save(tmp_path / "flight.json")
    document = json.loads((tmp_path / "flight.json").read_text("utf-8"))
    document["model"]["rates"]["instructions"][-1] = instruction
    (tmp_path / "flight.json").write_text(json.dumps(document), "utf-8")
    with pytest.raises(ValueError, match=r"damaged.*instruction 1"):
        a3.load(tmp_path / "flight.json")
