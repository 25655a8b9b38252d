"""Harmonics beside brahe, and the studies on real dates that use them."""

import importlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import astro3b as a3
from astro3b._base._arrays import Floats

from .timing import seconds

_DEGREE, _ACCURACY_KM = 50, 1e-5


def on_two_cores() -> Iterator[list[str]]:
    nrho = a3.orbits.halo(a3.CR3BP.of("earth", "moon"), 2, "south", resonance=(9, 2))

    def year() -> a3.ephemeris.Trajectory:
        return a3.ephemeris.transition(nrho, "2027-01-01", days=365, gravity={"moon": 8}, sunlight_m2_kg=0.02)

    yield [
        "A year of the NRHO, with the Moon's degree 8 and sunlight",
        f"{seconds(year, repeats=2)[0]:.1f} s",
        "",
        "",
        "10 s",
    ]
    real, found = year(), []
    (time,) = seconds(lambda: found.append(a3.ephemeris.station_keeping(real, 1000)), repeats=1)
    outcome = f"{time:.1f} s; {found[0].lost.sum()} lost; median {found[0].percentile(50):.2f} m/s a year"
    yield ["1,000 year-long station-keeping runs", outcome, "", "", "60 s; none; 1.63"]


def against_brahe() -> Iterator[list[str]]:
    """A day in low Earth orbit under EGM2008 to degree 50, on one thread.

    brahe gets its cheapest model of the Earth's rotation and no other bodies; astro3b has its full one, the Sun and
    the Moon. So each side's error is measured against its own run at a far tighter tolerance.
    """
    brahe: Any = importlib.import_module("brahe")

    brahe.set_global_eop_provider_from_static_provider(brahe.StaticEOPProvider.from_zero())
    epoch = brahe.Epoch.from_datetime(2027, 1, 1, 0, 0, 0.0, 0.0, brahe.TimeSystem.UTC)
    forces = brahe.ForceModelConfig(
        gravity=brahe.GravityConfiguration(degree=_DEGREE, order=_DEGREE, parallel=brahe.ParallelMode.Never),
        frame_transform=brahe.FrameTransformationModel.EARTH_ROTATION_ONLY,
    )
    model = a3.ephemeris.Ephemeris.of("earth", "moon", "2027-01-01", gravity={"earth": _DEGREE})
    states_km = [6878, 0, 0, 0, 4.7, 6.0] + np.random.default_rng(0).normal(0, [10] * 3 + [0.01] * 3, (1000, 6))

    def ours(states: Floats, tol: float) -> Floats:
        return model.to_km(a3.propagate(model, model.from_km(states), 1 / model.time_days, tol=tol, threads=1).state)

    def adaptive(method: Any, tol: float) -> Any:
        return brahe.NumericalPropagationConfig.with_method(method).with_abs_tol(1e3 * tol).with_rel_tol(tol)

    def fixed(method: Any, step_s: float) -> Any:
        """No step is rejected at so loose a tolerance, so each is the longest allowed."""
        return adaptive(method, 1.0).with_initial_step(step_s).with_max_step(step_s)

    def theirs(states: Floats, config: Any) -> Floats:
        config = config.with_store_accelerations(False)
        ends = []
        for state in states:
            propagator = brahe.NumericalOrbitPropagator(epoch, 1000 * state, config, forces, None)
            propagator.set_trajectory_mode(brahe.TrajectoryMode.DISABLED)
            propagator.propagate_to(epoch + 86_400.0)
            ends.append(propagator.current_state() / 1000)
        return np.array(ends)

    def quickest(settings: list[Callable[[Floats], Floats]], truth: Floats) -> Callable[[Floats], Floats]:
        good = [run for run in settings if np.linalg.norm((run(sample) - truth)[:, :3], axis=1).max() < _ACCURACY_KM]
        return min(good, key=lambda run: seconds(partial(run, sample), repeats=3))

    sample, kinds = states_km[:3], brahe.IntegrationMethod
    tolerances = 10 ** -np.arange(6, 14.1, 0.5)
    fast = quickest([partial(ours, tol=tol) for tol in tolerances], ours(sample, 1e-15))
    methods = (kinds.RKN1210, kinds.RKF78)
    configs = [adaptive(method, tol) for method in methods for tol in tolerances[4:]]
    configs += [fixed(method, step_s) for method in methods for step_s in np.arange(60.0, 400.0, 10.0)]
    peer = quickest([partial(theirs, config=each) for each in configs], theirs(sample, adaptive(kinds.RKN1210, 1e-15)))
    for count, target in [(1, "1×"), (1000, "3×")]:
        flown = states_km[: min(count, 50)]  # brahe flies them one by one, so a part gives its time
        mine, other = seconds(partial(fast, states_km[:count]), partial(peer, flown), repeats=5 if count == 1 else 1)
        other *= count / len(flown)
        name = f"{count:,} orbit(s) for a day at degree {_DEGREE}, to 1 cm"
        yield [name, f"{mine:.3f} s", f"{other:.3f} s", f"{other / mine:.1f}×", target]
