"""The minimum escape burn from one circular orbit, and against the orbit's radius."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base._arguments import as_floats, as_number, as_positive, one_of
from .._base._arrays import Floats
from .._base._notes import figure
from .._base._progress import track
from .._base._records import Result, rows_of
from .._engine._sweep import Checkpoint, spread
from ..models import CR3BP, Hill, Perturbed
from ..models._describe import show_length
from ..models._interface import require
from ..models._neck import neck_offset
from ..models._offers import Feature
from ..propagation import Flight
from . import _search


class Unreachable(ValueError):
    """No escape burn exists at that altitude. The message says why."""


@dataclass(frozen=True, eq=False, repr=False)
class Escape(Result, kind="escape"):
    """The cheapest escape from a prograde circular orbit.

    Attributes
    ----------
    radius, delta_v : float
        The orbit's radius and the tangential burn. `delta_v_mps` is the burn in m/s.
    argument_deg : float
        Where to burn: the angle at the moon from the +x axis, which points away from the planet.
    state : ndarray, shape (4,)
        Just after the burn.
    flight : Flight
        The escape trajectory, with dense output.
    """

    model: CR3BP | Hill | Perturbed
    neck: int
    radius: float
    delta_v: float
    argument_deg: float
    state: Floats
    flight: Flight

    @property
    def _derived(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("jacobi", "delta_v_mps", "floor_mps") if self.model.length_km else ("jacobi",)

    @property
    def jacobi(self) -> float:
        return self.model.jacobi(self.state)

    @property
    def delta_v_mps(self) -> float:
        return self.delta_v * self.model.speed_mps

    @property
    def floor_mps(self) -> float:
        """The burn at the same place that just opens the neck: a lower bound."""
        burn = _search.floor(self.model, self.neck, self.radius, math.radians(self.argument_deg))
        return float(burn) * self.model.speed_mps

    def verify(self) -> bool:
        """Whether, in the Fortran integrator, this burn escapes and none slightly smaller near it does.

        Slightly is 3e-6 of the circular speed: 5 mm/s at the Moon's surface.
        """
        case = (self.model, self.neck, self.radius)
        argument = math.radians(self.argument_deg)
        around = argument + np.sinh(np.linspace(-8, 8, 65)) * 2e-4
        less = self.delta_v - 3 * _search.MARGIN * math.sqrt(self.model.mass("secondary") / self.radius)
        leaves = _search.escapes(*case, argument, self.delta_v, "rk78")
        return bool(leaves and not _search.escapes(*case, around, less, "rk78").any())

    def _summary(self) -> dict[str, str]:
        model = self.model
        return {
            "model": repr(model),
            "neck": f"L{self.neck}",
            "radius": show_length(model, self.radius),
            "burn": f"{self.delta_v:.7g}" + (f" ({figure(self.delta_v_mps, 2)} m/s)" if model.length_km else ""),
            "argument": f"{self.argument_deg:.2f}°",
            "Jacobi": f"{self.jacobi:.9g} (the neck opens at {model.libration_jacobi(self.neck):.9g})",
        }


@dataclass(frozen=True, eq=False, repr=False)
class EscapeCurve(Result, kind="escape_curve"):
    """The attributes of `Escape` against the radius, each of shape (n,), with NaN where there is no escape."""

    model: CR3BP | Hill | Perturbed
    neck: int
    radius: Floats
    delta_v: Floats
    argument_deg: Floats
    jacobi: Floats

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each radius."""
        return rows_of({name: getattr(self, name) for name in ("radius", "delta_v", "argument_deg", "jacobi")})

    @property
    def delta_v_mps(self) -> Floats:
        return self.delta_v * self.model.speed_mps

    def _summary(self) -> dict[str, str]:
        span = f"{show_length(self.model, self.radius.min())} to {show_length(self.model, self.radius.max())}"
        found = f"{np.isfinite(self.delta_v).sum()} of {len(self.radius)} radii"
        return {"model": repr(self.model), "neck": f"L{self.neck}", "radii": span, "escapes": found}


