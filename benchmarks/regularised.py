"""Ensembles with and without close passes, beside heyoka: on the usual equations, and on regularised ones."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

import astro3b as a3
from astro3b._base._arrays import Floats

from .engine import DURATION, EARTH_MOON, final, grid
from .timing import TOL, race

_COUNT = 20_000
_MU = EARTH_MOON.mu


class Ensemble(NamedTuple):
    name: str
    states: Floats
    duration: float
    centre: str  # the body about which heyoka's equations are regularised
    target: float


def _from_a_circle(body: str, radius: Floats | float, speed: Floats) -> Floats:
    """Prograde departures at random places. The speed is that in the rotating frame."""
    angle = np.random.default_rng(0).uniform(0, 2 * np.pi, _COUNT)
    outward = np.column_stack([np.cos(angle), np.sin(angle)])
    positions = EARTH_MOON.position(body)[:2] + np.reshape(radius, (-1, 1)) * outward
    return np.hstack([positions, speed[:, None] * outward[:, ::-1] * [-1, 1]])


def _high_earth_orbits() -> Floats:
    """From 0.2 to 0.5 of the way to the Moon, at 0.8 to 1.1 of the circular speed."""
    random = np.random.default_rng(1)
    radius = random.uniform(0.2, 0.5, _COUNT)
    return _from_a_circle("primary", radius, random.uniform(0.8, 1.1, _COUNT) * np.sqrt((1 - _MU) / radius) - radius)


def _chaotic_sea() -> Floats:
    """On the x axis between the bodies, at a Jacobi constant of 3.17, at which the neck at L1 is open."""
    random = np.random.default_rng(1)
    states = np.zeros((_COUNT, 4))
    states[:, 0] = random.uniform(0.3, 0.8, _COUNT)
    heading = random.uniform(0.25, 0.75, _COUNT) * np.pi
    speed = np.sqrt(EARTH_MOON.jacobi(states) - 3.17)
    states[:, 2:] = speed[:, None] * np.column_stack([np.cos(heading), np.sin(heading)])
    return states


def ensembles() -> Iterator[Ensemble]:
    random = np.random.default_rng(1)
    yield Ensemble("High Earth orbits", _high_earth_orbits(), 6.0, "primary", 3.5)
    yield Ensemble("From the section x = 0.3", grid(), DURATION, "primary", 3.5)
    yield Ensemble("The chaotic sea", _chaotic_sea(), 10.0, "primary", 3.5)
    # Fast enough to fall toward the Earth.
    from_the_moon = _from_a_circle("secondary", 1837.4 / 384_400, random.uniform(2.35, 2.6, _COUNT))
    yield Ensemble("From 100 km above the Moon", from_the_moon, 3.0, "secondary", 8)
    # With apogees from 0.6 to 1.4 of the Moon's distance.
    from_the_earth = _from_a_circle("primary", 6578.1 / 384_400, random.uniform(10.58, 10.66, _COUNT))
    yield Ensemble("From 200 km above the Earth", from_the_earth, 5.0, "primary", 8)
    nrho = a3.orbits.halo(EARTH_MOON, 2, "south", resonance="9:2")
    tube = nrho.manifold("unstable", count=_COUNT, duration=0.0)
    yield Ensemble("The NRHO's unstable tube", tube.starts, 10.0, "secondary", 4)


def against_heyoka() -> Iterator[list[str]]:
    from . import heyoka_peer as peer

    for name, states, duration, _, target in ensembles():
        peers = peer.ensembles(EARTH_MOON, states.shape[1] // 2, duration, TOL, False)
        yield race(name, states, partial(final, duration=duration), peers, target)


def against_regularised_heyoka() -> Iterator[list[str]]:
    from . import heyoka_regularised as peer

    for name, states, duration, centre, _ in ensembles():
        peers = peer.ensembles(EARTH_MOON, centre, states.shape[1] // 2, duration, TOL)
        yield race(f"{name}, heyoka regularised", states, partial(final, duration=duration), peers, 1)
