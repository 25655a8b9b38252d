"""The tori that can be asked for: about a periodic orbit, and Lissajous orbits about a libration point."""

import math

import numpy as np

from ..._base._arguments import as_count, as_point, as_positive, one_of
from ..._base._arrays import Floats, spatial
from ..._base._progress import progress, track
from ..._numerics._stops import NotConverged
from ...models._describe import show_length
from ...models._interface import require
from ...models._offers import MIRRORS, Feature, mirrors_of, require_offer
from ...propagation import propagate
from .._motion import TOL, Autonomous, calm_point, distances, dynamical_time, jacobi_gradient
from .._orbit import Orbit
from .._seeds import linear_motion
from ._continuation import ACCURACY, FEWEST_POINTS, ToriBySize, refined
from ._curve import Conditions, Curve, amplitude_of, angles_of, first_harmonic
from ._torus import Torus, TorusFamily

_FIRST_SIZE = 0.03  # of the distance to the nearest body: linear theory is a good enough guess up to this
_MOST_MEMBERS = 1000
_MOST_MISSES = 3  # members in a row that cannot be solved; so many are no gap, but the family's end
_SIZE_ACCURACY = 1e-6  # of a Lissajous orbit's amplitudes
_MOST_ADJUSTMENTS = 30  # of those amplitudes; each gains about a digit


def torus(orbit: Orbit, *, amplitude: float | None = None, amplitude_km: float | None = None, mode: int = 0) -> Torus:
    """A quasi-periodic orbit about a periodic one, with the same Jacobi constant.

    Parameters
    ----------
    orbit : Orbit
        It must have a centre: a pair of multipliers on the unit circle.
    amplitude, amplitude_km : float
        Give one. It is the semi-major axis of the torus's cross-section, where the orbit is far from both bodies.
    mode : {0, 1}
        Which centre, for a stable orbit, which has two. For a planar one, 0 stays in the plane and 1 leaves it.

    Returns
    -------
    Torus

    Raises
    ------
    RuntimeError
        If the family ends before that size, or has a gap there. The message says where.

    Examples
    --------
    >>> import astro3b as a3
    >>> halo = a3.orbits.halo(a3.CR3BP.of("earth", "moon"), 1, amplitude_z_km=20_000)
    >>> torus = a3.orbits.torus(halo, amplitude_km=500)
    >>> print(f"it turns by {torus.rotation:.3f} rad in each period")
    it turns by 0.435 rad in each period
    """
    family, angle = _about(orbit, mode)
    size = _length(orbit.model, amplitude=amplitude, amplitude_km=amplitude_km)
    return _torus(_of_size(family, size, orbit.model), _name(orbit), angle, orbit.point)


def torus_family(
    orbit: Orbit, count: int = 50, *, amplitude: float | None = None, amplitude_km: float | None = None, mode: int = 0
) -> TorusFamily:
    """Tori about an orbit, evenly spaced in size.

    Parameters
    ----------
    orbit : Orbit
    count : int
        The number of members. One that falls in the gap of a resonance is left out.
    amplitude, amplitude_km : float, optional
        Of the largest. By default the family is followed as far as it is found.
    mode : {0, 1}
        As for `torus`.

    Returns
    -------
    TorusFamily

    Examples
    --------
    >>> import astro3b as a3
    >>> halo = a3.orbits.halo(a3.CR3BP.of("earth", "moon"), 1, amplitude_z_km=20_000)
    >>> len(a3.orbits.torus_family(halo, count=3, amplitude_km=500))
    3
    """
    count = as_count(count, "count", most=_MOST_MEMBERS)
    family, angle = _about(orbit, mode)
    whole = amplitude is None and amplitude_km is None
    largest = math.inf if whole else _length(orbit.model, amplitude=amplitude, amplitude_km=amplitude_km)
    with progress("Following the family of tori", None) as advance:
        family.follow_to(largest, advance)

    sizes = family.sizes[-1] * np.arange(1, count + 1) / count
    end = family.end or "has reached the amplitude asked for"
    failure = family.failure
    curves: list[Curve | None] = []
    for size in track(sizes[sizes > 0], "Solving each torus"):
        try:
            curve = family.member(size)
            family.keep(size, curve)
            curves.append(curve)
        except NotConverged as error:
            failure = str(error)
            curves.append(None)
        if len(curves) > _MOST_MISSES and not any(curves[-_MOST_MISSES:]):
            del curves[-_MOST_MISSES:]
            end = "cannot be solved accurately any further"
            break
    tori = tuple(_torus(curve, _name(orbit), angle, orbit.point) for curve in curves if curve)
    if not tori:
        raise RuntimeError(f"no torus was found about this orbit: the family {end} ({failure})")
    return TorusFamily(tori, end, len(curves) - len(tori))


