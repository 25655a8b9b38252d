"""Transfers patched from two models: a Sun–Earth leg that twists near L2, and a capture through the Moon's L2.

The legs meet on the line through the Earth at right angles to the Sun, which is the line of nodes. A design is a
row (β, ρ, u, w): the angle from the Sun–Earth line to the Earth–Moon line, the place along the line of nodes, and
the capture leg's inertial velocity across and along that line, all in Earth–Moon units.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import lcs
from .._arrays import Bools, Floats, as_count, as_number, as_range
from .._progress import track
from .._sweep import Checkpoint, spread
from ..events import Apoapsis, Impact, Periapsis, Sphere
from ..frames import from_inertial, to_inertial
from ..models import CR3BP, Bicircular
from ..propagation import Flight, propagate
from ._conics import Circular, two_body_energy
from ._estimates import EARTH_MOON, SUN_EARTH, parking_radius
from ._transfer import TOL, Burn, Leg, NoTransfer, Transfer

_LONGEST_CAPTURE = 14.0  # Earth–Moon units: two months
_PER_DAY = 0.02  # m/s, so that of two equal designs the quicker wins
# The price in m/s of each day by which a coast misses its bounds, and its growth with each generation, so that the
# bounds win in the end. Found by trial on Gong's example.
_PER_DAY_OUTSIDE, _PRICE_GROWTH = 1.0, 1.2
_GENERATIONS, _MOST_GENERATIONS = 14, 60  # the second while no design meets the bounds
_FRESH_STARTS = 3
_ANY_DAYS = (0.0, math.inf)
TO_SUN_EARTH = EARTH_MOON.to_km(np.ones(4)) / SUN_EARTH.to_km(np.ones(4))


@dataclass(frozen=True)
class Patch:
    """The two legs of any design. In a bicircular `model` β also places the Sun, which is at angle 0 at time 0."""

    model: CR3BP | Bicircular
    tilt: float
    parking: Circular
    max_days: float
    perilune: tuple[float, float]
    days_to_patch: tuple[float, float] = _ANY_DAYS
    days_to_capture: tuple[float, float] = _ANY_DAYS

    def days_outside(self, to_patch: Floats, to_capture: Floats) -> Floats:
        """By how much the two coasts, in days, miss their bounds together."""
        early = abs(to_patch - np.clip(to_patch, *self.days_to_patch))
        return early + abs(to_capture - np.clip(to_capture, *self.days_to_capture))

    def times(self, beta: Floats) -> Floats:
        return (beta - np.pi) / self.model.sun_rate if isinstance(self.model, Bicircular) else 0 * beta

    def lunar_states(self, designs: Floats) -> Floats:
        beta, place, across, along = designs.T
        position, velocity = 1j * place * np.exp(-1j * beta), (across + 1j * along) * np.exp(-1j * beta)
        inertial = np.column_stack([position.real, position.imag, velocity.real, velocity.imag])
        return from_inertial(self.model, inertial, 0.0, "earth")

    def solar_states(self, designs: Floats, kicks: Floats) -> Floats:
        """The end of the Sun–Earth leg: the same place, and the velocity projected on the ecliptic plus a kick."""
        velocity = designs[:, 2:] * [math.cos(self.tilt), 1] + kicks
        return from_inertial(
            SUN_EARTH, np.column_stack([0 * designs[:, 1], designs[:, 1], velocity]) * TO_SUN_EARTH, 0.0, "earth"
        )

    def capture(self, designs: Floats, tol: float = 1e-11) -> tuple[Flight, Bools]:
        """Fly to the first perilune. A capture is inside the stable manifold of L2, and bound at that perilune."""
        states, starts = self.lunar_states(designs), self.times(designs[:, 0])
        events = [Periapsis("moon", stop_after=1, within=0.08), Impact("earth")]
        flight = propagate(self.model, states, _LONGEST_CAPTURE, t0=starts, events=events, tol=tol)
        height = np.hypot(*(flight.state[:, :2] - self.model.position("moon")[:2]).T)
        good = np.isin(np.arange(len(states)), flight.events[0].index) & (
            two_body_energy(self.model, flight.state, "moon") < 0
        )
        good &= (self.perilune[0] <= height) & (height <= self.perilune[1])
        good[good] = lcs.transit(self.model, states[good], 2, _LONGEST_CAPTURE, t0=starts[good], tol=tol).transits
        return flight, good

    def departure(self, designs: Floats, kicks: Floats, tol: float = 1e-11) -> tuple[Flight, Bools]:
        """Fly back to the last perigee. It counts if the orbit turned round beyond the Earth, short of an open L2."""
        states = self.solar_states(designs, kicks)
        events = [
            Periapsis("earth", stop_after=1, within=0.002),
            Apoapsis("earth"),
            Sphere("earth", 0.02, stop_after=1),
        ]
        flight = propagate(SUN_EARTH, states, -self.max_days / SUN_EARTH.time_days, events=events, stm=True, tol=tol)
        perigees, apogees = flight.events[:2]
        twisted = np.intersect1d(perigees.index, apogees.index[apogees.states[:, 0] > 1.005])
        return flight, np.isin(np.arange(len(states)), twisted) & (SUN_EARTH.jacobi(states) < self._neck)

    @cached_property
    def _neck(self) -> float:
        return SUN_EARTH.libration_jacobi(2)

    def aim(
        self, designs: Floats, kicks: Floats, tol: float = 1e-11, within: float = 1e-6
    ) -> tuple[Floats, Floats, Floats]:
        """The nearest kicks that touch the parking orbit; their scores in m/s, which are infinite for a miss; and
        the days from the departure to the patch."""
        kicks, scores, active = kicks.copy(), np.full(len(designs), np.inf), np.arange(len(designs))
        coasts = np.zeros(len(designs))
        for _ in range(10):
            flight, good = self.departure(designs[active], kicks[active], tol)
            active = active[good]
            miss, burn, gradients = self.parking.miss(flight.state[good])
            done = abs(miss) < within * self.parking.radius * self.parking.speed
            days = coasts[active] = -flight.time[good] * SUN_EARTH.time_days
            totals = burn * SUN_EARTH.speed_mps + self.patch_mps(designs[active], kicks[active]) + _PER_DAY * days
            scores[active[done]] = totals[done]
            slope = (gradients[:, :1] @ flight.stm[good][:, :, 2:])[:, 0] * TO_SUN_EARTH[2]
            size = np.linalg.norm(slope, axis=1)
            kicks[active] -= slope * (~done * np.clip(miss / size, -0.02, 0.02) / size)[:, None]
            if not len(active := active[~done]):
                break
        return kicks, scores, coasts

    def patch_mps(self, designs: Floats, kicks: Floats) -> Floats:
        return np.hypot(np.linalg.norm(kicks, axis=1), designs[:, 2] * math.sin(self.tilt)) * EARTH_MOON.speed_mps

    def arrivals(self, random: np.random.Generator, count: int, beta: float | None) -> Floats:
        """Designs from orbits that enter the Moon's L2 neck, flown back to where they cross the line of nodes."""
        model = self.model
        betas = random.uniform(0, 2 * np.pi, count) if beta is None else np.full(count, beta)
        starts, heading = self.times(betas), random.uniform(-1.5, 1.5, count)
        speed, side = random.uniform(0.03, 0.25, count), random.uniform(-0.1, 0.1, count)
        states = np.column_stack(
            [model.libration_point(2)[0] + 0 * side, side, -speed * np.cos(heading), speed * np.sin(heading)]
        )
        times = starts[:, None] - np.linspace(0.5, _LONGEST_CAPTURE - 4, 60)
        path = propagate(model, states, times[:, -1] - starts, t0=starts, dense=True, tol=1e-9, max_steps=2000)(times)
        angles = np.pi + model.sun_rate * times if isinstance(model, Bicircular) else betas[:, None] + 0 * times
        # A step that was not flown counts as being at the Earth, which no design is.
        inertial = to_inertial(model, np.nan_to_num(path).reshape(-1, 4), 0.0, "earth").reshape(count, -1, 2, 2)
        turned = (inertial @ [1, 1j] * np.exp(1j * angles)[..., None]).view(float)
        crossings = on_line_of_nodes(np.concatenate([turned, angles[..., None]], axis=-1))
        return crossings[abs(crossings[:, 1]) > 1.4][:, [4, 1, 2, 3]]


