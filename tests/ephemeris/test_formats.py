"""Other tools' files as they really come: each is read rightly, or refused for its true cause."""

import json
import resource

import erfa
import numpy as np
import pytest
import spiceypy as spice
from numpy.testing import assert_allclose

import astro3b as a3
from astro3b.ephemeris import Ephemeris, read

SECONDS = 60.0 * np.arange(12)
SINCE_1977_S = 18_262 * 86_400
NEW_YEAR = "2027-01-01T00:00 TDB"
OPM = """CCSDS_OPM_VERS = 2.0
COMMENT X = 1
OBJECT_NAME = PROBE
CENTER_NAME = EARTH
REF_FRAME = GCRF
TIME_SYSTEM = UTC
EPOCH = 2027-060T12:00:00
X = 7100.0 [km]
Y = -2.5
Z = 1300.0 [KM]
X_DOT = 0.0 [km/s]
Y_DOT = 7.35 [km/s]
Z_DOT = 1.0 [km/s]
"""
QUERY = "# JPL Horizons, center @399, geometric, OUT_UNITS=KM-S, {}. Columns: JDTDB,X,Y,Z,VX,VY,VZ\n2461406.5,0.0,7000.0,0.0,1.0,0.0,0.0\n"  # noqa: E501


@pytest.fixture(scope="module")
def rows(files):
    return files.kepler(SECONDS)


@pytest.mark.parametrize(
    "frame",
    [
        "FK4/B1950",
        "FK4/B1950 Earth mean equator and equinox",
        "Ecliptic of B1950.0",
        "Moon mean equator and node of date",
        "FK4/B1950.0\nCoordinate systm: Earth Mean Equator and Equinox of Reference Epoch",
        "ICRF/J2000.0\nCoordinate systm: Body Mean Equator and Node of Date",
    ],
)
def test_horizons_on_other_axes_is_refused_by_their_name(files, rows, frame):
    with pytest.raises(ValueError, match=r"its frame is .*(1950|OF DATE).*REF_PLANE"):
        read(files.saved(files.horizons(SECONDS, rows, frame=frame)))


@pytest.mark.parametrize(
    ("settings", "z_km"),
    [("REF_PLANE='E'", 2784.44), ("REF_PLANE=ECLIPTIC REF_SYSTEM=ICRF", 2784.44), ("REF_PLANE=F", 0), ("ICRF", 0)],
)
def test_a_querys_plane_is_understood(files, settings, z_km):
    assert read(files.saved(QUERY.format(settings))).state_km(NEW_YEAR)[2] == pytest.approx(z_km, abs=0.01)


@pytest.mark.parametrize(
    "settings", ["REF_PLANE=BODY REF_SYSTEM=ICRF", "REF_PLANE=F REF_SYSTEM=B1950", "REF_SYSTEM=ICRF", "ICRF ecliptic"]
)
def test_a_query_that_leaves_its_plane_in_doubt_is_refused(files, settings):
    with pytest.raises(ValueError, match="REF_PLANE"):
        read(files.saved(QUERY.format(settings)))


def test_every_reply_in_a_file_is_read_by_its_own_header(files, rows):
    ecliptic = (rows.reshape(-1, 3) @ spice.pxform("J2000", "ECLIPJ2000", 0).T).reshape(-1, 6)
    first = files.horizons(SECONDS[:6], rows[:6], "csv")
    both = first + files.horizons(SECONDS[6:], ecliptic[6:], frame="Ecliptic of J2000.0")
    assert_allclose(read(files.saved(both)).states_at(files.NEW_YEAR_S + SECONDS), rows, atol=1e-8)
    two = files.saved(first + files.horizons(SECONDS, 2 * rows, target="Other (-8)"))
    with pytest.raises(ValueError, match="Probe, Other; name one"):
        read(two)
    assert read(two, "other").state_km(NEW_YEAR)[0] == 14_000


def test_horizons_older_clocks_and_calendar(files, rows):
    table = files.horizons(SECONDS[:1], rows[:1], "csv")
    assert read(files.saved(table.replace("JDTDB,", "JDCT ,"))).seconds[0] == files.NEW_YEAR_S
    julian = table.replace("2461406.500000000, A.D. 2027", "2268932.500000000, A.D. 1500")
    assert read(files.saved(julian)).start == "1500-01-10T00:00:00.000 TDB"
    early = table.replace("2461406.500000000, A.D. 2027", "2433282.500000000, A.D. 1950").replace("JDTDB,", "JDUT,")
    with pytest.raises(ValueError, match="TIME_TYPE='TDB'"):
        read(files.saved(early))
    with_delta_t = early.replace("(TDB),", "(UT), delta-T,").replace(":00.0000,", ":00.0000, 29.15,")
    assert read(files.saved(with_delta_t)).start == "1950-01-01T00:00:29.150 TDB"


