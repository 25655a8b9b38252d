"""Executors, checkpoints and the limits of memory."""

import json
import os
import signal
import sqlite3
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from distributed import Client, LocalCluster

import astro3b as a3
from astro3b import _kernels
from astro3b._base._records import unpack
from astro3b._engine import _checkpoint, _chunks
from astro3b.cli import main

EM = a3.CR3BP.of("earth", "moon")
SECTION = a3.Section(a3.Bicircular(0.01215), x=0.3, energy=-847.5051)
STATES = [0.5, 0, 0, 0.9] + np.random.default_rng(0).normal(0, 0.02, (20_000, 4))
EVENTS = [a3.Periapsis("moon"), a3.Impact("earth")]
CRAFT = a3.transfers.Spacecraft(mass_kg=1000, thrust_n=0.5, isp_s=2000)
JOBS = {
    "ensemble": lambda **how: a3.propagate(EM, STATES[:5000], 3.0, stm=True, dense=True, events=EVENTS, **how),
    "fortran": lambda **how: a3.propagate(EM, STATES[:9], 1.0, method="rk78" if a3.has_fortran() else "taylor", **how),
    "field": lambda **how: a3.lcs.ftle(SECTION, y=(-0.45, -0.18), vy=(0.25, 0.6), duration=2.9, shape=(70, 70), **how),
    "return map": lambda **how: a3.Section(EM, y=0, jacobi=3.18).return_map(returns=20, count=40, **how),
    "neck map": lambda **how: a3.escape.neck_map(EM, 1, 3.18, count=900, **how),
    "escape": lambda **how: a3.escape.minimum(EM, **how),
    "lunar search": lambda **how: a3.transfers.to_moon(max_days=3.5, effort=0.05, **how),
    "low thrust": lambda **how: a3.transfers.between(*halos(), 10, spacecraft=CRAFT, effort=0.02, **how),
}


def halos():
    return [a3.orbits.halo(EM, 2, "south", amplitude_z=size) for size in (0.02, 0.04)]


def bits(result):
    return unpack(result, lambda array, _: array.tobytes())


@pytest.fixture(scope="module")
def cluster():
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    patience = dask.config.set({"distributed.comm.timeouts.connect": "6s"})  # for a worker that has died
    with patience, LocalCluster(n_workers=2, processes=True, **options) as local, Client(local) as client:
        yield client