def on_line_of_nodes(paths: Floats) -> Floats:
    """Of paths of shape (n, samples, k), the rows interpolated to where their first column is zero."""
    i, j = np.nonzero(paths[:, :-1, 0] * paths[:, 1:, 0] < 0)
    before, after = paths[i, j], paths[i, j + 1]
    return before + before[:, :1] / (before - after)[:, :1] * (after - before)


def _design(patch: Patch, beta: float | None, seed: int, effort: float) -> Transfer:
    random = np.random.default_rng(as_count(seed, "seed", least=0))
    effort = as_number(effort, "effort", 0.05, 100)
    if patch.days_to_patch != _ANY_DAYS or patch.days_to_capture != _ANY_DAYS:
        # A population can settle on a route that does not stretch to the bounds, and a fresh one then may.
        for _ in range(_FRESH_STARTS):
            with suppress(NoTransfer):
                return _evolve(patch, beta, random, effort)
    return _evolve(patch, beta, random, effort)


def _evolve(patch: Patch, beta: float | None, random: np.random.Generator, effort: float) -> Transfer:
    designs = patch.arrivals(random, int(6000 * effort), beta)
    pool, captured = np.empty((0, 8)), 0  # rows of design, kick, days outside the bounds, and score
    kicks = random.normal(0, 0.02, (len(designs), 2)) * random.integers(0, 2, (len(designs), 1))
    for generation in track(range(_MOST_GENERATIONS), "Patching the legs"):
        if generation >= _GENERATIONS and (not len(pool) or pool[0, -2] == 0):
            break
        flight, good = patch.capture(designs)
        captured += good.sum()
        to_capture = (flight.time - patch.times(designs[:, 0]))[good] * patch.model.time_days
        kicks, scores, to_patch = patch.aim(designs[good], kicks[good])
        outside = patch.days_outside(to_patch, to_capture)
        pool = np.vstack([pool, np.column_stack([designs[good], kicks, outside, scores])[np.isfinite(scores)]])
        if not len(pool):
            designs = patch.arrivals(random, int(2000 * effort), beta)
            kicks = random.normal(0, 0.08, (len(designs), 2))
            continue
        price = _PER_DAY_OUTSIDE * _PRICE_GROWTH**generation
        pool = pool[np.argsort(pool[:, -1] + price * pool[:, -2])[:60]]
        # Children move the capture leg a little, and take over a part of the kick so that the patch burn shrinks.
        parents = pool[random.integers(0, len(pool), int(1200 * effort))]
        shift = random.normal(size=(len(parents), 4)) * [0.1 * (beta is None), 0.1, 0.02, 0.02]
        shift *= 10 ** random.uniform(-1.5, 0, (len(parents), 1))
        if generation >= _GENERATIONS:  # narrow bounds need finer steps
            shift *= 10 ** random.uniform(-2, 0, (len(parents), 1))
        taken = parents[:, 4:6] * random.uniform(0, 1.5, (len(parents), 1)).clip(0, 1)
        designs, kicks = parents[:, :4] + shift + np.pad(taken, [(0, 0), (2, 0)]), parents[:, 4:6] - taken

    for row in pool[pool[:, -2] == 0]:
        kick, score, _ = patch.aim(row[None, :4], row[None, 4:6], TOL, 1e-8)
        if np.isfinite(score[0]) and patch.capture(row[None, :4], TOL)[1][0]:
            found = _transfer(patch, row[None, :4], kick)
            if patch.days_outside(*np.array([leg.days for leg in found.legs])) == 0:
                return found
    if len(pool) and pool[:, -2].any():
        raise NoTransfer(
            f"the best designs miss days_to_patch or days_to_capture by {pool[:, -2].min():.3g} days or more; "
            "widen them, or allow more effort"
        )
    if not captured:
        raise NoTransfer("no orbit through the Moon's L2 is captured with its first perilune in the range perilune_km")
    raise NoTransfer(
        f"no Sun–Earth leg joins the parking orbit to a capture within max_days={patch.max_days:g}"
        f"{'' if beta is None else ' at that beta_deg'}; allow more days or more effort"
    )


