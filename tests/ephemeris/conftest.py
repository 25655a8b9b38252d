"""Writers of other tools' files, from the formats' specifications. They share nothing with the package's own.

And the trajectories that several modules study.
"""

import datetime
import itertools
import json

import numpy as np
import pytest

import astro3b as a3


class Files:
    """Each method takes seconds from 2027-01-01T00:00 of the file's time scale and rows in km, and gives a text."""

    NEW_YEAR_S = 852_033_600.0  # from J2000
    LINES = "JDTDB\n   X     Y     Z\n   VX    VY    VZ"
    CSV = "  JDTDB,   Calendar Date (TDB),   X,   Y,   Z,   VX,   VY,   VZ,"

    def __init__(self, folder):
        self.folder, self._count = folder, itertools.count()

    def saved(self, text, encoding="utf-8"):
        path = self.folder / f"file{next(self._count)}"
        path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return path

    @staticmethod
    def moment(second):
        return datetime.datetime(2027, 1, 1) + datetime.timedelta(seconds=float(second))

    def date(self, second):
        return self.moment(second).isoformat(timespec="microseconds")

    def oem(self, seconds, states, form=".15e", **metadata):
        said = {"OBJECT_NAME": "PROBE", "CENTER_NAME": "EARTH", "REF_FRAME": "ICRF", "TIME_SYSTEM": "TDB"} | metadata
        head = "".join(f"{key} = {value}\n" for key, value in said.items())
        rows = "".join(
            f"{self.date(second)} {' '.join(format(value, form) for value in state)}\n"
            for second, state in zip(seconds, states, strict=True)
        )
        return f"CCSDS_OEM_VERS = 2.0\nMETA_START\n{head}META_STOP\n{rows}"

    def xml(self, seconds, states, kind="oem"):
        names = ["X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"]
        vectors = "".join(
            f"<stateVector><EPOCH>{self.date(second)}</EPOCH>"
            + "".join(f"<{name}>{value:.15e}</{name}>" for name, value in zip(names, state, strict=True))
            + "</stateVector>"
            for second, state in zip(seconds, states, strict=True)
        )
        metadata = (
            "<OBJECT_NAME>PROBE</OBJECT_NAME><CENTER_NAME>EARTH</CENTER_NAME><REF_FRAME>ICRF</REF_FRAME>"
            "<TIME_SYSTEM>TDB</TIME_SYSTEM><USEABLE_START_TIME/>"
        )
        segment = f"<segment><metadata>{metadata}</metadata><data>{vectors}</data></segment>"
        return f'<{kind} version="2.0"><header/><body>{segment}</body></{kind}>'

    def stk(self, seconds, states, keywords="CoordinateSystem ICRF\nTimeScale TDB", metres=1000):
        rows = "".join(
            " ".join(f"{value:.15e}" for value in (second, *(metres * state))) + "\n"
            for second, state in zip(seconds, np.asarray(states), strict=True)
        )
        # That is 2027-01-01T00:00 TDB, by ERFA.
        head = f"stk.v.11.0\n# A comment\nBEGIN Ephemeris\nScenarioEpoch 31 Dec 2026 23:58:50.816083\n{keywords}\n"
        return f"{head}NumberOfEphemerisPoints {len(states)}\nEphemerisTimePosVel\n{rows}END Ephemeris\n"

    def horizons(self, seconds, states, layout="labels", frame="ICRF", target="Probe (-9)"):
        rule, rows = "*" * 60, ""
        for second, state in zip(seconds, states, strict=True):
            day, when = f"{2461406.5 + second / 86400:.9f}", f"A.D. {self.moment(second):%Y-%b-%d %H:%M:%S}.0000"
            names = ["X =", "Y =", "Z =", "VX=", "VY=", "VZ="] if layout != "bare" else [""] * 6
            cells = [f" {name}{value: .15E}" for name, value in zip(names, state, strict=True)]
            if layout == "csv":
                rows += f"{day}, {when}, " + "".join(f"{value: .15E}, " for value in state) + "\n"
            else:
                rows += f"{day} = {when} TDB \n{''.join(cells[:3])}\n{''.join(cells[3:])}\n"
        text = (
            f"{rule}\nTarget body name: {target}  {{source: x}}\nCenter body name: Earth (399)  {{source: DE441}}\n"
            f"Center-site name: BODY CENTER\nOutput units    : KM-S\nOutput type     : GEOMETRIC cartesian states\n"
            f"Reference frame : {frame}\n{rule}\n{self.CSV if layout == 'csv' else self.LINES}\n{rule}\n"
            f"$$SOE\n{rows}$$EOE\n{rule}\nREFERENCE FRAME AND COORDINATES\n  JDTDB    Julian Day Number\n"
        )
        return (
            json.dumps({"result": text, "signature": {"source": "NASA/JPL Horizons API"}}) if layout == "json" else text
        )

    @staticmethod
    def kepler(seconds, start=(7000.0, 0, 0, 0, 5.3, 5.4), gm=398600.4355):
        import spiceypy

        return np.array([spiceypy.prop2b(gm, list(start), float(second)) for second in seconds])


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    return Files(tmp_path_factory.mktemp("files"))


@pytest.fixture(scope="session")
def ideal_nrho(em):
    return a3.orbits.halo(em, 2, "south", resonance="9:2")


@pytest.fixture(scope="session")
def gateway(ideal_nrho):
    """Another spacecraft: about the Moon, and under forces of its own."""
    return a3.ephemeris.transition(ideal_nrho, "2027-06-01", days=14)


@pytest.fixture(scope="session")
def ascent(ideal_nrho):
    """A design from a low lunar orbit to the NRHO."""
    return a3.transfers.between(a3.transfers.Parking("moon", 100), ideal_nrho, max_days=1, effort=0.05)


@pytest.fixture(scope="session")
def mission(ascent):
    return a3.ephemeris.transition(ascent, "2027-03-14", window_days=0, stay_days=25)