def lissajous(
    model: Autonomous,
    point: int,
    *,
    amplitude_y: float | None = None,
    amplitude_z: float | None = None,
    amplitude_y_km: float | None = None,
    amplitude_z_km: float | None = None,
) -> Torus:
    """The torus about L1, L2 or L3 that reaches so far in y and in z.

    Parameters
    ----------
    model : CR3BP, Hill or Perturbed
    point : {1, 2, 3}
    amplitude_y, amplitude_z, amplitude_y_km, amplitude_z_km : float
        Give one for each axis.

    Returns
    -------
    Torus
        Its `period` is that of the motion in z.

    Examples
    --------
    >>> import astro3b as a3
    >>> sun_earth = a3.CR3BP.of("sun", "earth+moon")
    >>> orbit = a3.orbits.lissajous(sun_earth, 2, amplitude_y_km=100_000, amplitude_z_km=50_000)
    >>> print(f"{orbit.period * sun_earth.time_days:.0f} days")
    184 days
    """
    require(model, Feature.JACOBI_INTEGRAL, wanted="a CR3BP or a Hill")
    if len(mirrors_of(model)) < len(MIRRORS):
        raise ValueError(
            f"Lissajous orbits are sized by the mirror symmetries that {model!r} lacks; ask torus for those about "
            "its vertical or Lyapunov orbits"
        )
    if as_point(point) not in (1, 2, 3):
        raise ValueError(f"a Lissajous orbit is about L1, L2 or L3, not {point!r}")
    point = as_point(point)
    wanted = np.array(
        [
            _length(model, amplitude_y=amplitude_y, amplitude_y_km=amplitude_y_km),
            _length(model, amplitude_z=amplitude_z, amplitude_z_km=amplitude_z_km),
        ]
    )
    in_plane, stretch, vertical = linear_motion(model, point)
    angles, period = angles_of(FEWEST_POINTS), 2 * np.pi / vertical
    rest = np.tile(np.append(model.libration_point(point), np.zeros(3)), (len(angles), 1))
    wave = np.exp(1j * angles)[:, None] * [1 / stretch, 1j, 0, 1j * in_plane / stretch, -in_plane, 0]
    mode = wanted[0] * wave.real + [0, 0, 0, 0, 0, vertical * wanted[1]]
    centre = Curve(model, rest, period, in_plane * period - 2 * np.pi, 0.5)

    # The family is followed by the linear amplitudes, as a share of those wanted. They are then adjusted.
    first = min(1.0, 3 * _FIRST_SIZE * distances(model, rest[0]).min() / wanted.max())
    family = ToriBySize(centre, mode, lambda share: _linear_amplitudes(share * wanted, vertical), first)
    if not family.follow_to(1.0):
        reached = " and ".join(show_length(model, each) for each in family.sizes[-1] * wanted)
        raise RuntimeError(
            f"Lissajous orbits of this shape were found only up to {reached}; there the family {family.end} "
            f"({family.failure})"
        )
    linear = wanted.copy()
    curve = family.curves[-1]
    failure = "the amplitudes do not settle"
    for _ in range(_MOST_ADJUSTMENTS):
        found = _torus(curve, f"L{point} Lissajous", 0.0, point)
        ratios = wanted / [found.amplitude_y, found.amplitude_z]
        if abs(ratios - 1).max() < _SIZE_ACCURACY and found.error < ACCURACY:
            return found
        linear *= ratios
        try:
            curve = refined(curve, _linear_amplitudes(linear, vertical))
        except NotConverged as error:
            failure = str(error)
            break
    raise RuntimeError(f"no Lissajous orbit was found with those amplitudes ({failure}): they may lie near a resonance")


def _linear_amplitudes(amplitudes: Floats, vertical: float) -> Conditions:
    """Of y, by its first harmonic; and of z, by the mean speed with which the curve crosses the plane."""

    def conditions(points: Floats) -> tuple[Floats, Floats]:
        harmonic, gradients = first_harmonic(points[:, 1]), np.zeros((2, *points.shape))
        gradients[0, :, 1] = 2 * np.cos(angles_of(len(points)) + np.angle(harmonic)) / len(points)
        gradients[1, :, 5] = 1 / (len(points) * vertical)
        return np.array([abs(harmonic), points[:, 5].mean() / vertical]) - amplitudes, gradients

    return conditions


