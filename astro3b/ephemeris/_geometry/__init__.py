"""The geometry of a path on real dates: shadows, passes over a site, angles, elements and the ground track.

Start at `_geometry.py`, which answers the methods of `DatedPath`. `_courses.py` puts each kind of path in one form.
"""

from . import _geometry  # noqa: F401  (it registers the dated paths with `geometry_of`)
from ._eclipses import Eclipse, Eclipses
from ._histories import Angles, Elements, GroundTrack
from ._passes import Pass, Passes
from ._sites import Site

__all__ = ["Angles", "Eclipse", "Eclipses", "Elements", "GroundTrack", "Pass", "Passes", "Site"]
