"""The designers and the transition, against release 0.2.0 in the same run.

Set ASTRO3B_RELEASE to the Python of an environment that has that release. Without it, only our own times are given.
Each job runs in a process of its own, after a small one that loads the libraries, and the two sides take turns.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

_TURNS = 3
_GATEWAY = "transfer between earth:200 nrho --max-days 130 --epoch 2027-03 --save gateway.oem --plot gateway.html"
_LAUNCH_DAYS = 10
_SEARCHES = {
    "halos": "`between` two halos",
    "earth-halo": "`between` the Earth and a halo",
    "earth-nrho": "`between` the Earth and the NRHO, under the Sun",
}


class Measured(NamedTuple):
    seconds: float
    delta_v_mps: float
    megabytes: float


def against_release() -> Iterator[list[str]]:
    jobs = _SEARCHES | {"gateway": "The README's command to the Gateway", "launch-period": "A day of a launch period"}
    for job, title in jobs.items():
        yield [title, *_beside_the_release(job), "4×"]
    for job, title in _SEARCHES.items():
        two, one = _quickest([(sys.executable, job, cores) for cores in (2, 1)])
        yield [f"{title}: two cores against one", _show(two), _show(one), f"{one.seconds / two.seconds:.2f}×", "1.7×"]


def fronts_against_release() -> Iterator[list[str]]:
    yield ["`to_moon`", *_beside_the_release("to-moon"), "2×"]
    yield ["`chaos_front`", *_beside_the_release("chaos-front"), "1.5×"]


def _beside_the_release(job: str) -> list[str]:
    """Our figures, the release's, and the ratio of the times."""
    pythons = [sys.executable, *filter(None, [os.environ.get("ASTRO3B_RELEASE")])]
    ours, *theirs = _quickest([(python, job, 2) for python in pythons])
    ratio = [f"{each.seconds / ours.seconds:.1f}×" for each in theirs]
    return [_show(ours), "".join(map(_show, theirs)), "".join(ratio)]


def _show(measured: Measured) -> str:
    return f"{measured.seconds:.2f} s, {measured.delta_v_mps:.1f} m/s, {measured.megabytes:.0f} MB"


def _quickest(sides: list[tuple[str, str, int]]) -> list[Measured]:
    turns = [[_in_a_process(*side) for side in sides] for _ in range(_TURNS)]
    return [min(each) for each in zip(*turns, strict=True)]


def _in_a_process(python: str, job: str, cores: int) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        command = [python, "-I", os.path.abspath(__file__), job, str(cores)]
        done = subprocess.run(command, capture_output=True, check=True, text=True, cwd=folder)
    return Measured(*json.loads(done.stdout))


def _prepared(job: str) -> Callable[[], float]:
    """It gives the cost. Only what release 0.2.0 also has is used."""
    import astro3b as a3

    if job == "gateway":
        return _gateway
    model = a3.CR3BP.of("earth", "moon")
    halos = [a3.orbits.halo(model, point, amplitude_z_km=15_000) for point in (1, 2)]
    earth = a3.transfers.Parking("earth", 200)
    a3.transfers.between(halos[0], halos[1], 5, effort=0.01)
    nrho = a3.orbits.halo(model, 2, "south", resonance=(9, 2))
    with_sun = a3.Bicircular.of("earth", "moon")
    if job == "to-moon":
        return lambda: a3.transfers.to_moon().cheapest().total_delta_v_mps
    if job == "chaos-front":
        return lambda: a3.transfers.chaos_front(a3.CR3BP(0.01215)).cheapest().total_delta_v_mps
    if job == "launch-period":
        # This designer is the same in both, and so is the design.
        design = a3.transfers.to_moon(max_days=110, effort=0.2, flybys=False).cheapest()
        last = f"2027-03-{9 + _LAUNCH_DAYS}"
        return lambda: float(a3.ephemeris.launch_period(design, "2027-03-10", last).delta_v_mps.mean())
    requests: dict[str, Any] = {
        "halos": (*halos, 30, model),
        "earth-halo": (earth, halos[0], 6, model),
        "earth-nrho": (earth, nrho, 130, with_sun),
    }
    *arguments, own_model = requests[job]
    return lambda: a3.transfers.between(*arguments, model=own_model).total_delta_v_mps


def _gateway() -> float:
    command = [sys.executable, "-m", "astro3b", *_GATEWAY.split()]
    lines = subprocess.run(command, capture_output=True, check=True, text=True).stdout.splitlines()
    return next(float(line.split()[1]) for line in lines if line.split()[:1] == ["total"])


def _measure(job: str, cores: int) -> Measured:
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    run = _prepared(job)
    began = time.perf_counter()
    cost = run()
    seconds = (time.perf_counter() - began) / (_LAUNCH_DAYS if job == "launch-period" else 1)
    kilobytes = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return Measured(seconds, cost, kilobytes / 1024)


if __name__ == "__main__":
    print(json.dumps(_measure(sys.argv[1], int(sys.argv[2]))))