def _transfer(patch: Patch, design: Floats, kick: Floats) -> Transfer:
    back, onward = patch.departure(design, kick, TOL)[0], patch.capture(design, TOL)[0]
    beta, model = float(design[0, 0] % (2 * np.pi)), patch.model
    sun = isinstance(model, Bicircular)
    (cb, sb), (ct, st) = ((math.cos(angle), math.sin(angle)) for angle in (beta, patch.tilt))
    axes = np.array([[ct, 0, -st], [0, 1, 0], [st, 0, ct]]) @ [[cb, -sb, 0], [sb, cb, 0], [0, 0, 1]]
    coast = float(onward.time[0] - patch.times(design[:, 0])[0])
    if isinstance(model, Bicircular):
        model = replace(model, sun_phase=math.pi - beta)
    legs = (
        Leg(SUN_EARTH, float(back.time[0]), 0.0, back.state[0], patch.solar_states(design, kick)[0]),
        Leg(model, 0.0, coast, patch.lunar_states(design)[0], onward.state[0], axes),
    )
    burns = (
        Burn("departure", 0.0, float(patch.parking.miss(back.state)[1][0]) * SUN_EARTH.speed_mps),
        Burn("patch", legs[0].days, float(patch.patch_mps(design, kick)[0])),
    )
    x, y, u, v = to_inertial(model, onward.state[0], 0.0, "moon")
    facts = {
        "beta_deg": math.degrees(beta),
        "perilune_altitude_km": (math.hypot(x, y) - model._orbit_radius("moon", 0)) * model._km,
        "capture_energy_km2_s2": float(two_body_energy(model, onward.state, "moon")[0]) * (model.speed_mps / 1000) ** 2,
        "to_circularise_mps": (math.hypot(u, v) - math.sqrt(model.mu / math.hypot(x, y))) * model.speed_mps,
    }
    name = "Sun–Earth leg and " + ("bicircular capture" if sun else "Earth–Moon capture")
    return Transfer(name, legs, burns, tuple((key, float(value)) for key, value in facts.items()))


