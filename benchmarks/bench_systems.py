"""Simulation beside solve_ivp, pynamicalsys and CellPyLib."""

from functools import partial

import cellpylib
import joblib
import numpy as np
from pynamicalsys import ContinuousDynamicalSystem
from scipy.integrate import solve_ivp

import viakappa as vk
from timing import heading, row, seconds

STARTS = np.random.default_rng(0).normal(size=(1000, 3)) + np.array([1, 1, 20])
TIMES = 0.01 * np.arange(1000)
#: The loop is timed on this many members, and scaled up.
LOOPED = 50


def lorenz(t, state):
    x, y, z = state.tolist()
    return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z


def loop(rtol=1e-6, atol=1e-6):
    runs = (
        solve_ivp(lorenz, TIMES[[0, -1]], start, "DOP853", TIMES, rtol=rtol, atol=atol)
        for start in STARTS[:LOOPED]
    )
    return np.array([run.y.T for run in runs])


def flows():
    compiled = ContinuousDynamicalSystem(model="lorenz system")
    compiled.integrator("rk4", time_step=0.01)

    def ours():
        return vk.simulate("lorenz", 1000, initial=STARTS).landmarks.values

    def peer(backend="loky"):
        with joblib.parallel_config(backend):
            runs = compiled.trajectory(STARTS, total_time=9.99, parameters=[10, 28, 8 / 3])
        return np.asarray(runs)

    exact, theirs = loop(1e-13, 1e-13), peer()
    at_one = np.abs(theirs[0, :, 0] - 1).argmin()
    ends = [ours()[:LOOPED, 100], loop()[:, 100], theirs[:LOOPED, at_one, 1:]]
    # pynamicalsys starts a process for each core, which does not always pay.
    mine, looped, *backends = seconds(ours, loop, peer, partial(peer, "sequential"))
    spent = mine, looped * len(STARTS) / LOOPED, min(backends)
    heading(
        "1000 Lorenz members of 1000 landmarks", "method", "time ÷ ours", "greatest error at t = 1"
    )
    for name, time, end in zip(
        ("viakappa, RK4", "solve_ivp, DOP853", "pynamicalsys, RK4"), spent, ends, strict=True
    ):
        row(name, time / spent[0], f"{np.abs(end - exact[:, 100]).max():.0e}")


def automata():
    cells = cellpylib.init_simple(500)

    def ours():
        return vk.simulate("elementary_ca", 500, initial=cells[0]).landmarks.values[..., 0].T

    def peer(memoize):
        return cellpylib.evolve(
            cells, 500, lambda n, c, t: cellpylib.nks_rule(n, 30), memoize=memoize
        )

    heading(
        "Rule 30 on 500 cells for 500 steps", "CellPyLib's memoize", "time ÷ ours", "same cells"
    )
    for memoize in (True, "recursive"):
        mine, theirs = seconds(ours, lambda memoize=memoize: peer(memoize))
        row(memoize, theirs / mine, np.array_equal(ours(), peer(memoize)))


if __name__ == "__main__":
    flows()
    automata()