def test_a_json_reply_without_a_table_gives_horizons_own_words(files):
    reply = {"signature": {"source": "NASA/JPL Horizons API"}, "error": "No ephemeris for target prior to A.D. 2021"}
    with pytest.raises(ValueError, match=r"JSON reply .*No ephemeris for target"):
        read(files.saved(json.dumps(reply)))


def test_an_opm_is_one_row(files, rows, caplog):
    found = read(files.saved(OPM + "MAN_EPOCH_IGNITION = 2027-03-02T00:00:00\n"))
    assert found.state_km("2027-03-01T12:00").tolist() == [7100, -2.5, 1300, 0, 7.35, 1]
    assert "not its manoeuvres" in caplog.text
    assert found.plot().has_data()
    assert_allclose(read(files.saved(files.xml([0], rows[:1], "opm"))).state_km(NEW_YEAR), rows[0])
    for spoilt, cause in [(OPM.replace("7100.0 [km]", "7100.0 [m]"), "X is in m"), (OPM[:-20], "no Z_DOT")]:
        with pytest.raises(ValueError, match=cause):
            read(files.saved(spoilt))


def test_an_opm_beside_an_oem_does_not_overrule_it(files, rows):
    xml = f"<ndm>{files.xml(SECONDS, rows)}{files.xml([60], [np.ones(6)], 'opm')}</ndm>"
    for text in (xml, files.oem(SECONDS, rows) + OPM):
        found = read(files.saved(text))
        assert_allclose(found.states_at(files.NEW_YEAR_S + SECONDS), rows, atol=1e-9)
        assert "only its OEM" in repr(found)


def test_an_stk_file_in_km_and_with_a_boundary(files, rows):
    after_a_burn = rows + np.outer(np.maximum(SECONDS - 300, 0), [0, 0, 0.1, 0, 0, 0])
    keywords = "CentralBody Moon\nDistanceUnit Kilometers\nCoordinateSystem J2000\n"
    keywords += "BEGIN SegmentBoundaryTimes\n0.0\n300.0\n660.0\nEND SegmentBoundaryTimes"
    found = read(files.saved(files.stk(SECONDS, after_a_burn, keywords, metres=1)))
    assert (found.centre, len(found.arcs)) == ("moon", 2)
    assert_allclose(found.state_km("2027-01-01T00:04:30 TDB"), files.kepler([270])[0], atol=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("CoordinateSystem ICRF", "", "CoordinateSystem is Fixed"),
        ("ICRF", "TrueOfDate", "TrueOfDate"),
        ("CoordinateSystem ICRF", "CoordinateSystem Inertial\nCentralBody Mars", "Inertial"),
        ("TimeScale TDB", "DistanceUnit Feet", "Feet"),
        ("TimeScale TDB", "TimeFormat JDate", "JDate"),
        ("TimePosVel", "LLATimePosVel", "EphemerisLLATimePosVel"),
        ("END Ephemeris", "", "cut short"),
    ],
)
def test_an_stk_file_of_another_kind_is_refused(files, rows, old, new, cause):
    with pytest.raises(ValueError, match=cause):
        read(files.saved(files.stk(SECONDS, rows).replace(old, new)))


@pytest.mark.parametrize(
    ("scale", "ahead_s"), [("TCB", 1.550519768e-8 * SINCE_1977_S), ("TCG", 6.969290134e-10 * SINCE_1977_S)]
)
def test_coordinate_times(files, rows, scale, ahead_s):
    """Each has gained at its defining rate, on TDB or on TT. Those two are 0.1 ms apart on this day."""
    found = read(files.saved(files.oem(SECONDS, rows, TIME_SYSTEM=scale, USEABLE_START_TIME="", OBJECT_ID="")))
    assert files.NEW_YEAR_S - found.seconds[0] == pytest.approx(ahead_s, abs=2e-4)


def test_the_frame_bias_is_stated_and_can_be_applied(files):
    row = [384_400.0, 0, 0, 0, 1, 0]
    path = files.saved(files.oem([0], [row], REF_FRAME="EME2000"))
    assert read(path).state_km(NEW_YEAR).tolist() == row
    assert "frame_bias" in repr(read(path))
    # The IERS gives the mean equinox of J2000 as 14.6 milliarcseconds behind the ICRF's x, and 16.6 above it.
    moved_m = 1000 * read(path, frame_bias=True).state_km(NEW_YEAR)[1:3]
    assert_allclose(moved_m, 384_400_000 * np.array([-14.6, 16.617]) * erfa.DMAS2R, rtol=1e-3)
    with pytest.raises(ValueError, match="frame_bias is for a file on EME2000"):
        read(files.saved(files.oem([0], [row])), frame_bias=True)


