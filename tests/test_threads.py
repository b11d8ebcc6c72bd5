"""The public functions, called from several threads at once."""

import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import xarray as xr

import viakappa as vk

#: In its own process, since the failure is a crash, and so that each thread finds nothing imported.
FILES = """
from concurrent.futures import ThreadPoolExecutor
import viakappa as vk

def work(index):
    lazy = vk.ensemble("logistic", "0 <= x <= 1", 8, n=5, kappa=1, out=f"{index}.nc")
    vk.save(lazy, f"copy{index}.nc")
    assert vk.load(f"copy{index}.nc").identical(lazy)

with ThreadPoolExecutor(8) as pool:
    list(pool.map(work, range(16)))
"""


def together(task):
    with ThreadPoolExecutor(8) as pool:
        return list(pool.map(lambda _: task(), range(8)))


def test_threads_stream_save_and_load(folder):
    done = subprocess.run([sys.executable, "-c", FILES], capture_output=True, timeout=100)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_lazy_dataset_can_be_pickled_and_saved_whoever_opened_it(folder):
    with vk.ensemble("logistic", "0 <= x <= 1", 8, n=5, out="e.nc") as ours:
        with pickle.loads(pickle.dumps(ours)) as copy, xr.open_dataset("e.nc") as theirs:
            vk.save(copy, "copy.nc")
            vk.save(theirs, "theirs.nc")
        assert vk.load("copy.nc").equals(ours) and vk.load("theirs.nc").equals(ours)


def test_adaptive_runs_leave_the_warning_filters_alone():
    expected, before = vk.simulate("lorenz", 20, method="RK45"), list(warnings.filters)
    runs = together(lambda: vk.simulate("lorenz", 20, method="RK45"))
    assert warnings.filters == before and all(run.identical(expected) for run in runs)


def test_threads_share_a_kernel():
    safe, control = "0.1 <= L <= 1; 0 <= P <= 1.4", {"u": (-0.09, 0.09)}
    kernel = vk.viability_kernel("lake", safe, control=control, resolution=32)
    first, *others = together(lambda: vk.ensemble("lake", safe, 4, n=4, control=kernel))
    assert all(other.identical(first) for other in others)


def test_a_sample_does_not_depend_on_what_the_set_was_asked_before_or_meanwhile():
    hull = vk.Hull(np.random.default_rng(0).normal(size=(30, 12)))
    first = hull.sample(1, seed=1)
    assert all((other == first).all() for other in together(lambda: hull.sample(1, seed=1)))
