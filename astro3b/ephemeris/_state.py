"""A spacecraft's state on a date, as a launcher or a navigator gives it."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._base._arguments import as_choice, as_floats, as_number, as_text, one_of
from .._base._arrays import Floats, norms, positions, velocities
from .._base._records import Result
from ..bodies import BODIES, Body
from ..frames import euler_axes, on_axes, state_on_conic
from ._coast import free_coast
from ._model._axes import INERTIAL_AXES, axes_at
from ._model._centres import EARTH_MOON_BARYCENTRE, name_of, number_of
from ._model._dates import as_date, date_of, to_seconds
from ._model._forces import OwnForce
from ._model._solar_system import Ephemeris, point_of, table_of
from ._model._spk import paths_of
from ._model._table import offset_km
from ._recordings import Recording, read
from ._trajectory import Trajectory, trajectory

_FASTEST_KM_S = 1000.0  # a speed above this was given in m/s
_ENTRY_DEPTH = 0.99  # of a body's mean radius. The Earth's poles are above this, and a state below it is a mistake


@dataclass(frozen=True, eq=False, repr=False)
class State(Result, kind="state"):
    """A position and a velocity on a date. It can be an end of `between`.

    Parameters
    ----------
    date : str or datetime
    state_km : array_like, shape (6,)
        In km and km/s, on ICRF axes.
    centre : str
        The body about which it is given.

    Examples
    --------
    >>> from astro3b.ephemeris import State
    >>> State("2027-03-14T09:00", [6628.1, 0, 0, 0, 9.07, 4.62], centre="earth").date
    '2027-03-14T09:00:00 UTC'
    """

    date: str
    state_km: Floats
    centre: str = "earth"

    def __post_init__(self) -> None:
        state_km = as_floats(self.state_km, "state_km").copy()
        if state_km.shape != (6,):
            raise ValueError(f"state_km must be six numbers, in km and km/s, not an array of shape {state_km.shape}")
        self._set(date=as_date(self.date, "date"), state_km=state_km, centre=_as_centre(self.centre))
        if norms(velocities(state_km)) > _FASTEST_KM_S:
            raise ValueError(f"state_km has a speed of {norms(velocities(state_km)):,.0f}; it must be in km/s, not m/s")
        known = BODIES.get(self.centre) if "+" not in self.centre else None
        if known and norms(positions(state_km)) < _ENTRY_DEPTH * (known.radius_km or 0):
            raise ValueError(
                f"state_km is {norms(positions(state_km)):,.6g} km from the centre of {known.title}, and so inside it"
            )

    @classmethod
    def from_elements(
        cls,
        date: Any,
        *,
        semi_major_axis_km: float | None = None,
        eccentricity: float | None = None,
        periapsis_altitude_km: float | None = None,
        apoapsis_altitude_km: float | None = None,
        inclination_deg: float = 0.0,
        raan_deg: float = 0.0,
        argument_of_periapsis_deg: float = 0.0,
        true_anomaly_deg: float | None = None,
        mean_anomaly_deg: float | None = None,
        centre: str = "earth",
        axes: str = "icrf",
    ) -> Self:
        """From Kepler's osculating elements.

        Parameters
        ----------
        date : str or datetime
        semi_major_axis_km, eccentricity, periapsis_altitude_km, apoapsis_altitude_km : float
            Any two give the size and the shape. Altitudes are above the equator. A hyperbola's axis is negative.
        inclination_deg, raan_deg, argument_of_periapsis_deg : float
        true_anomaly_deg, mean_anomaly_deg : float, optional
            Give one at most. By default it is at the periapsis.
        centre : str
        axes : {"icrf", "ecliptic", "equator"}
            To which the angles are measured. "equator" is the centre's, of that date.

        Returns
        -------
        State

        Examples
        --------
        >>> from astro3b.ephemeris import State
        >>> gto = State.from_elements("2027-03-14", periapsis_altitude_km=250, apoapsis_altitude_km=35_786)
        >>> print(f"{gto.state_km[4]:.3f} km/s")
        10.195 km/s
        """
        date = as_date(date, "date")
        known = BODIES[as_choice(_as_centre(centre), "centre of elements", BODIES)]
        periapsis_km, eccentricity = _size_and_shape(
            known, semi_major_axis_km, eccentricity, periapsis_altitude_km, apoapsis_altitude_km
        )
        in_plane = state_on_conic(
            periapsis_km, eccentricity, _true_anomaly(eccentricity, true_anomaly_deg, mean_anomaly_deg), known.gm_km3_s2
        )
        node = as_number(raan_deg, "raan_deg")
        inclination = as_number(inclination_deg, "inclination_deg", 0, 180)
        argument = as_number(argument_of_periapsis_deg, "argument_of_periapsis_deg")
        base = axes_at(as_choice(axes, "axes", INERTIAL_AXES), known.name, np.array([to_seconds(date)]))[0]
        return cls(date, on_axes(base @ euler_axes(*np.radians([node, inclination, argument])), in_plane), known.name)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "State":
        """From a CCSDS Orbit Parameter Message, or any other file of one state that `read` opens.

        Parameters
        ----------
        path : path

        Returns
        -------
        State
            Only the date, the centre and the vector are taken, and not an OPM's mass, areas or covariance.

        Examples
        --------
        >>> from astro3b.ephemeris import State
        >>> separation = State.read("separation.opm")  # doctest: +SKIP
        """
        recording = read(path)
        if len(recording.seconds) > 1:
            raise ValueError(
                f"{recording.source} has {len(recording.seconds):,} states, and not one; open it with ephemeris.read"
            )
        return only_state_of(recording)

    def coast(
        self,
        days: float,
        *,
        planets: Iterable[str | Body] = (),
        file: Any = None,
        gravity: Mapping[str, Any] | None = None,
        sunlight_m2_kg: float = 0.0,
        force: OwnForce | None = None,
        switch_times: Any = (),
    ) -> Trajectory:
        """Its flight with no burn.

        Parameters
        ----------
        days : float
            If negative, the trajectory ends at this state.
        planets, file, gravity, sunlight_m2_kg, force, switch_times : optional
            As for `between`. So the Earth is oblate, unless `gravity` says otherwise.

        Returns
        -------
        Trajectory

        Raises
        ------
        RuntimeError
            If it hits a body.

        Examples
        --------
        >>> from astro3b.ephemeris import State
        >>> leo = State.from_elements("2027-03-14", semi_major_axis_km=7078, eccentricity=0, inclination_deg=98.19)
        >>> print(f"the node moves {leo.coast(days=1).elements('2027-03-15').raan_deg:.1f}° in a day")
        the node moves 1.0° in a day
        """
        if not as_number(days, "days"):
            raise ValueError("days must not be 0")
        primary, secondary = pair_around(self.centre)
        centre = primary if self.centre in (primary, "earth+moon") else secondary
        model = Ephemeris.of(primary, secondary, self.date, planets=planets, centre=centre, file=file)
        model = model.with_forces(
            with_oblateness(gravity, model.has("earth") and centre != "sun"), sunlight_m2_kg, force, switch_times
        )
        return coast_in(model, self, days / model.time_days)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """One dictionary, as for a table."""
        columns = dict(
            zip(("x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s"), self.state_km.tolist(), strict=True)
        )
        return [{"date": self.date, **columns, "frame": f"ICRF about {self.centre.title()}"}]

    def _summary(self) -> dict[str, str]:
        return {
            "date": self.date,
            "about": f"{self.centre.title()}, on ICRF axes",
            "position": ", ".join(f"{km:.6f}" for km in positions(self.state_km)) + " km",
            "velocity": ", ".join(f"{km_s:.9f}" for km_s in velocities(self.state_km)) + " km/s",
        }


def with_oblateness(gravity: Mapping[str, Any] | None, is_near_the_earth: bool) -> Any:
    """The Earth's harmonics of degree 2, unless `gravity` has its own for it. Without them a transfer from a low orbit
    is thousands of km off in a few days.
    """
    if not is_near_the_earth or not isinstance(gravity, Mapping | None):
        return gravity
    named = {str(name).strip().lower() for name in gravity or ()}
    return gravity if named & {"earth", "primary"} else {"earth": 2, **(gravity or {})}


def pair_around(centre: str) -> tuple[str, str]:
    """The primary and the secondary whose model suits a flight about that centre."""
    name = centre.removesuffix(" barycenter")
    if name in ("earth", "earth+moon"):
        return "earth", "moon"
    known = BODIES[as_choice(name, "centre", BODIES)]
    return (known.parent, known.name) if known.parent else ("sun", "earth")


def state_in(model: Ephemeris, state: State) -> Floats:
    """About the model's centre, and in its units."""
    origin = name_of(point_of(model, model.centre))
    files = tuple(map(str, paths_of(model.file)))
    return model.from_km(state.state_km + offset_km(state.centre, origin, np.array([to_seconds(state.date)]), files)[0])


