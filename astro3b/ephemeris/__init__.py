"""Real dates: a model driven by a JPL ephemeris, whole missions in it, and other tools' files.

Each job has a folder. `_model/` is the `Ephemeris`, with its dates, bodies and forces. `_transition/` carries designs
into it, and gives the `Trajectory` of `_trajectory.py`; `_missions/` finds them from their ends and dates.
`_operations/` says what a trajectory costs to fly, `_geometry/` what is seen of it, and `_recordings/` reads those of
other tools.
"""

from ._coast import Coast
from ._geometry import Angles, Eclipse, Eclipses, Elements, GroundTrack, Pass, Passes, Site
from ._missions._between import between
from ._missions._disposal import disposal
from ._missions._free_return import free_return
from ._model._forces import Gravity
from ._model._frames import from_rotating, to_rotating
from ._model._solar_system import Ephemeris
from ._operations._budget import Budget, BudgetLine, budget
from ._operations._corrections import Corrections, corrections
from ._operations._covariance import Covariance, covariance
from ._operations._station_keeping import StationKeeping, station_keeping
from ._recordings import Comparison, Recording, read
from ._state import State
from ._steering_laws import steer
from ._trajectory import Trajectory
from ._transition._api import to_moon, transition
from ._transition._launch import Liftoff
from ._transition._launch_period import LaunchPeriod, launch_period

__all__ = [
    "Angles",
    "Budget",
    "BudgetLine",
    "Coast",
    "Comparison",
    "Corrections",
    "Covariance",
    "Eclipse",
    "Eclipses",
    "Elements",
    "Ephemeris",
    "Gravity",
    "GroundTrack",
    "LaunchPeriod",
    "Liftoff",
    "Pass",
    "Passes",
    "Recording",
    "Site",
    "State",
    "StationKeeping",
    "Trajectory",
    "between",
    "budget",
    "corrections",
    "covariance",
    "disposal",
    "free_return",
    "from_rotating",
    "launch_period",
    "read",
    "station_keeping",
    "steer",
    "to_moon",
    "to_rotating",
    "transition",
]
