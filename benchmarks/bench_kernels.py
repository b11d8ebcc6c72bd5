"""Kernels beside hj_reachability, their cost in three and four dimensions, and the filter.

Each kernel is found in a new process. Compiling counts on both sides, and imports on neither.
Given a path, the script also draws how the gap shrinks.
"""

import json
import resource
import statistics
import subprocess
import sys
import time
from functools import partial

import numpy as np

import viakappa as vk
from timing import heading, row, seconds

AREA, PUSH = 31 / 36, 0.3
SQUARE = vk.Box([-0.5, -0.5], 0.5)


def cart(resolution):
    return vk.viability_kernel("cart", SQUARE, control={"u": (-PUSH, PUSH)}, resolution=resolution)


def jerk():
    system = vk.Flow(lambda t, s, u=0.0: (s[1], s[2], u), [0, 0, 0])
    return vk.viability_kernel(system, vk.Box([-1] * 3, 1), control={"u": (-1, 1)})


def two_carts():
    system = vk.Flow(lambda t, s, u=(0.0, 0.0): (s[1], u[0], s[3], u[1]), [0, 0, 0, 0])
    pushes = vk.Box([-PUSH, -PUSH], PUSH)
    return vk.viability_kernel(system, vk.Box([-0.5] * 4, 0.5), control={"u": pushes})


def peer():
    """What finds the cart's area by hj_reachability, on as many cells.

    Its grid reaches two cells past the set. Without them it sees no state leave, and errs by 16%.
    """
    import hj_reachability as hj
    import jax.numpy as jnp

    class Cart(hj.ControlAndDisturbanceAffineDynamics):
        def open_loop_dynamics(self, state, time):
            return jnp.array([state[1], 0.0])

        def control_jacobian(self, state, time):
            return jnp.array([[0.0], [1.0]])

        def disturbance_jacobian(self, state, time):
            return jnp.zeros((2, 1))

    def solve():
        ends, push = np.full(2, 127.5 / 252), jnp.array([PUSH])
        box = hj.sets.Box
        dynamics = Cart("max", "min", box(-push, push), box(0 * push, 0 * push))
        grid = hj.Grid.from_lattice_parameters_and_boundary_conditions(box(-ends, ends), (256, 256))
        margin = 0.5 - jnp.abs(grid.states).max(axis=-1)
        settings = hj.SolverSettings.with_accuracy(
            "medium", hamiltonian_postprocessor=hj.solver.backwards_reachable_tube
        )
        values = hj.step(settings, dynamics, grid, 0.0, margin, -2.5, progress_bar=False)
        return [int((values >= 0).sum()) / 252**2]

    return solve


def measure(case):
    ours = {"cart": partial(cart, 256), "finer": partial(cart, 512), "3": jerk, "4": two_carts}
    work = peer() if case == "peer" else lambda: ours[case]().volume
    vk.list_systems(), vk.viability_kernel
    import llvmlite.binding  # noqa: F401

    start, volumes = time.perf_counter(), work()
    taken, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([taken, peak / 1000, *volumes]))


def fresh(*cases, repeats=3):
    """For each case, the median time, the peak in MB, and the volumes."""
    runs = [
        [json.loads(subprocess.check_output([sys.executable, __file__, "--", c])) for c in cases]
        for _ in range(repeats)
    ]
    return [
        list(map(statistics.median, zip(*each, strict=True))) for each in zip(*runs, strict=True)
    ]


def errors(volumes, truth):
    return " and ".join(f"{volume / truth - 1:+.2%}" for volume in volumes)


def chart(path):
    from matplotlib.figure import Figure

    sizes = 2 ** np.arange(4, 11)
    lake = partial(
        vk.viability_kernel, "lake", vk.Box([0.1, 0], [1, 1.4]), control={"u": (-0.09, 0.09)}
    )
    figure = Figure((5.5, 3.2), dpi=110, layout="constrained")
    ax = figure.subplots()
    for name, find in (("lake", lake), ("cart", cart)):
        volumes = np.array([find(resolution=size).volume for size in sizes])
        ax.loglog(sizes, 100 * (1 - volumes[:, 0] / volumes[:, 1]), "o-", label=name)
    ax.set(xlabel="cells along each axis", ylabel="undecided, as % of outer")
    ax.set_xticks(sizes, map(str, sizes))
    ax.set_xticks([], minor=True)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.legend(frameon=False)
    figure.savefig(path)


def main():
    ours, theirs, finer = fresh("cart", "peer", "finer")
    heading("The cart's kernel", "tool", "cells", "time ÷ ours at 256²", "error of the area")
    for name, cells, run in (
        ("viakappa", "256²", ours),
        ("hj_reachability", "256²", theirs),
        ("viakappa", "512²", finer),
    ):
        row(name, cells, run[0] / ours[0], errors(run[2:], AREA))
    three, four = fresh("3", "4", repeats=1)
    heading("At the default resolution", "system", "seconds", "peak MB", "inner ÷ outer")
    for name, run in (("cart", ours), ("triple integrator", three), ("two carts", four)):
        row(name, *run[:2], run[2] / run[3])
    print(f"\nThe two carts' bounds are off by {errors(four[2:], AREA**2)}.")
    kernel = cart(256)
    coarse, fine = seconds(partial(cart, 512), partial(cart, 1024), repeats=3)
    print(f"Once compiled, 1024² cells take {fine / coarse:.2g} times as long as 512².")
    safe, calls = kernel.filter("cart"), range(1000)
    free, overruled = seconds(
        lambda: [safe((0, 0), {"u": PUSH}) for _ in calls],
        lambda: [safe((0.22, 0.4), {"u": PUSH}) for _ in calls],
    )
    print(f"A call of the filter takes {free:.2g} ms, and {overruled:.2g} ms if it steps in.")
    if sys.argv[1:]:
        chart(sys.argv[1])


if __name__ == "__main__":
    measure(sys.argv[2]) if sys.argv[1:2] == ["--"] else main()
