"""Interruptions, with real processes."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
import xarray as xr

import viakappa as vk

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


def interrupted(**options):
    """Start an ensemble whose system reads `rates`, and stop it in its third block."""
    rates, calls = {"mu": 3.7}, []

    def f(t, state, gain=1.0):
        calls.append(t)
        if len(calls) == 20:
            raise KeyboardInterrupt
        return gain * rates["mu"] * state * (1 - state)

    request = (vk.Map(f, {"x": 0.5}, vectorized=True), "0 <= x <= 1", 40)
    with pytest.raises(KeyboardInterrupt):
        vk.ensemble(*request, n=9, kappa=1, out="e.nc", **options)
    return request, rates


@pytest.mark.parametrize(
    "change", [{"seed": 1}, {"params": {"gain": 0.9}}, {"start": "0 <= x <= 0.5"}, {"kappa": 2}]
)
def test_a_changed_request_never_mixes_with_old_work(folder, change):
    request, _ = interrupted()
    options = {"n": 9, "kappa": 1, **change}
    with vk.ensemble(*request, out="e.nc", **options) as found:
        xr.testing.assert_identical(found.load(), vk.ensemble(*request, **options))


def test_a_change_hidden_in_the_system_is_noticed(folder):
    request, rates = interrupted()
    rates["mu"] = 3.0
    with pytest.warns(vk.ViakappaWarning, match="starts afresh"):
        vk.ensemble(*request, n=9, kappa=1, out="e.nc").close()
    xr.testing.assert_identical(vk.load("e.nc"), vk.ensemble(*request, n=9, kappa=1))


def test_a_damaged_block_is_redone_and_a_users_file_is_spared(folder):
    request, _ = interrupted()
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