def test_rows_that_end_before_the_stop_time_are_remarked_on(files, rows, caplog):
    assert read(files.saved(files.oem(SECONDS, rows, STOP_TIME=files.date(660)))).notes is None
    assert "STOP_TIME" in repr(read(files.saved(files.oem(SECONDS[:9], rows[:9], STOP_TIME=files.date(660)))))
    assert "may be cut short" in caplog.text


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("CCSDS_OMM_VERS = 2.0\nMEAN_MOTION = 15.1\n", "OMM"),
        ("1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927\n2 25544  51.6416 247.4627\n", "TLE"),
        ("#dP2027  1  1  0  0  0.00000000      96 ORBIT IGS14 FIT  ESA\n", "SP3"),
    ],
)
def test_both_readers_name_a_format_that_neither_reads(files, em, text, name):
    for reader in (read, lambda path: a3.read_states(path, em)):
        with pytest.raises(ValueError, match=rf"{name}.*hat format is not read"):
            reader(files.saved(text))


def test_dated_rows_are_never_taken_for_rotating_ones(files, rows, em):
    table = files.horizons(SECONDS, rows, "csv")
    headings_only = files.CSV + table.split("$$SOE")[1].split("$$EOE")[0]
    for text in (headings_only, OPM, files.stk(SECONDS, rows), files.xml(SECONDS, rows)):
        with pytest.raises(ValueError, match="of real dates"):
            a3.read_states(files.saved(text), em, km=True, centre="earth")
    with pytest.raises(ValueError, match="whole header"):
        read(files.saved(headings_only))


@pytest.mark.parametrize(("body", "centre", "step_days"), [(301, 399, 1), (4, 10, 10), (1, 10, 1), (3, 10, 5)])
def test_a_smooth_table_of_wide_steps_has_no_breaks(files, de440, body, centre, step_days):
    seconds = 86_400.0 * step_days * np.arange(60)
    middles = files.NEW_YEAR_S + (seconds[1:] + seconds[:-1]) / 2

    def true(times):
        return np.array([spice.spkgeo(body, time, "J2000", centre)[0] for time in times])

    rows = true(files.NEW_YEAR_S + seconds)
    found = read(files.saved(files.oem(seconds, rows)))
    assert not found.breaks
    assert_allclose(found.states_at(middles)[:, :3], true(middles)[:, :3], rtol=0, atol=0.05)
    rows[30:, 0] += 3.0
    assert [each["from"][:10] for each in read(files.saved(files.oem(seconds, rows))).breaks] == [
        files.date(seconds[29] - 70)[:10]
    ]


def test_a_table_that_is_too_sparse_is_all_breaks(files):
    seconds = 1500.0 * np.arange(20)
    assert len(read(files.saved(files.oem(seconds, files.kepler(seconds)))).breaks) == 19


def test_a_burn_in_the_very_middle_of_a_step_is_a_break(files):
    seconds = 60.0 * np.arange(30)
    burnt = files.kepler([870])[0] + [0, 0, 0, 0, 0.005, 0]
    rows = np.where(seconds[:, None] < 870, files.kepler(seconds), files.kepler(seconds - 870, burnt))
    assert len(read(files.saved(files.oem(seconds, rows))).breaks) == 1


def test_two_line_elements_in_an_spk_need_no_leap_second_kernel(files):
    clocks = {"DELTA_T_A": [32.184], "K": [1.657e-3], "EB": [1.671e-2], "M": [6.239996, 1.99096871e-7]}
    clocks["DELTA_AT"] = [36, 488_980_800, 37, 536_500_800]
    path, epoch = str(files.folder / "elements.bsp"), files.NEW_YEAR_S
    earth = [1.082616e-3, -2.53881e-6, -1.65597e-6, 7.43669161e-2, 120.0, 78.0, 6378.135, 1.0]
    handle = spice.spkopn(path, "probe", 0)
    for name, values in clocks.items():
        spice.pdpool(f"DELTET/{name}", values)
    elements = [0, 0, 1e-5, 0.9, 1.0, 0.01, 2.0, 3.0, 0.065, epoch]
    spice.spkw10(handle, -998, 399, "J2000", epoch, epoch + 7200, "probe", earth, 1, elements, [epoch])
    spice.spkcls(handle)
    spice.furnsh(path)
    true = spice.spkgeo(-998, epoch + 3333, "J2000", 399)[0]
    spice.unload(path)
    for name in clocks:
        spice.dvpool(f"DELTET/{name}")
    assert_allclose(read(path).states_at(np.array([epoch + 3333]))[0], true, rtol=0, atol=1e-4)
    assert not spice.expool("DELTET/DELTA_AT")


