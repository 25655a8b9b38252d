"""The zonal harmonics of a body whose pole is the z axis, and the values that are built in."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._base._arguments import as_choice, as_count, as_number, as_positive
from .._base._records import Value
from ..bodies import BODIES, at_the_centre
from ._interface import Model

# In powers of z/r, a Legendre polynomial of a higher degree loses over four digits to cancellation.
_HIGHEST_DEGREE = 12


class _Known(NamedTuple):
    radius_km: float  # to which the harmonics refer
    j2: float
    j4: float


KNOWN_ZONALS = {
    "mercury": _Known(2440.0, 50.334e-6, 0.0),  # MESSENGER; Verma and Margot, JGR Planets 121, 2016. J4 is left out
    "venus": _Known(6051.0, 4.4044e-6, -2.1474e-6),  # MGNP180U; Konopliv et al., Icarus 139, 1999
    "earth": _Known(6378.1363, 1082.62617e-6, -1.61990e-6),  # EGM2008, tide-free; Pavlis et al., JGR 117, 2012
    "moon": _Known(1738.0, 203.22356e-6, -9.70434e-6),  # GRGM1200A; Lemoine et al., GRL 41, 2014
    "mars": _Known(3396.0, 1956.6086e-6, -15.3868e-6),  # JPL's satellite ephemeris MAR097
    "jupiter": _Known(71_492.0, 14696.572e-6, -586.609e-6),  # Juno; Iess et al., Nature 555, 2018
    "saturn": _Known(60_330.0, 16290.573e-6, -935.314e-6),  # Cassini; Iess et al., Science 364, 2019
    "uranus": _Known(25_559.0, 3510.68e-6, -34.17e-6),  # Jacobson, Astronomical Journal 148, 2014
    "neptune": _Known(25_225.0, 3408.43e-6, -33.40e-6),  # Jacobson, Astronomical Journal 137, 2009
}


@dataclass(frozen=True)
class Zonal(Value, kind="zonal"):
    """Of the "primary" or the "secondary": pairs of a degree n and Jn, for a nondimensional reference radius."""

    body: str
    radius: float
    harmonics: tuple[tuple[int, float], ...]

    def __post_init__(self) -> None:
        harmonics = [
            (as_count(degree, "a zonal harmonic's degree", 2, _HIGHEST_DEGREE), as_number(value, f"J{degree}", -1, 1))
            for degree, value in self.harmonics
        ]
        if as_positive(self.radius, "the zonal harmonics' radius") > 1:
            raise ValueError(f"the zonal harmonics' radius is {self.radius:g} units of length; km go in radius_km")
        self._set(
            body=as_choice(self.body, "body with zonal harmonics", ("primary", "secondary")),
            radius=float(self.radius),
            harmonics=tuple(sorted(harmonics)),
        )

    def potential(self, square: Any, z: Any, unit: Any = 1.0) -> Any:
        """Σ Jn Rⁿ Pn(z/r) / rⁿ⁺¹ for a unit of mass, where r² is `square` and the frame's unit is `unit` long."""
        total = 0.0
        for degree, value in self.harmonics:
            strength = value * (self.radius / unit) ** degree
            for power, coefficient in _legendre(degree).items():
                total = total + strength * coefficient * z**power * square ** (-(degree + 1 + power) / 2)
        return total

    def added_pull(self, distance: Any) -> Any:
        """On the equator, as a share of the point mass's."""
        return -sum(
            (degree + 1) * value * (self.radius / distance) ** degree * _legendre(degree).get(0, 0.0)
            for degree, value in self.harmonics
        )

    @property
    def core(self) -> float:
        """The distance within which a harmonic is over a tenth of the point mass. It lies deep inside a real body."""
        return max(self.radius * (10 * abs(value)) ** (1 / degree) for degree, value in self.harmonics)


