from itertools import pairwise

import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import astro3b as a3
from astro3b import transfers
from astro3b.transfers._planets._hyperbolas import hyperbolic


def orbit(planet, point, share=0.1):
    model = a3.CR3BP.of("sun", planet)
    return a3.orbits.lyapunov(model, point, amplitude_x=share * model.hill_radius)


@given(st.floats(-np.pi, np.pi), st.floats(0.3, 3), st.sampled_from([1, -1]), st.booleans())
@example(0.0, 1.0, 1, False)  # along the asymptote
@example(np.pi, 1.0, 1, False)  # opposite it
@example(np.pi, 1.0, -1, True)
def test_the_hyperbola_flown_has_the_excess_velocity(angle, speed, sense, capture):
    position, excess = 2 * np.exp(1j * angle), complex(speed)
    velocity, least = hyperbolic(1.0, position, excess, sense, capture)
    assume(least > 0.01)
    assert sense * (position.conjugate() * velocity).imag > -1e-12

    def kepler(_, state):
        return [state[1], -state[0] / abs(state[0]) ** 3]

    flight = solve_ivp(kepler, (0, -1e8 if capture else 1e8), [position, velocity], "DOP853", rtol=1e-11, atol=1e-11)
    assert abs(flight.y[1, -1] - excess) < 1e-5
    assert abs(flight.y[0]).min() == pytest.approx(least, rel=0.02)


def test_a_burn_along_a_circular_orbit_is_the_textbook_one():
    model, gm, radius = a3.CR3BP.of("sun", "earth"), a3.body("earth").gm_km3_s2, 7000.0
    angles, speed = np.linspace(0, 2 * np.pi, 20_000), np.sqrt(gm / radius)
    inertial = np.column_stack(
        [radius * np.cos(angles), radius * np.sin(angles), -speed * np.sin(angles), speed * np.cos(angles)]
    )
    states = a3.frames.from_inertial(model, model.from_km(inertial), 0.0, "earth")
    for capture in (False, True):
        least = transfers.hyperbolic_burn_mps(model, states, (1800, 2400), capture=capture).min()
        assert least == pytest.approx(1000 * (np.sqrt(9 + 2 * speed**2) - speed), abs=0.01)


def test_the_planet_pulls_with_no_indirect_term():
    model, state = (
        a3.PlanetPerturbed(1e-3, planet_mass=0.01, planet_distance=2.0, planet_phase=0.3),
        np.array([0.5, 0.5, 0, 0]),
    )
    offset = 2 * np.exp(1j * (0.3 + (2**-1.5 - 1) * 1.7)) - (0.5 + 0.5j)
    extra = model.derivative(state, 1.7) - a3.CR3BP(1e-3).derivative(state)
    assert complex(*extra[2:]) == pytest.approx(0.01 * offset / abs(offset) ** 3, abs=1e-15)


def test_the_moons_of_a_planet_serve_as_well(fortran):
    systems = [a3.CR3BP.of("jupiter", moon) for moon in ("europa", "ganymede")]
    ends = [a3.orbits.lyapunov(system, point, amplitude_x_km=1500) for point, system in enumerate(systems, 1)]
    assert transfers.between_planets(*ends, periapses=2).verify()


def test_later_periapses_trade_time_for_burn():
    start = orbit("mars", 2)
    found = transfers.manifold_burns(start, -2649, capture=True, periapses=3)
    assert (np.diff(found.delta_v_mps) <= 0).all() and found.days[-1] > found.days[0]
    sampled = found.periapses.states[found.periapses.number == 1]
    assert (
        0 <= transfers.hyperbolic_burn_mps(start.model, sampled, -2649, capture=True).min() - found.delta_v_mps[0] < 1
    )
    limited = transfers.manifold_burns(
        start, -2649, capture=True, periapses=3, min_altitude_km=20_000, max_days=found.days[0] + 50
    )
    assert (limited.altitude_km >= 20_000).all() and (limited.days <= found.days[0] + 50).all()


@pytest.mark.parametrize(
    ("ends", "options"),
    [
        ((("mars", 2), ("earth", 1)), {}),
        ((("venus", 1), ("earth", 2)), {"periapses": 1}),
        ((("earth", 1), ("jupiter", 2)), {"min_altitude_km": 1000}),
        ((("earth", 2, 0.09), ("venus", 1, 0.09)), {"hop": "both", "periapses": 1}),
    ],
)
def test_a_transfer_runs_from_orbit_to_orbit(fortran, ends, options):
    departure, arrival = (orbit(*end) for end in ends)
    design = transfers.between_planets(departure, arrival, **options)
    assert design.verify()
    for end, state in [(departure, design.legs[0].state0), (arrival, design.legs[-1].state1)]:
        assert (
            np.linalg.norm(end(np.linspace(0, end.period, 20_000)) - state, axis=1).min() < 3e-4 * end.model.hill_radius
        )
    # The burns are all the jumps in velocity that there are.
    jumps = []
    for a, b in pairwise(design.legs):
        centre = (b if isinstance(b.model, a3.CR3BP) else a).model.secondary.name
        jumps.append(
            1000 * np.linalg.norm((a.inertial_km(a.state1, a.t1, centre) - b.inertial_km(b.state0, b.t0, centre))[3:])
        )
    assert_allclose([jump for jump in jumps if jump > 1e-4], [burn.delta_v_mps for burn in design.burns], atol=1e-5)
    assert design.total_delta_v_mps < design.facts["first_escape_mps"] + design.facts["first_capture_mps"]
    assert len(design.burns) == (6 if "hop" in options else 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda em: transfers.between_planets(orbit("earth", 1), orbit("earth", 2)), "both orbits are at earth"),
        (
            lambda em: transfers.between_planets(orbit("mars", 1), a3.orbits.lyapunov(em, 1, jacobi=3.17)),
            "different primaries",
        ),
        (lambda em: transfers.between_planets(orbit("mars", 1), a3.orbits.halo(em, 1, jacobi=3.1)), "planar Lyapunov"),
        (lambda em: transfers.between_planets(orbit("earth", 1), orbit("mars", 2), max_days=10), "max_days=10"),
        (lambda em: transfers.manifold_burns(orbit("earth", 1), 3000, min_altitude_km=2e6), "min_altitude_km"),
    ],
)
def test_refusals_name_their_cause(em, call, message):
    with pytest.raises((ValueError, transfers.NoTransfer), match=message):
        call(em)


def test_the_manifolds_stay_at_their_planets():
    jupiter = a3.CR3BP.of("sun", "jupiter")
    ends = [
        a3.orbits.lyapunov(a3.CR3BP.of("sun", "earth"), 1, amplitude_x=1e-3),
        a3.orbits.lyapunov(jupiter, 2, amplitude_x=0.0068),
    ]
    capture = [leg for leg in transfers.between_planets(*ends).legs if leg.model == jupiter]
    path = np.vstack([leg.fly(dense=True).steps.states for leg in capture])
    assert np.hypot(path[:, 0] - 1 + jupiter.mu, path[:, 1]).max() < 2 * (jupiter.mu / 3) ** (1 / 3)


def test_decades_of_cruise_into_a_deep_well_still_verify(fortran):
    ends = [a3.CR3BP.of("sun", "neptune"), a3.CR3BP.of("sun", "mercury")]
    pair = [a3.orbits.lyapunov(model, 2 - i, amplitude_x=0.1 * model.hill_radius) for i, model in enumerate(ends)]
    design = a3.transfers.between_planets(*pair, periapses=2)
    assert design.verify()
    assert [burn.name for burn in design.burns] == ["escape", "capture"]
