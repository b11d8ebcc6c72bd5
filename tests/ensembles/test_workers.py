import _thread
import os
import signal
import subprocess
import sys

import pytest
import xarray as xr

import viakappa as vk
from viakappa.ensembles.workers import _ctrl_c_held_back

OPTIONS = {"n": 20, "kappa": [0.1, 1], "disturbance": {"mu": "3 <= mu <= 4"}, "seed": 5}


def test_a_script_without_a_main_guard_gets_the_same_numbers_from_workers(folder):
    script = f"""
import viakappa as vk
def f(t, state, mu=3.5):
    return mu * state * (1 - state)
request = vk.Map(f, initial={{"x": 0.5}}), "0.1 <= x <= 1", 60
assert vk.ensemble(*request, workers=2, **{OPTIONS}).identical(vk.ensemble(*request, **{OPTIONS}))
print("once")
"""
    (folder / "script.py").write_text(script)
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("once\n", "")


def test_an_error_in_a_worker_arrives_as_ours():
    with pytest.raises(vk.ViakappaError, match="raised IndexError"):
        vk.ensemble(vk.Map(lambda t, s: s[7], {"x": 0}), "0 <= x <= 1", 9, n=3, kappa=1, workers=2)


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_a_cluster_gives_the_same_numbers_although_a_worker_dies(folder):
    distributed = pytest.importorskip("distributed")
    parent, marker = os.getpid(), folder / "died"

    def f(t, state, mu=3.5):
        if t == 10 and os.getpid() != parent and not marker.exists():
            marker.touch()
            os._exit(1)
        return mu * state * (1 - state)

    request = vk.Map(f, initial={"x": 0.5}), "0.1 <= x <= 1", 60
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
    }
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, silence_logs=50, **local
    ) as cluster:
        with distributed.Client(cluster) as client:
            by_client = vk.ensemble(*request, client=client, **OPTIONS)
        by_address = vk.ensemble(*request, client=cluster.scheduler_address, **OPTIONS)
    assert marker.exists()
    xr.testing.assert_identical(by_client, vk.ensemble(*request, **OPTIONS))
    xr.testing.assert_identical(by_address, by_client)


@pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")
def test_a_worker_is_deaf_to_ctrl_c_from_its_start():
    def blocked():
        return signal.SIGINT in signal.pthread_sigmask(signal.SIG_BLOCK, [])

    # The worker never blocks the signal itself, so it was born that way.
    system = vk.Map(lambda t, state: 0 * state + blocked(), {"x": 0})
    found = vk.ensemble(system, "0 <= x <= 1", 2, n=2, workers=2, compiled=False)
    assert (found.landmarks[:, 1] == 1).all() and not blocked()


def test_ctrl_c_waits_until_the_workers_have_started(request):
    before, started = signal.signal(signal.SIGINT, signal.default_int_handler), False
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    with pytest.raises(KeyboardInterrupt), _ctrl_c_held_back():
        _thread.interrupt_main()
        started = True
    assert started


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_a_cluster_steers_a_text_model_to_the_same_numbers():
    distributed = pytest.importorskip("distributed")
    request = vk.parse_system("x' = x + u; par u=0"), "abs(x) <= 2", 12
    kernel = vk.viability_kernel(*request[:2], control={"u": (-1, 1)}, resolution=64)
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        there = vk.ensemble(*request, n=30, control=kernel, client=client)
    xr.testing.assert_identical(there, vk.ensemble(*request, n=30, control=kernel))
