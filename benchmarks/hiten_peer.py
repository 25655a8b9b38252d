"""HITEN's halo orbit and tube, run in its own environment. The argument is the number of repeats."""

import json
import logging
import os
import sys
import tempfile
import time

with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)  # HITEN writes logs where it runs
    from hiten import System

    logging.disable(logging.CRITICAL)
    system = System.from_bodies("earth", "moon")  # kept, with its compiled equations
    best = float("inf")
    for repeat in range(int(sys.argv[1])):
        began = time.perf_counter()
        # HITEN remembers results, so each repeat asks for another orbit.
        orbit = system.get_libration_point(1).create_orbit("halo", amplitude_z=0.2 + 1e-3 * repeat, zenith="southern")
        orbit.correct()
        manifold = orbit.manifold(stable=True, direction="positive")
        manifold.compute(dt=0.05, show_progress=False)  # dt only spaces the output; the default of 1e-3 is slower
        best = min(best, time.perf_counter() - began)
    paths = [path.states for path in manifold.trajectories]
    ends = {"first": [path[0].tolist() for path in paths], "last": [path[-1].tolist() for path in paths]}
    print(
        json.dumps(
            {"seconds": best, "mu": system.mu, "state": orbit.initial_state.tolist(), "period": orbit.period} | ends
        )
    )
