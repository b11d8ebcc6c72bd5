"""Compiled runs beside odeint, hand-written numba, and our own NumPy path."""

import math
from functools import partial

import numba
import numpy as np
from scipy.integrate import odeint

import viakappa as vk
from timing import heading, peak_bytes, row, seconds
from viakappa.symbolic.machine import jit

STARTS = np.random.default_rng(0).normal(size=(1000, 3)) + np.array([1, 1, 20])


def afresh(function):
    """The function with its compiling included."""
    return lambda: (jit._cache.clear(), function())


def lorenz(state, t):
    x, y, z = state.tolist()
    return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z


@numba.njit(inline="always")
def rates(x, y, z):
    return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z


@numba.njit(parallel=True)
def lorenz_members(starts, n, h):
    out = np.empty((len(starts), n, 3))
    for member in numba.prange(len(starts)):
        x, y, z = starts[member]
        for i in range(n):
            out[member, i, 0], out[member, i, 1], out[member, i, 2] = x, y, z
            a = rates(x, y, z)
            b = rates(x + h / 2 * a[0], y + h / 2 * a[1], z + h / 2 * a[2])
            c = rates(x + h / 2 * b[0], y + h / 2 * b[1], z + h / 2 * b[2])
            d = rates(x + h * c[0], y + h * c[1], z + h * c[2])
            x += h / 6 * (a[0] + 2 * b[0] + 2 * c[0] + d[0])
            y += h / 6 * (a[1] + 2 * b[1] + 2 * c[1] + d[1])
            z += h / 6 * (a[2] + 2 * b[2] + 2 * c[2] + d[2])
    return out


@numba.njit
def sine_map(x, n, r):
    out = np.empty(n)
    for i in range(n):
        out[i] = x
        x = r * math.sin(math.pi * x)
    return out


def compare(name, ours, peer, repeats=7):
    ours(), peer()
    mine, theirs = seconds(ours, peer, repeats=repeats)
    row(name, 1000 * mine, mine / theirs)


def main():
    heading("Machine code", "work", "our time in ms", "our time ÷ the peer's")
    start = list(vk.get_system("lorenz").initial.values())
    compare(
        "One Lorenz run of 100,000 landmarks, compiling included; odeint",
        afresh(partial(vk.simulate, "lorenz", 100_000)),
        partial(odeint, lorenz, start, 0.01 * np.arange(100_000)),
    )
    sine = vk.Map(lambda t, state, r=0.97: r * np.sin(np.pi * state), [0.3])
    compare(
        "A map with a sine, two million steps; numba",
        partial(vk.simulate, sine, 2_000_000),
        partial(sine_map, 0.3, 2_000_000, 0.97),
    )
    batch = partial(vk.simulate, "lorenz", 1000, initial=STARTS)
    compare(
        "1000 Lorenz members of 1000 landmarks; numba",
        batch,
        partial(lorenz_members, STARTS, 1000, 0.01),
        15,
    )
    spots = np.tile(np.array(list(vk.get_system("gray_scott").initial.values())), (1, 8, 8))
    for name, run in (
        (
            "Rule 30, 500 cells for 500 steps",
            partial(vk.simulate, "elementary_ca", 500, initial=np.arange(500) == 250),
        ),
        ("Gray–Scott, 256² for 100 steps", partial(vk.simulate, "gray_scott", 100, initial=spots)),
    ):
        compare(f"{name}; NumPy", run, partial(run, compiled=False))
    for name in ("lorenz", "logistic"):
        run = partial(vk.simulate, name, 100)
        compare(f"100 landmarks of {name}; NumPy", run, partial(run, compiled=False), 99)
    compare(
        "The batch again, compiling included; NumPy", afresh(batch), partial(batch, compiled=False)
    )
    values, loop = np.linspace(2.8, 4, 2000), partial(vk.simulate, "logistic", 1000, compiled=False)
    compare(
        "A sweep of 2000 values for 1000 steps, compiling included; a loop over NumPy runs",
        afresh(partial(vk.simulate, "logistic", 1000, sweep={"mu": values})),
        lambda: [loop(params={"mu": mu}) for mu in values],
        1,
    )
    heading("Memory", "work", "peak ÷ output")
    row("1000 Lorenz members", peak_bytes(batch) / batch().nbytes)


if __name__ == "__main__":
    main()