def coast_in(model: Ephemeris, state: State, duration: float) -> Trajectory:
    time = model.time_of(state.date)
    table_of(model).cover(*sorted([time, time + duration]))
    leg = free_coast(model, state_in(model, state), time, duration, f"the coast from the state of {state.date}")
    return trajectory("coast", [leg], [], {})


def only_state_of(recording: Recording) -> State:
    if recording.arcs[0].states_km.shape[1] != 6:
        raise ValueError(f"{recording.source} has one position and no velocity, so it is no state")
    try:
        return State(date_of(recording.seconds[0], decimals=6), recording.arcs[0].states_km[0], recording.centre)
    except ValueError as error:
        raise ValueError(f"in {recording.source}, {error}") from None


def _as_centre(centre: Any) -> str:
    number = number_of(centre.name if isinstance(centre, Body) else as_text(centre, "centre"))
    return "earth+moon" if number == EARTH_MOON_BARYCENTRE else name_of(number)


def _size_and_shape(known: Body, axis_km: Any, eccentricity: Any, low_km: Any, high_km: Any) -> tuple[float, float]:
    """The radius of the periapsis and the eccentricity. Each of the four is a linear equation in a and a·e."""
    radius_km = known.equator_km or known.radius_km or 0.0
    equations = {}
    if axis_km is not None:
        equations["semi_major_axis_km"] = [1, 0, as_number(axis_km, "semi_major_axis_km")]
    if eccentricity is not None:
        equations["eccentricity"] = [as_number(eccentricity, "eccentricity", low=0), -1, 0]
    if low_km is not None:
        equations["periapsis_altitude_km"] = [1, -1, radius_km + as_number(low_km, "periapsis_altitude_km")]
    if high_km is not None:
        equations["apoapsis_altitude_km"] = [1, 1, radius_km + as_number(high_km, "apoapsis_altitude_km")]
    if len(equations) != 2:
        raise ValueError(
            "give exactly two of semi_major_axis_km, eccentricity, periapsis_altitude_km and apoapsis_altitude_km; "
            f"got {' and '.join(equations) or 'none'}"
        )
    if eccentricity is not None and low_km is not None and radius_km + low_km > 0:  # a parabola has no axis
        return radius_km + low_km, float(eccentricity)
    rows = np.array(list(equations.values()), float)
    axis, focus = np.linalg.lstsq(rows[:, :2], rows[:, 2], rcond=None)[0]
    found = focus / axis if axis else -1.0
    if found < -1e-12 or axis - focus <= 0 or (high_km is not None and found >= 1):
        raise ValueError(f"no orbit has that {' and that '.join(equations)}")
    return float(axis - focus), max(float(found), 0.0)