def _patch(
    model: CR3BP | Bicircular, tilt: float, parking_km: float, max_days: float, perilune_km: tuple[float, float]
) -> Patch:
    low, high = (model._orbit_radius("moon", km) for km in as_range(perilune_km, "perilune_km"))
    as_number(perilune_km[0], "the lowest perilune_km", low=1)
    parking = Circular(SUN_EARTH, "earth", parking_radius(SUN_EARTH, parking_km))
    return Patch(model, tilt, parking, as_number(max_days, "max_days", 1, 1000), (low, high))


@spread
def to_moon_patched(
    parking_km: float = 200.0,
    inclination_deg: float = 5.15,
    beta_deg: float | None = None,
    *,
    max_days: float = 300.0,
    perilune_km: tuple[float, float] = (100.0, 10_000.0),
    days_to_patch: tuple[float, float] | None = None,
    days_to_capture: tuple[float, float] | None = None,
    seed: int = 0,
    effort: float = 1.0,
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> Transfer:
    """A ballistic capture by the Moon, from Sun–Earth and Earth–Moon three-body legs in inclined planes.

    Parameters
    ----------
    parking_km : float
        The altitude of the circular orbit in the ecliptic from which it departs.
    inclination_deg : float
        Between the ecliptic and the Moon's plane.
    beta_deg : float, optional
        The angle from the Sun–Earth line to the Earth–Moon line at the patch. By default, the best.
    max_days : float
        The longest Sun–Earth leg.
    perilune_km : (float, float)
        The range of altitudes for the perilune at which the transfer ends.
    days_to_patch, days_to_capture : (float, float), optional
        Bounds on the two coasts: from the departure to the patch, and from there to that perilune.
    seed : int
    effort : float
        A factor on the size of the search.
    executor, checkpoint
        As for `propagate`.

    Raises
    ------
    NoTransfer
    """
    tilt = math.radians(as_number(inclination_deg, "inclination_deg", -30, 30))
    beta = None if beta_deg is None else math.radians(as_number(beta_deg, "beta_deg"))
    patch = _patch(EARTH_MOON, tilt, parking_km, max_days, perilune_km)
    if days_to_patch is not None:
        patch = replace(patch, days_to_patch=as_range(days_to_patch, "days_to_patch"))
        as_number(patch.days_to_patch[0], f"with max_days={max_days:g}, the least days_to_patch", 0, max_days)
    if days_to_capture is not None:
        patch = replace(patch, days_to_capture=as_range(days_to_capture, "days_to_capture"))
        as_number(
            patch.days_to_capture[0], "the least days_to_capture", 0, int(_LONGEST_CAPTURE * EARTH_MOON.time_days)
        )
    return _design(patch, beta, seed, effort)


@spread
def to_moon_through_lcs(
    parking_km: float = 200.0,
    *,
    max_days: float = 300.0,
    perilune_km: tuple[float, float] = (100.0, 10_000.0),
    seed: int = 0,
    effort: float = 1.0,
    executor: Any = None,
    checkpoint: Checkpoint = None,
) -> Transfer:
    """As `to_moon_patched` in one plane, but the capture leg is flown in the bicircular model.

    The patch point lies inside the time-dependent stable manifold of the Moon's L2.

    `executor` and `checkpoint` are as for `propagate`.
    """
    return _design(_patch(Bicircular.of("earth", "moon"), 0.0, parking_km, max_days, perilune_km), None, seed, effort)
