"""The figures of V. García-Morales, "A constructive theory of shape", and two scenes.

Each function uses only viakappa's public interface and matplotlib, so it can be copied as it is.
"""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import viakappa as vk

#: The κ of the paper's polygons.
POLYGON_KAPPAS = [0.01, 0.3, 0.5, 1]


def logistic() -> Figure:
    """The logistic map's cycle of period 4, averaged out as κ grows."""
    return vk.plot(vk.simulate("logistic", n=150), kappa=[0.01, 0.5, 1, 2])


def waveform() -> Figure:
    """Five landmarks give a whole family of periodic signals."""
    return vk.plot(vk.load_example("waveform"), kappa=[0.01, 0.1, 0.3])


def random_points() -> Figure:
    """No curve leaves the hull of its landmarks."""
    return vk.plot(vk.load_example("random_points"), kappa=[0.01, 0.3, 0.6, 1, 2, 5], hull=True)


def elephant() -> Figure:
    """An outline smoothed by κ, above elliptic Fourier fits of it, which ripple and overshoot."""
    outline = vk.load_example("elephant")
    figure = Figure((12, 6.4), dpi=120, layout="constrained")
    smoothed, fitted = figure.subplots(2, 3)
    for ax, kappa in zip(smoothed, [0.005, 0.03, 0.1], strict=True):
        vk.plot(outline, kappa=kappa, ax=ax)
        ax.set_title(f"κ = {kappa}")
        ax.legend().remove()
    for ax, harmonics in zip(fitted, [40, 15, 5], strict=True):
        ax.plot(*outline.landmarks.values.T, ".", color="#555555", markersize=4)
        ax.plot(*elliptic_fourier(outline.landmarks.values, harmonics).T, color="#D55E00")
        ax.set(title=f"{harmonics} Fourier harmonics", xlabel="x", ylabel="y", aspect="equal")
    return figure


def elliptic_fourier(points: NDArray[np.float64], harmonics: int) -> NDArray[np.float64]:
    """The Fourier series, by arc length, of the polygon through the points, at 4096 places."""
    ring = np.vstack([points, points[:1]])
    arc = np.append(0, np.linalg.norm(np.diff(ring, axis=0), axis=1).cumsum())
    even = np.linspace(0, arc[-1], 4096, endpoint=False)
    spectrum = np.fft.rfft([np.interp(even, arc, column) for column in ring.T])
    return np.fft.irfft(spectrum[:, : harmonics + 1], len(even)).T


def _side_by_side(*names: str) -> Figure:
    figure = Figure((3.4 * len(names), 3.9), dpi=120, layout="constrained")
    for ax, name in zip(figure.subplots(1, len(names)), names, strict=True):
        vk.plot(vk.load_example(name), kappa=POLYGON_KAPPAS, ax=ax)
        ax.set_title(name)
        ax.legend().remove()
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False
    )
    return figure


def polygons() -> Figure:
    """The order of the landmarks matters, and so do repeats."""
    return _side_by_side("triangle", "triangle_repeated", "hexagon", "star", "graph")


def lemniscates() -> Figure:
    """One outline at κ = 0, and two different families."""
    return _side_by_side("lemniscate", "lemniscate_pinched")


def hilbert() -> Figure:
    """Hilbert's curve of 1024 landmarks, losing its finest turns first."""
    return vk.plot(vk.hilbert_curve(5), kappa=[0.01, 0.7, 1.5, 3, 6, 12])


def hilbert_scaling() -> Figure:
    """Four times the κ undoes one iteration."""
    return vk.plot(vk.hilbert_curve(5), kappa=[0.75, 3, 12, 48])


def trefoil() -> Figure:
    """The knot passes through itself at κ = 0.39556, though its shadow keeps three crossings."""
    knot = vk.load_example("trefoil")
    figure = Figure((13, 7.5), dpi=120, layout="constrained")
    for column, kappa in enumerate([0.05, 0.2, 0.39556205, 0.6], 1):
        solid = figure.add_subplot(2, 4, column, projection="3d")
        vk.plot(knot, kappa=kappa, ax=solid)
        solid.set_title(f"κ = {kappa:.5g}")
        solid.legend().remove()
        curve = vk.KappaFamily(knot.landmarks, closed=True)(np.linspace(0, 9, 3000), kappa)
        x, y, z = curve[np.argsort(curve[:, 2])].T
        above = figure.add_subplot(2, 4, column + 4, xlabel="x", ylabel="y", aspect="equal")
        dots = above.scatter(x, y, c=z, s=25, rasterized=True)
        figure.colorbar(dots, label="z", location="bottom", shrink=0.8)
    return figure


def lorenz() -> Figure:
    """The Lorenz attractor shrinks towards its centroid."""
    return vk.plot(vk.simulate("lorenz", n=1000, method="euler"), kappa=[0.01, 1, 5, 10, 20, 50])


def lattice_scene() -> Figure:
    """Coupled logistic maps, smoothed along time by κ and along the ring by η."""
    run = vk.simulate("coupled_logistic", n=60, transient=100)
    return vk.plot(vk.embed(run, kappa=[0.1, 0.8], eta=[0.005, 0.08], samples=1))


def automaton_scene() -> Figure:
    """Rule 30, from separate cells to a smooth field."""
    run = vk.simulate("elementary_ca", n=50, params={"rule": 30})
    return vk.plot(vk.embed(run, kappa=[0.01, 1], eta=[0.0003, 0.03], samples=1))


FIGURES: tuple[Callable[[], Figure], ...] = (
    logistic,
    waveform,
    random_points,
    elephant,
    polygons,
    lemniscates,
    hilbert,
    hilbert_scaling,
    trefoil,
    lorenz,
    lattice_scene,
    automaton_scene,
)
