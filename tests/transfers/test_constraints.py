"""A user's own constraints, in `between` and on real dates."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import astro3b as a3
from astro3b.transfers import EndConstraint, NoTransfer, Parking, between
from astro3b.transfers._between._request import request_of

ENDS = Parking("earth", 300), Parking("earth", 5000)


class RadialSpeed(EndConstraint):
    def __init__(self, at="arrival", lower=-np.inf, upper=np.inf):
        self.at, self.lower, self.upper = at, lower, upper

    def value(self, end):
        up = end.position_km("earth")
        return (up * end.velocity_mps("earth")).sum(axis=1) / np.linalg.norm(up, axis=1)


class BurnAlongTheTrack(RadialSpeed):
    def value(self, end):
        velocity = end.velocity_mps("earth")
        return (end.burn_mps * velocity).sum(axis=1) / np.linalg.norm(velocity, axis=1)


class SunAngle(EndConstraint):
    def value(self, end):
        sun, earth = end.position_km("sun"), end.position_km("earth")
        return np.degrees(np.arctan2(np.linalg.norm(np.cross(sun, earth), axis=1), (sun * earth).sum(axis=1)))


def two_body_cost_mps(em, climb_mps):
    """Of the cheapest conic from the lower orbit that crosses the upper one at that radial speed."""
    low, high = (em.orbit_radius("earth", end.altitude_km) for end in ENDS)
    mass, climb = em.mass("earth"), climb_mps / em.speed_mps

    def cost(first_climb):
        # Equal energy and angular momentum at the two radii give that momentum.
        squares = 2 * mass * (1 / low - 1 / high) + climb**2 - first_climb[0] ** 2
        momentum = np.sqrt(squares / (low**-2 - high**-2))
        departure = np.hypot(first_climb[0], momentum / low - np.sqrt(mass / low))
        return departure + np.hypot(climb, momentum / high - np.sqrt(mass / high))

    return minimize(cost, [0.1], method="Nelder-Mead").fun * em.speed_mps


@pytest.fixture(scope="module")
def climbing():
    return between(*ENDS, 0.06, max_burns=2, constraints=[RadialSpeed(lower=600)], effort=0.05)


def test_a_bound_that_binds_gives_the_two_body_optimum(em, climbing):
    assert RadialSpeed().value_of(climbing) == pytest.approx(600, abs=1e-6)
    assert climbing.total_delta_v_mps == pytest.approx(two_body_cost_mps(em, 600), abs=0.02)  # the Moon's tide
    assert climbing.total_delta_v_mps > two_body_cost_mps(em, 0) + 100
    assert climbing.verify()


@settings(max_examples=2)
@given(st.floats(200, 900))
def test_a_value_can_be_held_at_the_departure_of_the_way_back(em, speed):
    held = RadialSpeed("departure", -speed, -speed)
    found = between(*ENDS[::-1], 0.06, max_burns=2, constraints=held, effort=0.05)
    assert held.value_of(found) == pytest.approx(-speed, abs=1e-6)
    assert found.total_delta_v_mps == pytest.approx(two_body_cost_mps(em, speed), abs=0.02)


def test_the_burn_that_a_constraint_sees_is_the_recorded_one(climbing):
    departure = climbing.burns[0].delta_v_mps
    # The burn is all but along the track, so rounding can put its part there above the whole.
    assert 0.99 * departure < BurnAlongTheTrack("departure").value_of(climbing) < (1 + 1e-14) * departure
    assert BurnAlongTheTrack().value_of(climbing) < climbing.burns[1].delta_v_mps - 100


def test_the_transition_obeys_constraints(climbing):
    sun_angle = SunAngle()
    sun_angle.lower = sun_angle.upper = 100.0
    constraints = iter([RadialSpeed(lower=600), sun_angle])
    real = a3.ephemeris.transition(climbing, "2027-03-14", window_days=0, constraints=constraints)
    date = real.burn_table.dates[-1]
    from_sun, from_earth = (real.state_km(date, centre=body)[:3] for body in ("sun", "earth"))
    cosine = from_sun @ from_earth / np.linalg.norm(from_sun) / np.linalg.norm(from_earth)
    assert np.degrees(np.arccos(cosine)) == pytest.approx(100, abs=1e-3)  # a date is rounded to a millisecond
    assert sun_angle.value_of(real) == pytest.approx(100, abs=1e-6)
    assert RadialSpeed().value_of(real) > 600 - 1e-6
    assert real.verify()


def test_a_constraint_that_cannot_be_met_is_named(climbing):
    impossible = SunAngle()
    impossible.lower = 190.0
    with pytest.raises(NoTransfer, match=r"before SunAngle ≥ 190 was met.*looser constraints"):
        a3.ephemeris.transition(climbing, "2027-03-14", constraints=[impossible])
    with pytest.raises(NoTransfer, match=r"before SunAngle ≥ 190 was met.*without constraints, there is"):
        between(*ENDS, 0.06, model=a3.Bicircular.of("earth", "moon"), constraints=[impossible], effort=0.05)


def test_a_request_with_constraints_can_be_sent_to_another_process():
    request = request_of(*ENDS, 0.06, constraints=[RadialSpeed(lower=600)])
    assert pickle.loads(pickle.dumps(request)).constraints[0].lower == 600


class Vector(RadialSpeed):
    def value(self, end):
        return end.burn_mps


class IsClimbing(RadialSpeed):
    def value(self, end):
        return super().value(end) > 0


class Undefined(RadialSpeed):
    def value(self, end):
        return super().value(end) * np.nan


class LeastSunAngle(SunAngle):
    lower = 30.0


@pytest.mark.parametrize(
    ("constraint", "error", "message"),
    [
        (RadialSpeed, TypeError, r"write RadialSpeed\(\)"),
        (np.sin, TypeError, "subclass of EndConstraint"),
        (RadialSpeed(), ValueError, "needs a lower or an upper bound"),
        (RadialSpeed(lower=2, upper=1), ValueError, "both in order"),
        (RadialSpeed("end", lower=1), ValueError, "RadialSpeed.at"),
        (Vector(lower=1), ValueError, "one number for each trial"),
        (IsClimbing(lower=1), ValueError, "changes smoothly"),
        (RadialSpeed(lower=None, upper="fast"), TypeError, "RadialSpeed.upper"),
        (LeastSunAngle(), ValueError, "(?s)sun.*the constraint LeastSunAngle"),
    ],
)
def test_a_faulty_constraint_is_refused_before_the_search(constraint, error, message):
    with pytest.raises(error, match=message):
        between(*ENDS, 0.06, constraints=[constraint])


def test_a_fault_that_shows_later_is_named_too(climbing):
    with pytest.raises(NoTransfer, match="the value for Undefined ≤ 1 is not a number"):
        a3.ephemeris.transition(climbing, "2027-03-14", constraints=[Undefined(upper=1)])
    with pytest.raises(ValueError, match="one number for each trial"):
        Vector().value_of(climbing)
    with pytest.raises(TypeError, match="not a Front"):
        RadialSpeed().value_of(a3.transfers.Front((climbing,)))


def test_neither_a_checkpoint_nor_an_orbit_takes_constraints(em, tmp_path):
    with pytest.raises(ValueError, match="constraint of your own has changed"):
        between(*ENDS, 0.06, constraints=[RadialSpeed(lower=1)], checkpoint=tmp_path / "job")
    with pytest.raises(ValueError, match="constraints is for a transfer"):
        a3.ephemeris.transition(a3.orbits.dro(em, period=1.0), "2027-01-01", 1, constraints=[LeastSunAngle()])
