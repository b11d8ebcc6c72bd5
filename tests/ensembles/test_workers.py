import os
import subprocess
import sys

import pytest
import xarray as xr

import viakappa as vk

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