@spread
def minimum(
    model: CR3BP | Hill | Perturbed,
    neck: int = 1,
    altitude_km: float | None = None,
    *,
    radius: float | None = None,
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> Escape:
    """The smallest tangential burn that takes a prograde circular orbit out through a neck.

    The trajectory leaves on its first pass: it has no further periapsis near the moon.

    Parameters
    ----------
    model : CR3BP, Hill or Perturbed
    neck : {1, 2}
        The libration point past which it leaves.
    altitude_km : float, optional
        The orbit's altitude; by default the surface.
    radius : float, optional
        Its nondimensional radius instead.
    executor, checkpoint
        As for `propagate`.

    Returns
    -------
    Escape
        The burn's size and place, and the trajectory that follows.

    Raises
    ------
    Unreachable
        If the orbit is outside the neck, or so high that it leaves with no burn.

    Examples
    --------
    >>> import astro3b as a3
    >>> best = a3.escape.minimum(a3.CR3BP.of("jupiter", "callisto"), neck=1, altitude_km=100)
    >>> print(f"{best.delta_v_mps:.1f} m/s")
    620.8 m/s
    """
    radius = _radius(model, altitude_km, radius)
    where = f"a circular orbit of radius {show_length(model, radius)}"
    share = radius / abs(neck_offset(model, neck))
    if share >= 1:
        raise Unreachable(f"{where} lies outside L{neck}, at {share:.0%} of its distance; choose a lower altitude")
    found = _search.smallest(model, neck, radius)
    if found is None:
        raise Unreachable(f"no tangential burn was found that takes {where} out through L{neck} on its first pass")
    argument, burn = found
    if burn == 0:
        raise Unreachable(f"{where}, {share:.0%} of the way to L{neck}, is not bound: it leaves with no burn")
    state = _search.after_burn(model, radius, argument, burn)
    flight, escaped = _search.fly(model, neck, radius, state, dense=True)
    if not escaped.all():
        raise RuntimeError(f"the smallest burn found from {where} has no margin: a slightly larger one fails")
    return Escape(model, int(neck), radius, burn, math.degrees(argument), state, flight)


@spread
def curve(
    model: CR3BP | Hill | Perturbed,
    neck: int = 1,
    altitude_km: ArrayLike | None = None,
    *,
    radius: ArrayLike | None = None,
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> EscapeCurve:
    """The smallest escape burn, as `minimum` finds it, at many altitudes.

    Parameters
    ----------
    model : CR3BP, Hill or Perturbed
    neck : {1, 2}
        The libration point past which the trajectories leave.
    altitude_km : array_like, optional
        By default 30 altitudes, from the surface to half-way to the neck.
    radius : array_like, optional
        Nondimensional radii instead.
    executor, checkpoint
        As for `propagate`.

    Returns
    -------
    EscapeCurve
        It holds NaN at an altitude where `minimum` finds no burn.

    Examples
    --------
    >>> import astro3b as a3
    >>> curve = a3.escape.curve(a3.CR3BP.of("jupiter", "callisto"), neck=1, altitude_km=[100, 2000])
    >>> print([f"{burn:.0f} m/s" for burn in curve.delta_v_mps])
    ['621 m/s', '424 m/s']
    """
    _check(model)
    if altitude_km is None and radius is None:
        distance = abs(neck_offset(model, neck))
        lowest = _radius(model, 0.0, None) if model.radius("secondary") else 0.02 * distance
        radius = np.geomspace(lowest, max(0.5 * distance, 1.2 * lowest), 30)
    name, values = one_of(altitude_km=altitude_km, radius=radius)
    given = as_floats(values, name).ravel()
    if not given.size:
        raise ValueError(f"{name} is empty")
    radii = np.array([_radius(model, *((each, None) if radius is None else (None, each))) for each in given])
    rows = np.full((len(radii), 3), np.nan)
    for i in track(range(len(radii)), f"Escape through L{neck}"):
        try:
            escape = minimum(model, neck, radius=radii[i])
        except Unreachable:
            continue
        rows[i] = escape.delta_v, escape.argument_deg, escape.jacobi
    return EscapeCurve(model, int(neck), radii, *rows.T)


def kepler_mps(model: CR3BP | Hill | Perturbed, altitude_km: float = 0.0) -> float:
    """The two-body escape burn from a circular orbit about the secondary, (√2 − 1) √(GM/r).

    Parameters
    ----------
    model : CR3BP, Hill or Perturbed
        With units, and a secondary of known radius.
    altitude_km : float
        Of the circular orbit.

    Returns
    -------
    float
        The burn in m/s.

    Examples
    --------
    >>> import astro3b as a3
    >>> print(f"{a3.escape.kepler_mps(a3.CR3BP.of('earth', 'moon'), altitude_km=100):.1f} m/s")
    676.6 m/s
    """
    radius = _radius(model, altitude_km, None)
    return (math.sqrt(2) - 1) * math.sqrt(model.mass("secondary") / radius) * model.speed_mps


def _check(model: Any) -> None:
    require(model, Feature.JACOBI_INTEGRAL, wanted="a CR3BP or a Hill, since escape is defined by the Jacobi constant")


def _radius(model: CR3BP | Hill | Perturbed, altitude_km: float | None, radius: float | None) -> float:
    _check(model)
    if radius is None:
        altitude_km = as_number(0.0 if altitude_km is None else altitude_km, "altitude_km", low=0)
        return model.orbit_radius("secondary", altitude_km)
    one_of(altitude_km=altitude_km, radius=radius)
    return as_positive(radius, "radius")
