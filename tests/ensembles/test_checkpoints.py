"""Interruptions, with real processes."""

import itertools
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import ModuleType
from unittest import mock

import numpy as np
import psutil
import pytest
import xarray as xr

import viakappa as vk
from viakappa.ensembles.checkpoints import Folder

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and limits")

#: The system logs each batch, and from the third on it waits for as long as the file "hold" exists.
PLUGIN = """
import pathlib, time
import viakappa as vk

def gated(t, state, *, mu=3.7):
    if t == 0:
        with open("batches", "a") as log:
            log.write("+")
        while pathlib.Path("hold").exists() and len(pathlib.Path("batches").read_text()) > 2:
            time.sleep(0.01)
    return mu * state * (1 - state)

@vk.hookimpl
def viakappa_systems():
    return [vk.Map(gated, initial={"x": 0.5}, vectorized=True)]
"""
COMMAND = [
    sys.executable,
    "-m",
    "viakappa",
    "ensemble",
    "gated",
    "--plugin",
    "gated.py",
    "--within",
    "0.1 <= x <= 1",
]
COMMAND += ["--members", "80", "--n", "30", "--kappa", "0.1", "-o", "e.nc"]


@pytest.fixture
def expected(folder, fresh_registry):
    """The uninterrupted ensemble, and how many batches it takes."""
    (folder / "gated.py").write_text(PLUGIN)
    vk.register("gated.py")
    dataset = vk.ensemble("gated", "0.1 <= x <= 1", 80, n=30, kappa=0.1)
    return dataset, batches(folder)


def batches(folder):
    count = len((folder / "batches").read_text())
    (folder / "batches").write_text("")
    return count


def held(folder, *options):
    """A run that has saved a block or two, and is waiting in the next."""
    (folder / "hold").touch()
    process = subprocess.Popen(
        [*COMMAND, *options],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    deadline = time.monotonic() + 90
    while len((folder / "batches").read_text()) < 3:
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.02)
    return process


def finish(folder, *options):
    (folder / "hold").unlink(missing_ok=True)
    batches(folder)
    subprocess.run([*COMMAND, *options], check=True, capture_output=True)
    assert not (folder / "e.nc.parts").exists()
    return vk.load("e.nc")


@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_the_same_command_carries_on_after_a_signal(folder, expected, how):
    with held(folder) as process:
        process.send_signal(getattr(signal, how))
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode and not (folder / "e.nc").exists()
    xr.testing.assert_identical(finish(folder), expected[0])
    # Of the two finished blocks, the first is redone to see that the system is unchanged.
    assert batches(folder) == expected[1] - 1


def test_workers_end_with_a_killed_parent_and_their_number_does_not_matter(folder, expected):
    with held(folder, "--workers", "2") as process:
        children = psutil.Process(process.pid).children()
        process.kill()
        # The pipe closes only when the last child that inherited it has gone.
        process.communicate(timeout=30)
    assert len(children) >= 2
    xr.testing.assert_identical(finish(folder), expected[0])


def test_a_full_disk_leaves_no_file_and_keeps_the_work(folder, expected):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    failed = subprocess.run(COMMAND, capture_output=True, text=True, preexec_fn=limit)
    assert (failed.returncode, "Cannot write e.nc" in failed.stderr) == (2, True)
    assert not (folder / "e.nc").exists()
    xr.testing.assert_identical(finish(folder), expected[0])
    assert batches(folder) == 1


def test_a_second_run_on_the_same_path_is_turned_away(folder, expected):
    with held(folder) as first:
        second = subprocess.run(COMMAND, capture_output=True, text=True)
        (folder / "hold").unlink()
        first.communicate()
    assert (first.returncode, second.returncode) == (0, 2)
    assert "Another run is writing" in second.stderr
    xr.testing.assert_identical(vk.load("e.nc"), expected[0])


def stop_in_third_block(*request, **options):
    put, blocks = Folder.put, itertools.count()

    def failing(*arguments):
        if next(blocks) == 2:
            raise KeyboardInterrupt
        put(*arguments)

    with mock.patch.object(Folder, "put", failing), pytest.raises(KeyboardInterrupt):
        vk.ensemble(*request, out="e.nc", **options)


def interrupted():
    def f(t, state, gain=1.0):
        return gain * 3.7 * state * (1 - state)

    request = (vk.Map(f, {"x": 0.5}), "0 <= x <= 1", 40)
    stop_in_third_block(*request, n=9, kappa=1)
    return request