def _legendre(degree: int) -> dict[int, float]:
    """The coefficient of each power in Legendre's polynomial."""
    return {
        degree - 2 * k: (-1) ** k * math.comb(degree, k) * math.comb(2 * (degree - k), degree) / 2**degree
        for k in range(degree // 2 + 1)
    }


def circular_rate(zonals: tuple[Zonal, ...]) -> float:
    """At which the two bodies, a unit apart, circle each other under their harmonics."""
    square = 1 + sum(zonal.added_pull(1.0) for zonal in zonals)
    if square <= 0:
        raise ValueError("with these zonal harmonics the two bodies repel each other, and cannot circle; give rate")
    return math.sqrt(square)


def as_zonals(model: Model, given: Any) -> tuple[Zonal, ...]:
    """From True, or from a dictionary such as {"jupiter": {2: 0.0147}, "europa": True}."""
    if given is None or given is False:
        return ()
    if isinstance(given, tuple) and all(isinstance(each, Zonal) for each in given):
        zonals = list(given)
    elif given is True:
        known = [role for role in ("primary", "secondary") if model.has(role) and _known(model, role)]
        if not known:
            raise ValueError(
                f"zonal=True has values for {', '.join(KNOWN_ZONALS)}, and {model!r} has none of them. Give your "
                "own, such as zonal={'primary': {2: 0.01, 'radius': 0.1}}"
            )
        zonals = [_zonal_of(model, role, True) for role in known]
    elif isinstance(given, Mapping):
        zonals = [_zonal_of(model, _role(model, body), values) for body, values in given.items()]
    else:
        raise TypeError(f"zonal must be True or a dictionary such as {{'jupiter': {{2: 0.0147}}}}, not {given!r:.60}")
    if len({zonal.body for zonal in zonals}) < len(zonals):
        raise ValueError("zonal harmonics are given twice for one body")
    return tuple(sorted(zonals, key=lambda zonal: zonal.body))


def _role(model: Model, body: Any) -> str:
    if not isinstance(body, str):
        raise TypeError(f"the keys of zonal are bodies, as in {{'primary': {{2: 0.0147}}}}, not {body!r:.40}")
    return model.role_of(body)


def _known(model: Model, role: str) -> _Known | None:
    """Of "earth+moon", only the Earth's share of the mass is oblate."""
    body = model.body(role)
    known = KNOWN_ZONALS.get(at_the_centre(body).name.lower()) if body and model.length_km else None
    if body is None or known is None:
        return None
    share = BODIES["earth"].gm_km3_s2 / body.gm_km3_s2 if body.name == "earth+moon" else 1.0
    return known._replace(j2=share * known.j2, j4=share * known.j4)


def _as_degree(key: Any) -> Any:
    """2 for "J2" or "2"; anything else as it is."""
    digits = key.strip().upper().removeprefix("J") if isinstance(key, str) else ""
    return int(digits) if digits.isdigit() else key


def _zonal_of(model: Model, role: str, values: Any) -> Zonal:
    known = _known(model, role)
    if values is True:
        if known is None:
            raise ValueError(f"the {role} of {model!r} has no built-in zonal harmonics; give them, as in {{2: 0.01}}")
        values = {2: known.j2} | ({4: known.j4} if known.j4 else {})
    if not isinstance(values, Mapping):
        raise TypeError(f"the harmonics of the {role} must be True or such as {{2: 0.0147}}, not {values!r:.60}")
    values = {_as_degree(key): value for key, value in values.items()}
    radii = {as_choice(key, "key", ("radius", "radius_km")): values[key] for key in values if isinstance(key, str)}
    harmonics = tuple((degree, value) for degree, value in values.items() if not isinstance(degree, str))
    if not harmonics or len(radii) > 1:
        raise ValueError(f"the harmonics of the {role} need a degree, as in {{2: 0.0147}}, and at most one radius")
    if "radius" in radii:
        return Zonal(role, radii["radius"], harmonics)
    body = model.body(role)
    usual_km = known.radius_km if known else body and (body.equator_km or body.radius_km)
    radius_km = radii.get("radius_km", usual_km)
    if radius_km is None or model.length_km is None:
        raise ValueError(
            f"the harmonics of the {role} need a reference radius, which {model!r} lacks. Give a nondimensional one "
            "beside them, as in {2: 0.01, 'radius': 0.1}"
        )
    return Zonal(role, as_positive(radius_km, "radius_km") / model.length_km, harmonics)