def _length(model: Autonomous, **options: float | None) -> float:
    name, value = one_of(**options)
    return as_positive(value, name) / (model.units.length_km if name.endswith("_km") else 1)


def _name(orbit: Orbit) -> str:
    return f"quasi-periodic {orbit.family or 'orbit'}"


def _torus(curve: Curve, name: str, angle: float, point: int | None) -> Torus:
    return Torus(
        curve.model, name, curve.period, curve.rotation, curve.points, angle, curve.error(), point, curve.ahead
    )


def _of_size(family: ToriBySize, size: float, model: Autonomous) -> Curve:
    if not family.follow_to(size):
        raise RuntimeError(
            f"tori about this orbit were found only up to an amplitude of {show_length(model, family.sizes[-1])}; "
            f"there the family {family.end} ({family.failure})"
        )
    try:
        return family.member(size)
    except NotConverged as failure:
        raise RuntimeError(
            f"the torus of amplitude {show_length(model, size)} cannot be made invariant to {10 * ACCURACY:g} "
            f"({failure}): it is too large, or its rotation of {family.curves[-1].rotation:.4f} rad is near a resonance"
        ) from None


def _about(orbit: Orbit, mode: int) -> tuple[ToriBySize, float]:
    """The family of the orbit's Jacobi constant, and the angle along the orbit at which its curves lie."""
    if not isinstance(orbit, Orbit):
        raise TypeError(f"a torus lies about an Orbit of a CR3BP or a Hill, not {type(orbit).__name__}")
    require_offer(orbit.model, Feature.JACOBI_INTEGRAL, "Tori are sought within one level of an integral")
    model, time = orbit.model, calm_point(orbit)[0]
    state = spatial(calm_point(orbit)[1])
    multiplier, vector = _centre(orbit, state, as_count(mode, "mode", 0, 1))
    wave = (np.exp(1j * angles_of(FEWEST_POINTS))[:, None] * vector).real
    shares = np.linspace(0.15, 0.85, 15)  # the two flights meet in the calmest place near halfway
    calmness = np.minimum(dynamical_time(model, orbit(time + shares * orbit.period)), 0.2)
    ahead = shares[(calmness * (1 - abs(shares - 0.5))).argmax()]
    centre = Curve(model, np.tile(state, (FEWEST_POINTS, 1)), orbit.period, float(np.angle(multiplier)), float(ahead))

    def conditions(size: float) -> Conditions:
        def energy_and_size(points: Floats) -> tuple[Floats, Floats]:
            amplitude, slope = amplitude_of(points)
            values = [model.jacobi(points).mean() - orbit.jacobi, amplitude - size]
            return np.array(values), np.array([jacobi_gradient(model, points) / len(points), slope])

        return energy_and_size

    first = _FIRST_SIZE * min(distances(model, state).min(), 3 * np.ptp(orbit(shares * orbit.period), axis=0).max())
    return ToriBySize(centre, wave / amplitude_of(wave)[0], conditions, first), 2 * np.pi * time / orbit.period


def _centre(orbit: Orbit, state: Floats, mode: int) -> tuple[complex, np.ndarray]:
    """A multiplier on the unit circle, and its eigenvector at that state."""
    centres = [each for each in orbit.multipliers[:4] if each.imag > 1e-6 and abs(abs(each) - 1) < 1e-5]
    if len(centres) <= mode:
        lack = "only one centre, so mode must be 0" if centres else "no centre, so no tori surround it"
        raise ValueError(
            f"this orbit has {lack}: its multipliers are {np.array2string(orbit.multipliers[:4], precision=4)}"
        )
    values, vectors = np.linalg.eig(propagate(orbit.model, state, orbit.period, stm=True, tol=TOL).stm)
    modes = [(each, vectors[:, abs(values - each).argmin()]) for each in centres]
    multiplier, vector = sorted(modes, key=lambda each: (abs(each[1][[0, 1]]).max() < 1e-8, np.angle(each[0])))[mode]
    # The vector's phase is where the angle around the torus starts, so it is not left to the library.
    return multiplier, vector / vector[abs(vector).argmax()]