@pytest.mark.parametrize(
    "change", [{"seed": 1}, {"params": {"gain": 0.9}}, {"start": "0 <= x <= 0.5"}, {"kappa": 2}]
)
def test_a_changed_request_never_mixes_with_old_work(folder, change):
    request = interrupted()
    options = {"n": 9, "kappa": 1, **change}
    with vk.ensemble(*request, out="e.nc", **options) as found:
        xr.testing.assert_identical(found.load(), vk.ensemble(*request, **options))


@pytest.mark.parametrize("compiled", [None, False], ids=["by its graph", "by its code"])
@pytest.mark.parametrize("change", ["dict", "array", "attribute", "helper", "environment"])
def test_a_change_that_the_first_block_misses_starts_afresh(folder, monkeypatch, change, compiled):
    class Settings:
        gain = 1.0

    helpers, table, array, settings = ModuleType("helpers"), {"a": 1.0}, np.ones(2), Settings()
    helpers.gain = lambda: 1.0

    def f(t, state):
        gain = table["a"] * array[1] * settings.gain * helpers.gain()
        return np.where(state > 0.5, gain * float(os.environ.get("GAIN", 1)) * state, state)

    request = (vk.Map(f, {"x": 0.5}), "0 <= x <= 1", 32)
    options = {"n": 3, "start": [0.1] * 8 + [0.9] * 24, "compiled": compiled}
    stop_in_third_block(*request, **options)
    {
        "dict": lambda: table.update(a=0.5),
        "array": lambda: array.fill(0.5),
        "attribute": lambda: setattr(Settings, "gain", 0.5),
        "helper": lambda: setattr(helpers, "gain", lambda: 0.5),
        "environment": lambda: monkeypatch.setenv("GAIN", "0.5"),
    }[change]()
    with pytest.warns(vk.ViakappaWarning, match="starts afresh"):
        vk.ensemble(*request, out="e.nc", **options).close()
    xr.testing.assert_identical(vk.load("e.nc"), vk.ensemble(*request, **options))


def test_a_change_in_a_file_that_the_system_reads_starts_afresh(folder):
    def f(t, state):
        return float(Path("gain").read_text()) * state if t == 0 else 0 * state

    request = (vk.Map(f, {"x": 0.5}), "0 <= x <= 1", 40)
    Path("gain").write_text("1")
    stop_in_third_block(*request, n=3)
    Path("gain").write_text("0.5")
    with pytest.warns(vk.ViakappaWarning, match="starts afresh"):
        vk.ensemble(*request, n=3, out="e.nc").close()
    xr.testing.assert_identical(vk.load("e.nc"), vk.ensemble(*request, n=3))


def test_a_steered_ensemble_carries_on(folder):
    safe = "0.1 <= L <= 1; 0 <= P <= 1.4"
    kernel = vk.viability_kernel("lake", safe, control={"u": (-0.09, 0.09)}, resolution=32)
    vk.save(kernel, "kernel.nc")
    stop_in_third_block("lake", safe, 24, n=4, control=kernel)
    with mock.patch.object(Folder, "put", autospec=True, side_effect=Folder.put) as put:
        vk.ensemble("lake", safe, 24, n=4, control="kernel.nc", out="e.nc").close()
    assert put.call_count == 1
    xr.testing.assert_identical(vk.load("e.nc"), vk.ensemble("lake", safe, 24, n=4, control=kernel))


def test_a_damaged_block_is_redone_and_a_users_file_is_spared(folder):
    request = interrupted()
    max((folder / "e.nc.parts").glob("*.npz")).write_bytes(b"PK\x03\x04 damaged")
    (folder / "e.nc.parts" / "notes.txt").write_text("mine")
    vk.ensemble(*request, n=9, kappa=1, out="e.nc").close()
    xr.testing.assert_identical(vk.load("e.nc"), vk.ensemble(*request, n=9, kappa=1))
    assert [path.name for path in (folder / "e.nc.parts").iterdir()] == ["notes.txt"]


def test_a_users_set_that_shrinks_a_little_is_a_changed_request(folder):
    class Below(vk.ConvexSet):
        dimension = 1

        def __init__(self, top):
            self.top = top

        def margin(self, points):
            return self.top - points[..., 0]

    def f(t, state):
        if state.max() > 1.5 and stops:
            raise stops.pop()
        return state

    starts, stops = [0.1] * 8 + [0.9] * 8 + [2] + [0.2] * 20, [KeyboardInterrupt]
    options = {"n": 2, "kappa": 1, "start": starts, "out": "e.nc"}
    with pytest.raises(KeyboardInterrupt):
        vk.ensemble(vk.Map(f, {"x": 0}), Below(1), 20, **options)
    with vk.ensemble(vk.Map(f, {"x": 0}), Below(0.5), 20, **options) as found:
        assert found.landmarks.max() == 0.2
