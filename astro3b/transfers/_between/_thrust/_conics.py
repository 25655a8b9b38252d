"""A spiral as a two-body orbit whose elements change smoothly from one set to another."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ...._base._arrays import Floats, as_complex, norms, positions, velocities
from ....frames import rtn_axes

_SAMPLES = 200  # for the integral of the mean motion, which is smooth
_KEPLER_ITERATIONS = 12  # of Newton, from Danby's start; they suffice up to an eccentricity of 0.99
# By Edelbaum's analysis, a small change of the eccentricity, or of the plane in radians, takes so many circular speeds.
_FOR_ECCENTRICITY, _FOR_PLANE = 0.65, math.pi / 2


class Elements(NamedTuple):
    """Of a bound orbit. Its angles are measured on `axes`, of which the last is normal to it."""

    axes: Floats
    speed: float  # on a circle of the same energy
    eccentricity: complex  # toward the periapsis
    longitude: float  # the mean one

    def on(self, axes: Floats) -> "Elements":
        """On other axes with the same normal."""
        turn = float(np.angle(as_complex(self.axes[:, 0] @ axes)))
        return Elements(axes, self.speed, self.eccentricity * np.exp(1j * turn), self.longitude + turn)


def elements_of(local: Floats, mass: float) -> Elements | None:
    """Of an inertial state about a body; None unless it is bound."""
    position, velocity = positions(local), velocities(local)
    speed_squared = 2 * mass / norms(position) - velocity @ velocity
    axes = rtn_axes(position, velocity)
    laplace = np.cross(velocity, np.cross(position, velocity)) / mass - axes[:, 0]
    eccentricity = complex(as_complex(laplace @ axes))
    size = abs(eccentricity)
    if not (speed_squared > 0 and size < 1):
        return None
    true_anomaly = -float(np.angle(eccentricity))
    eccentric_anomaly = math.atan2(math.sqrt(1 - size**2) * math.sin(true_anomaly), size + math.cos(true_anomaly))
    mean_anomaly = eccentric_anomaly - size * math.sin(eccentric_anomaly)
    return Elements(axes, math.sqrt(speed_squared), eccentricity, mean_anomaly - true_anomaly)


def edelbaum(first_speed: float, last_speed: float, tilt: float) -> float:
    """The Δv of a slow spiral between two circular orbits, whose planes differ by that angle."""
    turn = min(_FOR_PLANE * tilt, math.pi)
    return math.sqrt((first_speed - last_speed) ** 2 + 4 * first_speed * last_speed * math.sin(turn / 2) ** 2)


def _rotations(vectors: Floats) -> Floats:
    """The matrices that turn about each vector, by its length."""
    from scipy.spatial.transform import Rotation

    return Rotation.from_rotvec(vectors).as_matrix()


def _warped(shares: Floats, bend: float) -> Floats:
    """From 0 to 1: evenly if `bend` is 0, and late if it is positive."""
    return np.expm1(bend * shares) / math.expm1(bend) if bend else shares


@dataclass(frozen=True, eq=False)
class Spiral:
    """Each of `bends` says how late a change comes: that of the speed, of the eccentricity, and of the plane."""

    mass: float
    first: Elements
    given_last: Elements
    duration: float = 1.0
    bends: tuple[float, float, float] = (0.0, 0.0, 0.0)
    slip: float = 0.0  # radians of longitude that it gains beyond its mean motion

    @cached_property
    def _tilt(self) -> Floats:
        """The rotation vector that takes the first plane to the last."""
        normals = self.first.axes[:, 2], self.given_last.axes[:, 2]
        hinge = np.cross(*normals)
        angle = math.atan2(norms(hinge), normals[0] @ normals[1])
        return angle * (hinge / norms(hinge) if norms(hinge) > 0 else self.first.axes[:, 0])

    @cached_property
    def last(self) -> Elements:
        return self.given_last.on(_rotations(self._tilt) @ self.first.axes)

    @property
    def delta_v(self) -> float:
        """An estimate: Edelbaum's for circles, with the change of eccentricity added in quadrature."""
        first, last = self.first.speed, self.last.speed
        reshaping = _FOR_ECCENTRICITY * abs(self.last.eccentricity - self.first.eccentricity)
        return math.hypot(edelbaum(first, last, float(norms(self._tilt))), math.sqrt(first * last) * reshaping)

    def _speeds(self, shares: Floats) -> Floats:
        return self.first.speed + (self.last.speed - self.first.speed) * _warped(shares, self.bends[0])

    def longitudes(self, shares: Floats) -> Floats:
        """At those shares of its duration. The mean motion is summed by Simpson's rule up to each."""
        weights = np.append(np.tile([2.0, 4.0], _SAMPLES // 2), 1.0)
        weights[0] = 1.0
        grid = np.linspace(0, 1, _SAMPLES + 1)
        motions = self._speeds(np.multiply.outer(shares, grid)) ** 3 / self.mass
        return self.first.longitude + shares * (self.duration * motions @ weights / (3 * _SAMPLES) + self.slip)

    @property
    def revolutions(self) -> float:
        return float(self.longitudes(np.ones(1))[0] - self.first.longitude) / (2 * np.pi)

    def closed(self) -> Self:
        """So that it ends at the last longitude. Over many revolutions, a slight change of pace does that."""
        spiral = self
        lag = math.remainder(self.last.longitude - self.longitudes(np.ones(1))[0], 2 * math.pi)
        nudge = 0.1
        by_bend = 2 * np.pi * (self._bent(nudge).revolutions - self.revolutions) / nudge
        if abs(lag) < abs(by_bend):
            spiral = self._bent(lag / by_bend)
        return replace(spiral, slip=lag - 2 * np.pi * (spiral.revolutions - self.revolutions))

    def _bent(self, more: float) -> Self:
        return replace(self, bends=(self.bends[0] + more, self.bends[1], self.bends[2]))

    def shares_for(self, per_revolution: int) -> Floats:
        """Of its duration, at even steps of longitude."""
        grid = np.linspace(0, 1, _SAMPLES + 1)
        longitudes = np.maximum.accumulate(self.longitudes(grid))
        count = per_revolution * (1 + math.ceil(abs(self.revolutions)))
        return np.union1d(np.interp(np.linspace(longitudes[0], longitudes[-1], count), longitudes, grid), grid[::4])

    def states(self, shares: Floats) -> Floats:
        """About its body, at those shares of its duration."""
        from scipy.interpolate import CubicSpline

        first, last = self.first, self.last
        speeds = self._speeds(shares)
        axis = self.mass / speeds**2
        vectors = first.eccentricity + (last.eccentricity - first.eccentricity) * _warped(shares, self.bends[1])
        lowest = min(self.mass / each.speed**2 * (1 - abs(each.eccentricity)) for each in (first, last))
        eccentricity = np.minimum(abs(vectors), np.maximum(1 - lowest / axis, 0))
        argument = np.angle(vectors)

        grid = np.linspace(0, 1, _SAMPLES // 4)
        mean_anomaly = CubicSpline(grid, self.longitudes(grid))(shares) - argument
        anomaly = mean_anomaly + 0.85 * eccentricity * np.sign(np.sin(mean_anomaly))
        for _ in range(_KEPLER_ITERATIONS):
            anomaly -= (anomaly - eccentricity * np.sin(anomaly) - mean_anomaly) / (1 - eccentricity * np.cos(anomaly))

        flattening = np.sqrt(1 - eccentricity**2)
        position = axis * (np.cos(anomaly) - eccentricity + 1j * flattening * np.sin(anomaly))
        velocity = speeds * (1j * flattening * np.cos(anomaly) - np.sin(anomaly)) / (1 - eccentricity * np.cos(anomaly))
        planes = _rotations(np.outer(_warped(shares, self.bends[2]), self._tilt)) @ first.axes[:, :2]
        in_plane = [each * np.exp(1j * argument) for each in (position, velocity)]
        return np.hstack(
            [planes[..., 0] * each.real[:, None] + planes[..., 1] * each.imag[:, None] for each in in_plane]
        )