def test_an_spk_on_b1950_axes_is_turned(files, rows):
    path, seconds = str(files.folder / "old.bsp"), files.NEW_YEAR_S + SECONDS
    handle = spice.spkopn(path, "probe", 0)
    spice.spkw13(handle, -997, 399, "B1950", seconds[0], seconds[-1], "probe", 7, len(rows), rows, seconds)
    spice.spkcls(handle)
    assert_allclose(read(path).states_at(seconds), rows @ spice.sxform("B1950", "J2000", 0).T, atol=1e-9)


@pytest.fixture(scope="module")
def flight():
    model = Ephemeris.of("earth", "moon", NEW_YEAR)
    return a3.propagate(model, model.from_km([9000, 0, 0, 0, 5, 5]), 0.1)


def test_an_spk_that_finds_no_room_leaves_the_older_file(flight, tmp_path):
    path = tmp_path / "a.bsp"
    flight.save(path)
    whole, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    for room in (0, 1024, 2048, 3072, 4096, len(whole) - 1024, len(whole) - 8):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        try:
            with pytest.raises(OSError, match=r"whole SPK|cannot write"):
                flight.save(path)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert path.read_bytes() == whole
    flight.save(path)


def test_a_cut_spk_is_refused_even_if_its_header_was_never_updated(flight, files):
    flight.save(files.folder / "whole.bsp")
    whole = (files.folder / "whole.bsp").read_bytes()
    stale = whole[:84] + (385).to_bytes(4, "little") + whole[88:]  # the first free place, as in a file just opened
    for data in (whole[:5000], stale[:5000], stale[:3072], whole[:5000] + bytes(len(whole) - 5000)):
        with pytest.raises(ValueError, match=r"truncated|damaged"):
            read(files.saved(data))


def test_an_oem_for_gmat_is_in_utc(flight, tmp_path):
    flight.save(tmp_path / "a.oem", version="1.0")
    assert "TIME_SYSTEM = UTC\nSTART_TIME = 2026-12-31T23:58:50.8" in (tmp_path / "a.oem").read_text()
    assert_allclose(read(tmp_path / "a.oem").state_km(NEW_YEAR), [9000, 0, 0, 0, 5, 5], atol=1e-4)


def test_many_segments_are_drawn_as_one_line(files, rows):
    text = "".join(files.oem(SECONDS[i : i + 2], rows[i : i + 2]).split("\n", 1)[1] for i in range(11))
    ax = read(files.saved(f"CCSDS_OEM_VERS = 2.0\n{text}")).plot()
    assert sum(len(line.get_xdata()) > 1 for line in ax.lines) == 1


def test_horizons_as_a_spreadsheet_quotes_it_and_as_a_message_wraps_it(files):
    seconds = 60.0 * np.arange(5)
    states = files.kepler(seconds)
    rows = [line.split(",") for line in files.horizons(seconds, states, "csv").splitlines()]
    quoted = "\n".join(",".join(f'"{cell}"' for cell in row) for row in rows)
    fenced = f"Here it is:\n```json\n{files.horizons(seconds, states, 'json')}\n```\n"
    for text in (quoted, fenced):
        assert a3.ephemeris.read(files.saved(text)).arcs[0].states_km == pytest.approx(states, abs=1e-9)
    with pytest.raises(ValueError, match="it is empty"):
        a3.ephemeris.read(files.saved("\n"))


def test_an_opm_that_is_cut_in_its_last_line(files):
    whole = OPM.replace("0.0 [km/s]", "0.012345678 [km/s]").replace("7.35 ", "7.351234567 ")
    whole = whole.replace("1.0 [km/s]", "1.212345678 [km/s]").rstrip()
    for text in (whole, whole.removesuffix(" [km/s]"), f"{whole}\nMASS = 950.5"):
        assert read(files.saved(text)).arcs[0].states_km[0, 5] == 1.212345678
    for lost in (2, 8, 15):
        with pytest.raises(ValueError, match="cut short"):
            read(files.saved(whole[:-lost]))


def test_a_short_leg_gets_more_than_the_fewest_rows_if_it_needs_them(tmp_path):
    model = a3.ephemeris.Ephemeris.of("earth", "moon", "2027-01-01")
    flight = a3.propagate(model, model.from_km([19_024, 0, 0, 0, 5.11767818, 0]), 0.02, dense=True)
    flight.save(tmp_path / "short.oem")
    times = np.linspace(0, 0.02, 50)
    assert_allclose(read(tmp_path / "short.oem").states_at(model.seconds(times)), model.to_km(flight(times)), atol=1e-3)