def _true_anomaly(eccentricity: float, true_deg: Any, mean_deg: Any) -> float:
    if true_deg is None and mean_deg is None:
        return 0.0
    name, given = one_of(true_anomaly_deg=true_deg, mean_anomaly_deg=mean_deg)
    angle = math.radians(as_number(given, name))
    if mean_deg is None:
        if 1 + eccentricity * math.cos(angle) <= 0:
            raise ValueError(f"true_anomaly_deg={given:g} is beyond the asymptotes of this hyperbola")
        return angle
    if eccentricity == 1:
        raise ValueError("a parabola has no mean anomaly; give true_anomaly_deg")

    from scipy.optimize import brentq

    stretch = math.sqrt(abs((1 + eccentricity) / (1 - eccentricity)))
    if eccentricity < 1:  # Kepler's equation
        eccentric = brentq(lambda x: x - eccentricity * math.sin(x) - angle, angle - 1, angle + 1, xtol=1e-15)
        return 2 * math.atan(stretch * math.tan(eccentric / 2))
    reach = math.asinh(abs(angle) / (eccentricity - 1)) + 1
    hyperbolic = brentq(lambda x: eccentricity * math.sinh(x) - x - angle, -reach, reach, xtol=1e-15)
    return 2 * math.atan(stretch * math.tanh(hyperbolic / 2))
