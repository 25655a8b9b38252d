"""Close passes, events without a callback, and the elliptic problem, beside heyoka; and tori."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import astro3b as a3
from astro3b._base._arrays import Floats

from .engine import DURATION, EARTH_MOON, final, grid
from .timing import TOL, race, seconds


def from_low_lunar_orbit(count: int = 20_000) -> Floats:
    """Departures 100 km above the Moon, fast enough to fall toward the Earth."""
    random, radius = np.random.default_rng(0), 1837.4 / 384_400
    angle, speed = random.uniform(0, 2 * np.pi, count), random.uniform(2.35, 2.6, count)
    direction = np.column_stack([np.cos(angle), np.sin(angle)])
    return np.hstack([[1 - EARTH_MOON.mu, 0] + radius * direction, speed[:, None] * direction[:, ::-1] * [-1, 1]])


def against_heyoka() -> Iterator[list[str]]:
    from . import heyoka_peer as peer

    elliptic = a3.Elliptic(EARTH_MOON.mu, 0.0554)

    def pulsating(states: Floats, **options: Any) -> Floats:
        return a3.propagate(elliptic, states, DURATION, threads=1, **options).state

    def watched(states: Floats, **options: Any) -> Floats:
        return final(states, events=a3.Periapsis(), **options)

    close = from_low_lunar_orbit()
    yield race("20,000 with close passes", close, final, peer.ensembles(EARTH_MOON, 2, DURATION, TOL, False), 6)
    unrecorded = peer.watching_periapses(EARTH_MOON, DURATION, TOL)
    yield race("90,000 with periapses, which heyoka does not record", grid(), watched, unrecorded, 3)
    yield race("90,000 elliptic", grid(), pulsating, peer.ensembles(elliptic, 2, DURATION, TOL, False), 3)


def tori() -> Iterator[list[str]]:
    halo = a3.orbits.halo(a3.CR3BP.of("earth", "moon"), 2, amplitude_z_km=20_000)
    one, fifty = seconds(
        lambda: a3.orbits.torus(halo, amplitude_km=2000), lambda: a3.orbits.torus_family(halo), repeats=2
    )
    yield ["A quasi-halo of 2,000 km", f"{one:.3f} s", "", "", "0.2 s"]
    yield ["Its whole family, 50 tori", f"{fifty:.2f} s", "", "", "5 s"]
