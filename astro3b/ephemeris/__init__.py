"""Real dates: a model driven by a JPL ephemeris, the transition of designs into it, and other tools' files.

Each job has a folder. `_model/` is the `Ephemeris`, with its dates, bodies and forces. `_transition/` carries designs
into it, and gives the `Trajectory` of `_trajectory.py`. `_operations/` studies such a trajectory, and `_recordings/`
reads those of other tools.
"""

from ._model._forces import Gravity
from ._model._frames import from_rotating, to_rotating
from ._model._solar_system import Ephemeris
from ._operations._eclipses import Eclipse, Eclipses
from ._operations._station_keeping import StationKeeping, station_keeping
from ._recordings import Comparison, Recording, read
from ._steering_laws import steer
from ._trajectory import Coast, Trajectory
from ._transition._api import to_moon, transition
from ._transition._launch_period import LaunchPeriod, launch_period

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
    "steer",
    "to_moon",
    "to_rotating",
    "transition",
]
