"""Events without a callback and the elliptic problem, beside heyoka; and tori."""

from collections.abc import Iterator
from typing import Any

import astro3b as a3
from astro3b._base._arrays import Floats

from .engine import DURATION, EARTH_MOON, final, grid
from .timing import TOL, race, seconds


def against_heyoka() -> Iterator[list[str]]:
    from . import heyoka_peer as peer

    elliptic = a3.Elliptic(EARTH_MOON.mu, 0.0554)

    def pulsating(states: Floats, **options: Any) -> Floats:
        return a3.propagate(elliptic, states, DURATION, threads=1, **options).state

    def watched(states: Floats, **options: Any) -> Floats:
        return final(states, events=a3.Periapsis(), **options)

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
