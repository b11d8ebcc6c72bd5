"""An ensemble, from nothing to the file, beside the script that a user would write."""

import contextlib
import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

import viakappa as vk
from timing import heading, row, seconds

LOWER, UPPER = np.array([-30, -40, 0]), np.array([30, 40, 47])
MEMBERS, SCRIPTED = 2000, 100
warnings.filterwarnings("ignore", ".*landmark outside")


def ours(members, **options):
    request = {"n": 1000, "kappa": [0.01, 1, 5], "seed": 1, "progress": False, **options}
    vk.ensemble(
        "lorenz", vk.Box(LOWER, UPPER), members, out="ours.nc", overwrite=True, **request
    ).close()


def script():
    def lorenz(t, state):
        x, y, z = state.tolist()
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    rng, times, kept = np.random.default_rng(1), 0.01 * np.arange(1000), []
    while len(kept) < SCRIPTED:
        run = solve_ivp(
            lorenz, times[[0, -1]], rng.uniform(LOWER, UPPER), "DOP853", times, rtol=1e-6
        )
        samples = CubicSpline(times, run.y.T)(np.arange(3997) / 400)
        if ((samples >= LOWER) & (samples <= UPPER)).all():
            kept.append(samples)
    xr.Dataset({"trajectory": (("member", "t", "component"), np.array(kept))}).to_netcdf(
        "script.nc"
    )


def same_bytes():
    with Path("bytes").open("wb") as file:
        for _ in range(Path("ours.nc").stat().st_size // 2**23):
            file.write(bytes(2**23))
        os.fsync(file.fileno())


def peak_memory(members):
    """Of a whole new process."""
    process = subprocess.Popen([sys.executable, __file__, str(members)])
    return os.wait4(process.pid, 0)[2].ru_maxrss


def main():
    # A child's peak starts from its parent's, so these come while this process is still small.
    growth = peak_memory(MEMBERS) / peak_memory(MEMBERS // 10)
    ours(10)
    mine, theirs, writing = seconds(partial(ours, MEMBERS), script, same_bytes, repeats=3)
    heading("2000 viable Lorenz members", "measure", "ratio")
    row("the script's time for each member ÷ ours", theirs / SCRIPTED / (mine / MEMBERS))
    row(
        f"our time ÷ writing the same {Path('ours.nc').stat().st_size / 1e6:.0f} MB", mine / writing
    )
    row("peak memory ÷ that for 200 members", growth)
    slow = partial(ours, 400, method="DOP853", rtol=1e-6, max_step=np.inf, store="landmarks")
    one, two = seconds(slow, partial(slow, workers=2), repeats=1)
    row("two workers' throughput ÷ one's, for 400 members by DOP853", one / two)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        ours(int(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            main()
