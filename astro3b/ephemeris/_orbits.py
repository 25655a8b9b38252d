"""From a periodic orbit to a quasi-periodic one in the ephemeris."""

import math

import numpy as np

from .._base._arrays import Bools, Floats, spatial
from .._base._progress import progress
from .._shooting._chain import TIME, anchors, chain_of, node_times
from .._shooting._solve import CLOSED, Shooting
from ..events import Apoapsis, Periapsis, surfaces
from ..models import CR3BP, Hill
from ..orbits import Orbit
from ..orbits._motion import calm_point
from ..propagation import propagate
from ._frames import from_rotating, to_rotating
from ._solar_system import Ephemeris, sky_of
from ._trajectory import Coast, Trajectory, coasts, trajectory


def quasi_periodic(orbit: Orbit, model: Ephemeris, duration: float, phase: float) -> Trajectory:
    """Stack revolutions that cover the duration, close their gaps by the smallest changes, and trim the ends."""
    period, calm = orbit.period, calm_point(orbit)[0]
    sky_of(model).cover(0.0, duration)
    own, polar = _one_revolution(orbit, calm)
    first = math.floor((phase * period - calm) / period)
    laps = np.arange(first, math.ceil((phase * period + duration - calm) / period) + 1)
    place = np.tile(np.arange(len(own)), len(laps))[: 1 - len(own)]
    times = (own + period * (laps[:, None] - phase)).ravel()[: len(place)]
    ideal = _in_cr3bp(orbit, orbit(own))[place]
    size = float(np.linalg.norm(ideal[:, :3] - _in_cr3bp(orbit, None), axis=1).max())

    secondary = np.ones(len(times), bool)
    origins, axes = anchors(model, times, secondary)
    local = ((from_rotating(model, ideal, times).reshape(-1, 2, 3) - origins) @ axes).reshape(-1, 6)
    chain, unknowns = chain_of(model, times, local, secondary, polar[place], size)
    with progress("Closing the gaps", None) as advance:
        # Stiff times keep the orbit's period, and so a resonance. Loose ones close what is left of a long chain.
        for freedom, iterations, damping in [(0.1, 30, 1e-2 * size**2), (1.0, 200, 1e-10)]:
            chain.scale[:, TIME] = freedom
            unknowns, gap = Shooting(chain).close(unknowns, iterations, damping=damping, tol=1e-14, advance=advance)
    drift = np.linalg.norm((to_rotating(model, chain.states(unknowns), unknowns[:, TIME]) - ideal)[:, :3], axis=1)
    if gap > CLOSED or drift.max() > 0.6 * size:
        raise RuntimeError(
            f"no real trajectory stays near this orbit for {duration * model.time_days:,.0f} days from {model.epoch}: "
            + (
                f"gaps of {gap * model.units.length_km:.3g} km remain"
                if gap > CLOSED
                else f"it strays by {drift.max() * model.units.length_km:,.0f} km"
            )
            + ". Try a shorter span, another phase or a neighbouring orbit"
        )
    whole = coasts(chain, unknowns)[0]
    kept = np.concatenate([[0], whole.times[(whole.times > 1e-6) & (whole.times < duration - 1e-6)], [duration]])
    leg = Coast(model, kept, whole(kept))
    flight = leg.fly(events=[Periapsis("secondary"), Apoapsis("secondary"), *surfaces(model)])
    for surface, hits in zip(surfaces(model), flight.events[2:], strict=True):
        if len(hits):
            raise RuntimeError(f"in the ephemeris this orbit hits {surface.body} on {model.date(hits.times[0])}")
    when = np.concatenate([kept, *(hits.times for hits in flight.events)])
    distances = np.linalg.norm((leg(when) - model.state("secondary", when))[:, :3], axis=1) * model.units.length_km
    facts = {
        "revolutions": duration / period,
        "nearest_km": distances.min(),
        "farthest_km": distances.max(),
        "largest_shift_km": drift.max() * model.units.length_km,
    }
    return trajectory(f"quasi-periodic {orbit.family or 'orbit'}", [leg], [], facts)


def _one_revolution(orbit: Orbit, start: float) -> tuple[Floats, Bools]:
    """The times of its nodes, and which of them are close periapses."""
    hits = propagate(orbit.model, calm_point(orbit)[1], orbit.period, t0=start, events=Periapsis("secondary")).events[0]
    away = spatial(hits.states)
    distance = np.linalg.norm(away[:, :3] - orbit.model.position("secondary"), axis=1)
    close = hits.times[distance < 0.02 * orbit.period * np.linalg.norm(away[:, 3:], axis=1)]
    times = node_times(np.concatenate([[start], close, [start + orbit.period]]), 0.5)[:-1]
    return times, np.isin(times, close)


def _in_cr3bp(orbit: Orbit, states: Floats | None) -> Floats:
    """Spatial states of the orbit's model in the CR3BP of its bodies; for None, the secondary's position there."""
    model = orbit.model
    if isinstance(model, Hill):
        assert model.primary and model.secondary
        mu = CR3BP.of(model.primary, model.secondary, 1e12).mu
        return np.array([1 - mu, 0, 0]) if states is None else spatial(states) * mu ** (1 / 3) + [1 - mu, 0, 0, 0, 0, 0]
    return model.position("secondary") if states is None else spatial(states)
