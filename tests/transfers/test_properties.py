"""Laws of transfers."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import astro3b as a3
from astro3b import transfers
from astro3b.transfers import Leg, Parking, Transfer

EM = a3.CR3BP.of("earth", "moon")
SEARCHES = settings(max_examples=settings().max_examples // 15)
MIRROR = np.array([1, -1, 1, -1, 1, -1])


def mirrored(transfer):
    """Its image in the x–z plane, which is flown in reverse."""
    legs = [Leg(leg.model, -leg.t1, -leg.t0, leg.state1 * MIRROR, leg.state0 * MIRROR) for leg in transfer.legs[::-1]]
    burns = [
        replace(burn, day=transfer.flight_days - burn.day, vector_mps=tuple(-MIRROR[3:] * burn.vector_mps))
        for burn in transfer.burns[::-1]
    ]
    return Transfer("its image", tuple(legs), tuple(burns))


@st.composite
def passes_of_the_moon(draw):
    """A transfer of one burn, made at a hyperbolic perilune; and that perilune's altitude and day."""
    altitude_km, excess, days = draw(st.floats(50, 5000)), draw(st.floats(0.3, 1.5)), draw(st.floats(0.5, 1.5))
    angle, tilt, gain = draw(st.floats(0, 6.3)), draw(st.floats(0, 3.1)), draw(st.floats(-0.002, 0.05))
    radius, duration = EM.orbit_radius("moon", altitude_km), days / EM.time_days
    outward = np.array([np.cos(angle), np.sin(angle), 0])
    along = np.cos(tilt) * np.cross([0, 0, 1], outward) + np.sin(tilt) * np.array([0, 0, 1])
    speed = np.sqrt(excess**2 + 2 * EM.mu / radius)
    before, after = (
        a3.frames.from_inertial(EM, np.append(radius * outward, each * along), 0.0, "moon")
        for each in (speed, speed * (1 + gain))
    )
    first, last = (a3.propagate(EM, s, t, tol=1e-15).state for s, t in [(before, -duration), (after, duration)])
    vector = (after - before)[3:] * EM.speed_mps
    burn = transfers.Burn("flyby 1", days, float(np.linalg.norm(vector)), tuple(vector))
    legs = Leg(EM, -duration, 0.0, first, before), Leg(EM, 0.0, duration, after, last)
    return Transfer("a pass", legs, (burn,)), altitude_km, days


@given(passes_of_the_moon())
def test_a_flyby_is_listed_once_with_its_day_and_altitude(case):
    transfer, altitude_km, day = case
    for each in (transfer, mirrored(transfer)):
        (flyby,) = each.flybys
        assert (flyby.body, flyby.day, flyby.altitude_km) == ("moon", pytest.approx(day), pytest.approx(altitude_km))


@given(passes_of_the_moon())
def test_the_mirror_image_of_a_transfer_is_a_transfer(fortran, case):
    assert mirrored(case[0]).verify()


@given(passes_of_the_moon(), st.integers(0, 2), st.floats(0.02, 10))
def test_verify_sees_any_burn_that_is_misreported(fortran, case, axis, error_mps):
    (burn,) = case[0].burns
    vector = np.array(burn.vector_mps) + error_mps * np.eye(3)[axis]
    misreported = replace(burn, vector_mps=tuple(vector), delta_v_mps=float(np.linalg.norm(vector)))
    assert not replace(case[0], burns=(misreported,)).verify()


@cache
def halo():
    return a3.orbits.halo(EM, 1, amplitude_z_km=15_000)


@SEARCHES
@given(st.floats(0, 1), st.floats(0.3, 1.0), st.integers(0, 99))
def test_a_short_hop_costs_what_its_mirror_image_does(phase, days, seed):
    """Between two states that are this close in time, two burns have one solution, which each search must find."""
    start = halo()(phase * halo().period)
    end = a3.propagate(EM, start + [0, 0, 0, 0.02, -0.01, 0.01], days / EM.time_days).state + [0, 0, 0, 0, 0.02, 0]
    options = {"model": EM, "max_burns": 2, "effort": 0.05, "seed": seed}
    there, image = (
        transfers.between(*ends, days, **options) for ends in [(start, end), (end * MIRROR, start * MIRROR)]
    )
    assert there.total_delta_v_mps == pytest.approx(image.total_delta_v_mps, rel=1e-3)
    assert there.total_delta_v_mps < (np.linalg.norm([0.02, 0.01, 0.01]) + 0.02) * EM.speed_mps * 1.001


@given(
    st.sampled_from(["earth", "moon"]),
    st.floats(100, 5000),
    st.one_of(st.none(), st.floats(0, 180)),
    st.sampled_from([None, 9000]),
)
def test_a_parking_orbit_is_reached_from_itself_with_no_burn(fortran, body, altitude_km, tilt, apoapsis_km):
    orbit = Parking(body, altitude_km, tilt, apoapsis_km)
    transfer = transfers.between(orbit, replace(orbit, inclination_deg=None), 3)
    assert transfer.burns == ()
    assert transfer.verify()


@given(st.lists(st.sampled_from(["venus", "earth", "mars", "jupiter"]), min_size=2, max_size=2, unique=True))
def test_hohmanns_way_back_is_his_way_there_reversed(planets):
    there, back = (transfers.hohmann(*(a3.CR3BP.of("sun", each) for each in way)) for way in (planets, planets[::-1]))
    assert back.days == pytest.approx(there.days, rel=1e-3)
    assert_allclose(
        np.abs([back.arrival_excess_mps, back.departure_excess_mps]),
        np.abs([there.departure_excess_mps, there.arrival_excess_mps]),
        rtol=1e-2,
    )


@given(st.floats(0, 6.3), st.floats(0.005, 0.05), st.floats(-3, 3), st.floats(-3, 3), st.floats(200, 3000))
def test_a_capture_is_an_escape_in_the_mirror(angle, radius, vx, vy, excess_mps):
    state = np.array([1 - EM.mu + radius * np.cos(angle), radius * np.sin(angle), vx, vy])
    escape = transfers.hyperbolic_burn_mps(EM, state, excess_mps)
    capture = transfers.hyperbolic_burn_mps(EM, state * [1, -1, -1, 1], excess_mps, capture=True)
    assert_allclose(capture, escape, rtol=1e-7)
