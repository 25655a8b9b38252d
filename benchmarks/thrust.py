"""The time of `between` on the standard low-thrust problems, and beside scocp."""

import importlib
import itertools
import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from astro3b.transfers import between

from .timing import seconds

_TARGETS_S = {"halo_l2_to_halo_l1": 10, "nrho_to_dro": 10, "lyapunov_l1_to_l2": 10, "dro_to_dro": 10}
_LONG_TARGETS_S = {"gto_to_halo_strong_fuel": 60, "gto_to_halo_strong_time": 60, "gto_to_halo_weak_time": 600}
_SAME_FUEL = 1e-3  # both must come within this share of the least that either finds
_EFFORTS = (1.0, 0.5, 0.25, 0.1)
_NODES = (20, 30, 40)  # of scocp; its example has the last
_WEIGHTS = (100.0, 1000.0)  # its first penalty; its example has the first
# Its other tolerances are loosened until they match ours: 1 km for the defects, and a tenth of the fuel's allowance.
_PEER_SETTINGS = {"tol": 1e-9, "tol_feas": 2.6e-6, "tol_opt": 1e-4}
_PERIODS = [2.353867041754664, 3.3031221822879884]  # of its two orbits, for its guess


def _problem(study: str, name: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """As it is published, and as the arguments of `between`."""
    published = importlib.import_module("astro3b.validation").published(study)
    return published["problems"][name], importlib.import_module("astro3b.validation.thrust").arguments_of(
        published, name
    )


def standard_problems() -> Iterator[list[str]]:
    """The default call, once each. The memory is the process's greatest so far."""
    for study, targets in [("thrust", _TARGETS_S), ("long_thrust", _LONG_TARGETS_S)]:
        for name, target_s in targets.items():
            began = time.perf_counter()
            design = between(**_problem(study, name)[1])
            taken = time.perf_counter() - began
            megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            found = f"{design.fuel_kg:.4f} kg in {design.flight_days:.4f} days"
            yield [name, f"{taken:.1f} s, {megabytes:.0f} MB, {found}", "", "", f"{target_s} s"]


def against_scocp() -> Iterator[list[str]]:
    """Each at its quickest setting that is as accurate. scocp runs in the interpreter that SCOCP_PYTHON names."""
    python = os.environ.get("SCOCP_PYTHON", sys.executable)
    if subprocess.run([python, "-c", "import scocp"], capture_output=True).returncode:
        print("Skipping scocp: install it somewhere, and name that Python in SCOCP_PYTHON.", file=sys.stderr)
        return
    given, arguments = _problem("long_thrust", "scocp")
    theirs = []
    for nodes, weight in itertools.product(_NODES, _WEIGHTS):
        settings = given | _PEER_SETTINGS | {"nodes": nodes, "weight": weight, "periods": _PERIODS}
        command = [python, str(Path(__file__).with_name("scocp_peer.py")), json.dumps(settings)]
        found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout.splitlines()[-1])
        print(nodes, weight, found, file=sys.stderr)
        if found["status"] == "Optimal":
            theirs.append((found["seconds"], found["mass_ratio"], f"{nodes} nodes, weight {weight:g}"))
    ours = []
    for effort in _EFFORTS:
        design = between(**arguments, effort=effort)
        (taken,) = seconds(lambda effort=effort: between(**arguments, effort=effort), repeats=2)  # type: ignore[misc]
        ours.append((taken, 1 - (design.fuel_kg or 0.0) / arguments["spacecraft"].mass_kg, f"effort {effort:g}"))

    least_ratio = 1 - (1 - max(ratio for _, ratio, _ in ours + theirs)) * (1 + _SAME_FUEL)
    quickest, peer = (min(each for each in runs if each[1] > least_ratio) for runs in (ours, theirs))
    for name, own in [("scocp's example, the default call", ours[0]), ("The same, at our quickest", quickest)]:
        cells = [f"{taken:.2f} s, mass ratio {ratio:.6f} ({setting})" for taken, ratio, setting in (own, peer)]
        yield [name, *cells, f"{peer[0] / own[0]:.1f}×", "10×"]
