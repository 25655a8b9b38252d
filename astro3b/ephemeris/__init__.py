"""Real dates: a model driven by a JPL ephemeris, the transition of designs into it, and other tools' files.

Start at `_solar_system.py`, the model, and `_transition.py`. An orbit is carried over in `_orbits.py`, and a transfer
in `_sketch.py` and `_plan.py`. `_dates.py`, `_spk.py` and `_sky.py` give the bodies' places.
"""

from ._eclipses import Eclipse, Eclipses
from ._forces import Gravity
from ._frames import from_rotating, to_rotating
from ._period import LaunchPeriod, launch_period
from ._recordings import Comparison, Recording, read
from ._solar_system import Ephemeris
from ._station_keeping import StationKeeping, station_keeping
from ._trajectory import Coast, Trajectory
from ._transition import to_moon, transition

__all__ = [
    "Coast",
    "Comparison",
    "Eclipse",
    "Eclipses",
    "Ephemeris",
    "Gravity",
    "LaunchPeriod",
    "Recording",
    "StationKeeping",
    "Trajectory",
    "from_rotating",
    "launch_period",
    "read",
    "station_keeping",
    "to_moon",
    "to_rotating",
    "transition",
]
