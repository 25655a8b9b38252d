"""Stays, joins, dated ends, free returns, disposals and liftoffs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import astro3b as a3
from astro3b.ephemeris import Site, State, between, disposal, free_return, launch_period, transition
from astro3b.transfers import NoTransfer, Parking, Spacecraft
from astro3b.transfers._between._mirror import mirrored_state, mirrored_transfer

LEO, LLO = Parking("earth", 200), Parking("moon", 100)
EARTH = a3.body("earth")


def end_km(real, side, centre):
    """Before the first burn, or after the last."""
    leg = real.legs[side]
    return leg.model.to_km((real.end_state if side else real.start_state) - leg.model.state(centre, leg.times[side]))


def test_a_stay_goes_on_from_the_arrival_with_no_jump(mission, ideal_nrho, fortran):
    assert mission.verify()
    assert mission.flight_days - mission.arrival_day == pytest.approx(25)
    assert (mission.transfer.end, mission.stay.start) == (mission.arrival, mission.arrival)
    assert mission.transfer.verify()
    assert mission.stay.revolutions == pytest.approx(25 / ideal_nrho.period_days)
    # Fortran flies from the end of the transfer, with no patch point, into the stay.
    arrival = mission.transfer.time_span[1]
    flown = fortran(mission.model, mission.transfer.end_state, 2.0, t0=arrival).state
    assert mission.model.to_km(flown - mission(arrival + 2.0)) == pytest.approx(np.zeros(6), abs=1e-3)
    distances_km = np.linalg.norm(mission.stay.state_km(mission.stay.elements().dates[1:-1:5], "moon")[:, :3], axis=1)
    assert 3000 < distances_km.min() < distances_km.max() < 73_000


def test_a_constraint_on_the_arrival_is_judged_where_the_stay_begins(mission):
    class Distance(a3.transfers.EndConstraint):
        at = "arrival"
        lower = 0.0

        def value(self, end):
            return np.linalg.norm(end.position_km("moon"), axis=1)

    assert Distance().value_of(mission) == pytest.approx(np.linalg.norm(mission.state_km(mission.arrival, "moon")[:3]))


def test_a_stay_under_thrust_keeps_the_mass_that_is_left(ascent, fortran):
    real = transition(ascent, "2027-03-14", window_days=0, stay_days=2, spacecraft=Spacecraft(1000, 4000, 320))
    assert real.verify()
    assert real.legs[-1].mass0_kg == pytest.approx(1000 - real.transfer.fuel_kg)
    assert real.stay.spacecraft is None
    runs = a3.ephemeris.corrections(real, 20, days=[0.2, 0.8])
    assert not runs.lost.any()
    assert runs.changes_mps.sum() == pytest.approx(runs.linear_mps.sum(), rel=0.4)


@settings(max_examples=settings().max_examples // 6)
@given(day=st.floats(0.01, 25.9))
def test_a_mission_that_is_cut_and_joined_is_the_same(mission, day):
    model = mission.model
    date = model.date(mission.time_span[0] + day / model.time_days)
    whole = mission.during(last=date).join(mission.during(date))
    times = np.linspace(*mission.time_span, 7)[1:-1]
    assert whole(times) == pytest.approx(mission(times), abs=1e-9)
    assert [burn.delta_v_mps for burn in whole.burns] == [burn.delta_v_mps for burn in mission.burns]
    assert whole.arrival_day == pytest.approx(mission.arrival_day)


def test_trajectories_that_do_not_meet_are_refused_with_their_gap(mission, gateway, ideal_nrho):
    other = transition(ideal_nrho, mission.arrival, days=3)
    gap = other.state_km(other.start, "moon") - end_km(mission.transfer, -1, "moon")
    with pytest.raises(ValueError, match=f"a gap of {np.linalg.norm(gap[:3]):,.1f} km and"):
        mission.transfer.join(other)
    with pytest.raises(ValueError, match=rf"a gap of 5\d\.\d\d days, from {mission.end} to {gateway.start}"):
        mission.join(gateway)
    with pytest.raises(ValueError, match="the other way round"):
        gateway.join(mission)


def test_a_rendezvous_ends_on_the_other_spacecraft_and_stays_with_it(gateway, tmp_path, fortran):
    real = between(LLO, gateway, 1, arrive=("2027-06-04", "2027-06-04T12:00"), stay_days=2, effort=0.05)
    assert real.verify()
    assert "2027-06-04T00" <= real.arrival <= "2027-06-04T12:00:00.000 UTC"
    assert end_km(real.transfer, -1, "moon") == pytest.approx(gateway.state_km(real.arrival, "moon"), abs=2e-3)
    # Its legs have two centres and two epochs, which every file must get right.
    dates = ["2027-06-03T23:00", "2027-06-05T12:00"]
    assert real.state_km(dates[1], "earth") == pytest.approx(gateway.state_km(dates[1], "earth"), abs=1e-5)
    real.save(tmp_path / "real.oem")
    assert a3.ephemeris.read(tmp_path / "real.oem").state_km(dates) == pytest.approx(real.state_km(dates), abs=2e-3)
    assert a3.ephemeris.read(tmp_path / "real.oem").compare(real).days[-1] == pytest.approx(real.flight_days)
    assert real.to_pandas().time_days.iloc[-1] == pytest.approx(real.flight_days)


def test_a_file_is_left_where_it_then_is(gateway, tmp_path, fortran):
    gateway.during("2027-06-03", "2027-06-05").save(tmp_path / "gateway.oem", centre="earth")
    real = between(
        a3.ephemeris.read(tmp_path / "gateway.oem"), LLO, 1, depart=("2027-06-04", "2027-06-04T06:00"), effort=0.05
    )
    assert real.verify()
    assert "2027-06-04T00" <= real.burn_table.dates[0] <= "2027-06-04T06:00:00.001 UTC"
    assert end_km(real, 0, "moon") == pytest.approx(gateway.state_km(real.start, "moon"), abs=2e-3)


def test_from_an_opm_to_the_geostationary_radius_costs_what_hohmann_says(files, fortran):
    start = State.from_elements("2027-01-01T00:00 TDB", periapsis_altitude_km=400, apoapsis_altitude_km=35_786)
    read = State.read(files.saved(files.xml([0.0], [start.state_km], "opm")))
    real = between(read, Parking("earth", 35_786), 0.3, gravity={"earth": 0}, effort=0.02)
    radius = EARTH.equator_km + 35_786
    at_apogee = start.state_km[4] * (EARTH.equator_km + 400) / radius
    assert real.total_delta_v_mps == pytest.approx(1000 * (np.sqrt(EARTH.gm_km3_s2 / radius) - at_apogee), abs=1.0)
    assert end_km(real, 0, "earth") == pytest.approx(start.state_km, abs=1e-6)
    assert real.verify()
    assert real.model.forces is None


def test_a_state_waits_for_its_window_and_the_wait_counts_as_flight_time(fortran):
    start = State.from_elements("2027-01-01", periapsis_altitude_km=400, apoapsis_altitude_km=35_786)
    real = between(start, Parking("earth", 35_786), 0.8, depart=("2027-01-01T12:00", "2027-01-01T18:00"), effort=0.02)
    assert real.verify()
    assert end_km(real, 0, "earth") == pytest.approx(start.state_km, abs=1e-6)
    assert real.burns[0].day >= 0.5 - 1e-8
    assert real.flight_days <= 0.8 + 1e-8
    assert real.total_delta_v_mps < 1470  # at the second apogee, and no dearer than at the first


def test_the_defaults_are_an_oblate_earth_and_no_pass_through_its_air(monkeypatch):
    asked = []

    def search(*_, **options):
        asked.append(options["min_altitude_km"])
        raise NoTransfer("none")

    monkeypatch.setattr(a3.transfers, "between", search)
    for start, altitudes in [(Parking("earth", 500), None), (Parking("earth", 170), {"moon": 30}), (LEO, 120)]:
        with pytest.raises(NoTransfer):
            between(start, LLO, 5, depart="2027-03", min_altitude_km=altitudes)
    assert asked == [{"earth": 200}, {"earth": 170, "moon": 30}, 120]
    # The node of a low orbit moves back at the rate that J2 gives.
    low = State.from_elements("2027-03-14", semi_major_axis_km=7000, eccentricity=0, inclination_deg=50, raan_deg=90)
    rate = (
        -1.5 * 1.08263e-3 * (EARTH.equator_km / 7000) ** 2 * np.sqrt(EARTH.gm_km3_s2 / 7000**3) * np.cos(np.radians(50))
    )
    assert low.coast(1).elements("2027-03-15").raan_deg - 90 == pytest.approx(np.degrees(rate * 86400), rel=0.02)


def test_a_design_under_the_sun_can_be_searched_backward_in_the_mirror(ideal_nrho, fortran):
    model, image = (a3.Bicircular.of("earth", "moon", sun_phase=phase) for phase in (0.7, -0.7))
    state = ideal_nrho(0.3)
    found = a3.transfers.between(mirrored_state(state), LLO, 1, model=image, effort=0.02)
    design = mirrored_transfer(found, model)
    assert design.verify()
    assert (design.legs[-1].t1, design.start) == (0, LLO)
    assert design.end_state == pytest.approx(state)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"depart": None}, "neither end has a date"),
        ({"arrive": "2027-05-01"}, "more than max_days=5"),
        ({"arrive": "2027-02"}, "leave no time"),
        ({"start": [7000, 0, 0, 0, 7.5, 0]}, "gives a vector its date"),
        ({"start": State("2027-04-01", [7000, 0, 0, 0, 7.5, 0])}, "before the date of the start"),
        ({"start": State("2027-02-01", [7000, 0, 0, 0, 7.5, 0])}, "counts from the state's date"),
        ({"stay_days": 1e5}, "stay_days must be"),
        ({"depart": "2700-01"}, "outside the span"),
    ],
)
def test_wrong_dates_and_ends_are_named_before_the_search(changes, cause, monkeypatch):
    monkeypatch.setattr(a3.transfers, "between", None)
    with pytest.raises((ValueError, TypeError), match=cause):
        between(**{"start": LEO, "end": LLO, "max_days": 5, "depart": "2027-03"} | changes)


def test_a_target_must_last_through_the_arrival_and_the_stay(gateway):
    with pytest.raises(ValueError, match="does not hold arrive on 2027-06-12T00:00:00 UTC and a stay of 5 days"):
        between(LLO, gateway, 1, arrive="2027-06-12", stay_days=5)


@given(
    eccentricity=st.floats(0.001, 0.95) | st.floats(1.05, 3),
    angles=st.tuples(st.floats(1, 179), st.floats(0, 359), st.floats(0, 359), st.floats(-170, 170)),
)
def test_a_state_from_elements_is_spices(eccentricity, angles):
    import spiceypy

    names = ("inclination_deg", "raan_deg", "argument_of_periapsis_deg", "mean_anomaly_deg")
    state = State.from_elements(
        "2027-03-14", periapsis_altitude_km=300, eccentricity=eccentricity, **dict(zip(names, angles, strict=True))
    )
    elements = [EARTH.equator_km + 300, eccentricity, *np.radians(angles), 0.0, EARTH.gm_km3_s2]
    assert state.state_km == pytest.approx(spiceypy.conics(elements, 0.0), rel=1e-9, abs=1e-6)


def test_any_two_of_size_and_shape_give_one_orbit():
    sizes = {"semi_major_axis_km": 20_000, "eccentricity": 0.5}
    sizes |= {"periapsis_altitude_km": 10_000 - EARTH.equator_km, "apoapsis_altitude_km": 30_000 - EARTH.equator_km}
    for first, second in [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)]:
        two = dict([[*sizes.items()][first], [*sizes.items()][second]])
        assert State.from_elements("2027-03-14", **two, true_anomaly_deg=180).state_km[0] == pytest.approx(-30_000)
    with pytest.raises(ValueError, match="no orbit has"):
        State.from_elements("2027-03-14", periapsis_altitude_km=900, apoapsis_altitude_km=500)
    with pytest.raises(ValueError, match="km/s, not m/s"):
        State("2027-03-14", [7e6, 0, 0, 0, 7500, 0])


@settings(max_examples=settings().max_examples // 10)
@given(day=st.integers(1, 28), flyby_km=st.floats(100, 10_000), inclination_deg=st.floats(30, 60))
def test_a_free_return_comes_home_by_itself(fortran, day, flyby_km, inclination_deg):
    real = free_return(f"2028-02-{day:02}", 185, flyby_km, 60, inclination_deg=inclination_deg)
    model = real.model
    events = [a3.Periapsis("moon", within=0.1), a3.Periapsis("earth", within=0.1)]
    flight = fortran(model, real(0.01), real.time_span[1], t0=0.01, events=events)
    for body, hits, altitude_km in zip(("moon", "earth"), flight.events, (flyby_km, 60), strict=True):
        distance = np.linalg.norm(hits.states[0, :3] - model.position(body, hits.times[0]))
        assert (distance - model.orbit_radius(body)) * model.length_km == pytest.approx(altitude_km, abs=0.01)
    assert [burn.name for burn in real.burns] == ["departure"]
    assert real.elements(real.start).inclination_deg == pytest.approx(inclination_deg)


def test_a_disposal_from_a_low_orbit_is_just_over_the_burn_that_grazes(fortran):
    orbit = State.from_elements("2027-03-01", periapsis_altitude_km=100, eccentricity=0, centre="moon").coast(0.1)
    end = disposal(orbit, "moon", 0.1, effort=0.1)
    moon = a3.body("moon")
    radius = moon.radius_km + 100
    grazing_mps = (
        1000 * np.sqrt(moon.gm_km3_s2 / radius) * (1 - np.sqrt(2 * moon.radius_km / (radius + moon.radius_km)))
    )
    assert grazing_mps < end.total_delta_v_mps < 2 * grazing_mps
    assert end.ground_track("moon", end.end).altitude_km == pytest.approx(1, abs=0.01)
    assert orbit.join(end).verify()
    assert a3.ephemeris.budget(orbit, disposal=end).total_delta_v_mps == end.total_delta_v_mps
    assert not a3.ephemeris.corrections(end, 5, injection_sigma_km=0.1, injection_sigma_mps=0.1).lost.any()
    with pytest.raises(ValueError, match="has no stay"):
        disposal(end)
    with pytest.raises(NoTransfer, match="no burn of up to 1 m/s"):
        disposal(orbit, "moon", 0.1, max_burn_mps=1, effort=0.01)


def test_a_liftoff_is_in_the_parking_orbits_plane_one_coast_before_the_departure():
    import erfa
    import spiceypy

    design = a3.transfers.between(LEO, LLO, 3, effort=0.01)
    period = launch_period(design, "2027-03-21", "2027-03-21", site=Site("earth", 28.4, -80.6), inclination_deg=40)
    (row,), (real,) = period.rows, period.trajectories
    model, state = real.model, real.state_km(real.start)
    assert row["liftoff"].startswith("2027-03-21")
    coast_s = (model.time_of(row["departure"]) - model.time_of(row["liftoff"])) * model.time_s
    assert coast_s == pytest.approx(60 * row["coast_minutes"], abs=1)

    days = model.seconds(model.time_of(row["liftoff"])) / 86400
    to_the_ground = erfa.c2t06a(2451545, days, 2451545, days - 69.184 / 86400, 0, 0)
    site = to_the_ground.T @ spiceypy.georec(np.radians(-80.6), np.radians(28.4), 0, 6378.137, 1 / 298.257223563)
    flown_back = spiceypy.prop2b(EARTH.gm_km3_s2, end_km(real, 0, "earth"), -coast_s)
    assert np.degrees(spiceypy.vsep(site, flown_back[:3])) < 0.1
    assert np.sin(np.radians(row["azimuth_deg"])) == pytest.approx(
        np.cos(np.radians(40)) / np.cos(np.radians(28.24)), abs=0.005
    )

    periapsis, eccentricity, *angles = spiceypy.oscelt(state, 0.0, EARTH.gm_km3_s2)[:5]
    apogee = spiceypy.conics([periapsis, eccentricity, *angles, np.pi, 0.0, EARTH.gm_km3_s2], 0.0)
    direction = np.degrees(spiceypy.recrad(apogee[:3])[1:])
    assert (row["right_ascension_deg"], row["declination_deg"]) == pytest.approx(direction)
    assert row["c3_km2_s2"] == pytest.approx(EARTH.gm_km3_s2 * (eccentricity - 1) / periapsis)
