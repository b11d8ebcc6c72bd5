"""κ-families and scenes beside SciPy's splines, building and evaluating."""

from functools import partial

import numpy as np
from scipy.interpolate import CubicSpline, RectBivariateSpline

import viakappa as vk
from timing import heading, peak_bytes, row, seconds

N = 100_000
#: The first two make a closed curve as sharp as an open one at κ = 0.03 and 1.
KAPPAS = [1e-6, 3e-5, 0.01, 0.1, 0.3, 0.6, 1, 3, 6, 30, 1000]
RNG = np.random.default_rng(0)
LANDMARKS = RNG.normal(size=(N, 3))


def times(n):
    return {
        "10 a step": np.arange(10 * (n - 1) + 1) / 10,
        "random": RNG.uniform(0, n - 1, 10 * n),
        "linspace": np.linspace(0, n - 1, 10 * n),
        "sorted random": np.sort(RNG.uniform(0, n - 1, 10 * n)),
    }


def ours(t, kappa, closed, n=N):
    return vk.KappaFamily(LANDMARKS[:n], closed)(t, kappa)


def spline(t):
    return CubicSpline(np.arange(N), LANDMARKS)(t)


def error(t, kappa, closed):
    """Against the definition in extended precision, at a few samples, as a share of the spread."""
    picks = [0, len(t) // 3, -1]
    x, y = t[picks, None].astype(np.longdouble) - np.arange(N), np.longdouble(0.5)
    if closed:
        x, y = (np.sin(np.arccos(np.longdouble(-1)) * each / N) for each in (x, y))
    weights = np.tanh((x + y) / kappa) - np.tanh((x - y) / kappa)
    exact = weights @ LANDMARKS / weights.sum(axis=1, keepdims=True)
    return float(np.abs(ours(t, kappa, closed)[picks] - exact).max() / np.ptp(LANDMARKS))


def curves():
    worst = []
    heading("Our time ÷ CubicSpline's", "t", "curve", *(f"κ = {kappa}" for kappa in KAPPAS))
    for (name, t), small in zip(times(N).items(), times(N // 10).values(), strict=True):
        for closed in (False, True):
            calls = [partial(ours, t, kappa, closed) for kappa in KAPPAS]
            tenths = [partial(ours, small, kappa, closed, N // 10) for kappa in KAPPAS]
            theirs, *spent = seconds(partial(spline, t), *calls, *tenths)
            whole, tenth = np.reshape(spent, (2, -1))
            case = name, "closed" if closed else "open"
            row(*case, *(f"{mine / theirs:.2f}" for mine in whole))
            growth = max(whole / tenth)
            memory = max(map(peak_bytes, calls)) / (24 * len(t))
            worst.append((*case, growth, memory, f"{max(error(t, k, closed) for k in KAPPAS):.0e}"))
    heading(
        "The worst over those κ",
        "t",
        "curve",
        "time ÷ a tenth the size's",
        "peak memory ÷ output",
        "error ÷ spread",
    )
    for cells in worst:
        row(*cells)


def scenes():
    heading(
        "A scene of 256 sites by 1000 landmarks",
        "κ, η",
        "time ÷ RectBivariateSpline's",
        "10 × the sites: time",
        "memory",
    )
    field, t = RNG.random((2560, 1000)), np.arange(3997) / 4

    def scene(sites, smoothing):
        return vk.embed(
            field[:sites, :, None], smoothing, eta=smoothing, t=t, q=np.arange(4 * sites - 3) / 4
        )

    def peer():
        return RectBivariateSpline(np.arange(256), np.arange(1000), field[:256])(
            np.arange(1021) / 4, t
        )

    for smoothing in (0.1, 1, 5, 30):
        small, large = partial(scene, 256, smoothing), partial(scene, 2560, smoothing)
        mine, theirs, tenfold = seconds(small, peer, large)
        row(smoothing, mine / theirs, tenfold / mine, peak_bytes(large) / peak_bytes(small))


if __name__ == "__main__":
    curves()
    scenes()