def tasks_run(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.fixture
def flown(monkeypatch):
    """The sizes of the chunks that this process flies."""
    sizes, fly = [], _chunks.fly
    monkeypatch.setattr(_chunks, "fly", lambda *given: sizes.append(len(given[4])) or fly(*given))
    return sizes


@pytest.mark.parametrize("job", JOBS)
def test_a_cluster_and_a_checkpoint_give_the_same_bits(cluster, job, tmp_path, request):
    expected, before = bits(JOBS[job]()), tasks_run(cluster)
    assert bits(JOBS[job](executor=cluster, checkpoint=tmp_path / "job")) == expected
    assert tasks_run(cluster) > before
    flown = request.getfixturevalue("flown")
    assert bits(JOBS[job](checkpoint=tmp_path / "job")) == expected
    assert max(flown, default=0) < 500  # only a search's small steps are taken again


def test_a_command_takes_a_scheduler(cluster):
    line, before = "poincare --jacobi 3.18 --count 20 --returns 10 --json", tasks_run(cluster)
    remote = CliRunner().invoke(main, f"{line} --scheduler {cluster.scheduler.address}", catch_exceptions=False)
    assert remote.stdout == CliRunner().invoke(main, line).stdout
    assert tasks_run(cluster) > before


def test_a_worker_is_killed_midway(cluster):
    victim, before = next(iter(cluster.run(os.getpid).values())), tasks_run(cluster)
    with ThreadPoolExecutor(1) as caller:
        running = caller.submit(a3.propagate, EM, STATES, 150.0, executor=cluster.get_executor())
        for _ in range(1000):
            if tasks_run(cluster) >= before + 2:
                break
            time.sleep(0.01)
        assert not running.done()
        os.kill(victim, signal.SIGKILL)
        assert bits(running.result(timeout=120)) == bits(a3.propagate(EM, STATES, 150.0))
    assert victim not in cluster.run(os.getpid).values()


def test_an_executor_that_is_shut_down_midway_gives_an_error():
    class ShutAtOnce(ThreadPoolExecutor):
        def submit(self, *given):
            queued = Future()
            queued.cancel()  # as shutdown(cancel_futures=True) does, which wakes no waiter
            return queued

    with ShutAtOnce(1) as pool, pytest.raises(RuntimeError, match="the executor was shut down"):
        a3.propagate(EM, STATES, 1.0, executor=pool)


def test_a_checkpoint_of_the_first_release_resumes_unless_the_method_changed(tmp_path):
    def as_of_0_1_0(path, *added_since):
        with closing(sqlite3.connect(path)) as database, database:
            inputs = json.loads(database.execute("select inputs from job").fetchone()[0])
            inputs = {name: value for name, value in inputs.items() if name not in added_since}
            inputs["astro3b's version"] = _checkpoint.digest("0.1.0")
            database.execute("update job set inputs = ?", (json.dumps(inputs),))

    expected = bits(JOBS["neck map"](checkpoint=tmp_path / "same"))
    as_of_0_1_0(tmp_path / "same", "spatial")
    assert bits(JOBS["neck map"](checkpoint=tmp_path / "same")) == expected

    a3.lcs.transit_boundary(SECTION, count=16, tol=1e-3, checkpoint=tmp_path / "changed")
    as_of_0_1_0(tmp_path / "changed")
    before = (tmp_path / "changed").read_bytes()
    with pytest.raises(ValueError, match="another method for this job"):
        a3.lcs.transit_boundary(SECTION, count=16, tol=1e-3, checkpoint=tmp_path / "changed")
    assert (tmp_path / "changed").read_bytes() == before


@pytest.mark.parametrize(
    ("name", "key"), [("transfer_between", "c996ad4162"), ("trajectory_with_forces", "345b18990a")]
)
def test_a_design_is_the_same_input_to_a_checkpoint_as_it_was_in_0_2_0(name, key):
    """The keys are the ones that that release gives."""
    design = a3.load(Path(__file__).parents[1] / "saved" / "0.2.0" / f"{name}.json")
    assert _checkpoint.digest(design).startswith(key)


def test_wrong_executors():
    with pytest.raises(TypeError, match="or a Dask Client"):
        a3.propagate(EM, STATES, 1.0, executor="tcp://127.0.0.1:8786")
    with pytest.raises(RuntimeError, match="start the caller with ASTRO3B_SIMD="):
        _kernels.build("avx1024")


# The command, held still once it has kept three chunks, so that the signal finds it midway on any machine.
PAUSING = """
import signal, time
from astro3b import cli
from astro3b._engine import _checkpoint
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
put, count, _checkpoint._COMMIT_S = _checkpoint.Journal.put, iter(range(99)), 0
def pausing(*given):
    put(*given)
    if next(count) == 2:
        print("paused", flush=True)
        time.sleep(60)
_checkpoint.Journal.put = pausing
cli.main()
"""


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_command_resumes(stop, tmp_path, flown):
    states = STATES[:3000]
    np.savetxt(tmp_path / "states.txt", states)
    line = f"propagate {tmp_path}/states.txt --duration 5 --checkpoint {tmp_path}/job --save {tmp_path}/ends.npz"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", PAUSING, *line.split()], cwd=tmp_path, **pipes) as run:
        assert run.stdout.readline() == b"paused\n"
        run.send_signal(stop)
        said = run.communicate(timeout=60)[1]
    assert run.returncode == (130 if stop == signal.SIGINT else -9)
    assert (said.startswith(b"Interrupted. The checkpoint") and b"keeps 3 finished pieces" in said) == (
        stop == signal.SIGINT
    )
    resumed = CliRunner().invoke(main, line)
    assert (resumed.exit_code, "which keeps 3 finished pieces" in resumed.stderr) == (0, True)
    assert sum(flown) == len(states) - 3 * flown[0]
    assert bits(a3.load(tmp_path / "ends.npz")) == bits(a3.propagate(EM, states, 5.0))


def interrupt_after(piece, monkeypatch):
    def put_until_stopped(*given):
        put(*given)
        if next(count) == piece:
            raise KeyboardInterrupt

    put, count = _checkpoint.Journal.put, iter(range(10**6))
    monkeypatch.setattr(_checkpoint.Journal, "put", put_until_stopped)


def test_a_random_search_resumes_halfway(tmp_path, monkeypatch):
    def search(**how):
        return a3.transfers.chaos_front(EM, effort=0.02, max_days=60, **how)

    interrupt_after(25, monkeypatch)
    with pytest.raises(KeyboardInterrupt):
        search(checkpoint=tmp_path / "job")
    assert bits(search(checkpoint=tmp_path / "job")) == bits(search())


def test_a_field_resumes_inside_a_block_and_then_drops_its_flights(tmp_path, monkeypatch, flown):
    interrupt_after(10, monkeypatch)
    with pytest.raises(KeyboardInterrupt):
        JOBS["field"](checkpoint=tmp_path / "job")
    flown.clear()
    resumed = JOBS["field"](checkpoint=tmp_path / "job")
    assert sum(flown) == 70 * 70 - 11 * 128
    assert bits(resumed) == bits(JOBS["field"]())
    database = sqlite3.connect(tmp_path / "job")
    assert database.execute("select count(*) from pieces").fetchone() == (1,)
    database.close()


def test_other_inputs_and_other_files_are_refused(tmp_path):
    path, nudged = tmp_path / "job", STATES.copy()
    nudged[777, 2] = np.nextafter(nudged[777, 2], 1)
    a3.propagate(EM, STATES, 0.1, checkpoint=path)
    (tmp_path / "notes").write_text("my notes")
    (tmp_path / "cut").write_bytes(path.read_bytes()[:-9000])
    database = sqlite3.connect(tmp_path / "other")
    database.execute("create table mine (a)")
    database.close()
    kept = {each: each.read_bytes() for each in tmp_path.iterdir()}
    for call, cause in [
        (lambda: a3.propagate(EM, nudged, 0.1, tol=1e-9, checkpoint=path), r"other inputs \(states, tol\)"),
        (lambda: a3.propagate(a3.CR3BP(0.0121), STATES, 0.1, checkpoint=path), r"other inputs \(model\)"),
        (lambda: JOBS["field"](checkpoint=path), r"other inputs \(the function\)"),
        *(
            (lambda n=n: a3.propagate(EM, STATES, 0.1, checkpoint=tmp_path / n), "damaged or not")
            for n in ("notes", "cut", "other")
        ),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == kept


@pytest.mark.parametrize("kind", [pd.DataFrame, xr.DataArray])
def test_a_table_is_known_by_all_its_numbers(kind, tmp_path):
    changed = STATES[:500].copy()
    changed[250, 3] += 0.1  # in a row that its printed form leaves out
    first = a3.lcs.ftle_at(EM, kind(STATES[:500]), 0.1, checkpoint=tmp_path / "job")
    assert (a3.lcs.ftle_at(EM, kind(STATES[:500].copy()), 0.1, checkpoint=tmp_path / "job") == first).all()
    with pytest.raises(ValueError, match=r"other inputs \(states\)"):
        a3.lcs.ftle_at(EM, kind(changed), 0.1, checkpoint=tmp_path / "job")


def test_a_checkpoint_on_a_full_disk_keeps_what_it_has(tmp_path, monkeypatch, flown):
    def connect(*args, **options):
        database = real(*args, **options)
        database.execute("pragma max_page_count = 100")
        return database

    real = sqlite3.connect
    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", connect)
        patch.setattr(_checkpoint, "_COMMIT_S", 0)
        with pytest.raises(OSError, match=r"cannot write the checkpoint .*disk is full"):
            a3.propagate(EM, STATES, 1.0, checkpoint=tmp_path / "job")
    flown.clear()
    resumed = a3.propagate(EM, STATES, 1.0, checkpoint=tmp_path / "job")
    assert sum(flown) < len(STATES)
    assert bits(resumed) == bits(a3.propagate(EM, STATES, 1.0))


def test_memory_beyond_the_result_does_not_grow():
    states = np.broadcast_to(STATES[0], (3_000_000, 4))
    tracemalloc.start()
    flight = a3.propagate(EM, states, 0.01, threads=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - flight.state.nbytes - flight.time.nbytes - flight.status.nbytes < 5e6


@pytest.mark.parametrize(
    ("call", "way_round"),
    [
        (lambda: a3.lcs.ftle(SECTION, y=(0, 1), vy=(0, 1), duration=1, shape=(10**6, 10**6)), "into tiles"),
        (lambda: a3.propagate(EM, STATES, 1e9, dense=True, max_steps=10**12), "in place of dense=True"),
        (lambda: a3.propagate(EM, STATES[0], 1e13, dense=True, max_steps=10**15), "in place of dense=True"),
        (lambda: a3.propagate(EM, STATES, 1e9, events=a3.Plane("y"), max_steps=10**12), "stop_after"),
        (lambda: a3.propagate(EM, STATES, 0.1, dense=True)(np.zeros(10**7)), "fewer times"),
        (lambda: a3.Section(EM, y=0, jacobi=3.18).return_map(count=10**6, returns=10**6), "in parts"),
        (lambda: a3.escape.neck_map(EM, 1, 3.18, count=10**12), "smaller ones"),
        (lambda: a3.orbits.lyapunov(EM, 1, jacobi=3.17).manifold("stable", count=10**11), "take fewer"),
    ],
)
def test_what_cannot_fit_is_refused(call, way_round):
    with pytest.raises(ValueError, match=f"would take .* GB, and this machine has .* GB; .*{way_round}"):
        call()


def test_a_long_limit_that_an_event_cuts_short_is_allowed():
    flight = a3.propagate(EM, STATES[:100], 1e12, dense=True, events=a3.Plane("y", stop_after=3), max_steps=10**12)
    assert (flight.status == a3.Status.EVENT).all()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_forked_child_can_use_threads_after_its_parent_has():
    script = """
import os, signal, numpy as np, astro3b as a3
def fly():
    return a3.propagate(a3.CR3BP(0.01215), np.tile([0.5, 0, 0, 0.9], (500, 1)), 10, threads=2).state
before = fly()
if os.fork() == 0:
    signal.alarm(30)
    os._exit(0 if (fly() == before).all() else 1)
raise SystemExit(os.wait()[1] != 0 or (fly() != before).any().item())
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
