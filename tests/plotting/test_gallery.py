"""The mathematics behind each figure of the gallery."""

import numpy as np
import pytest
import scipy.optimize
import scipy.spatial

import viakappa as vk
from viakappa.plotting.gallery import elliptic_fourier

pytestmark = pytest.mark.filterwarnings("ignore:The last landmark repeats")


def example(name):
    dataset = vk.load_example(name)
    return vk.KappaFamily(dataset.landmarks, closed=dataset.closed)


def around(name, kappa, count=900):
    family = example(name)
    return family((np.arange(count) + 0.37) / count * len(family.landmarks), kappa)


def crossings(points):
    """How often the closed polygon's shadow on the x–y plane crosses itself."""
    starts = points[:, 0] + 1j * points[:, 1]
    steps = np.roll(starts, -1) - starts
    sides = (steps.conj()[:, None] * (starts - starts[:, None])).imag
    straddles = sides * np.roll(sides, -1, axis=1) < 0
    apart = np.abs((np.arange(len(starts)) - np.arange(len(starts))[:, None] + 1) % len(starts)) > 2
    return (straddles & straddles.T & apart).sum() // 2


def test_the_logistic_cycle_averages_out():
    curve = vk.embed(vk.simulate("logistic", n=150), 5).trajectory.sel(t=slice(70, 100))
    assert np.allclose(curve, np.mean([0.500884, 0.874997, 0.382820, 0.826941]), 0, 1e-4)


def test_the_waveform_does_not_ring_between_its_landmarks():
    curve = example("waveform")(np.linspace(0, 1, 500), 0.01)
    assert (np.diff(curve[:, 0]) >= -1e-15).all()
    assert curve[[0, -1], 0] == pytest.approx([1, 4])


def test_random_points_keep_their_curves_in_their_hull():
    family = example("random_points")
    curves = family(np.linspace(0, 49, 2000), [0.2, 1, 5])
    assert (scipy.spatial.Delaunay(family.landmarks).find_simplex(curves, tol=1e-9) >= 0).all()


def test_the_elephant_stays_in_its_hull_where_a_fourier_fit_does_not():
    family = example("elephant")
    hull = vk.Hull(family.landmarks)
    assert np.abs(family(np.arange(160), 0.001) - family.landmarks).max() < 1e-8
    assert hull.contains(around("elephant", 0.03)).all()
    assert not hull.contains(elliptic_fourier(family.landmarks, 15)).all()
    assert np.abs(elliptic_fourier(family.landmarks, 400)[0] - family.landmarks[0]).max() < 2e-3


def test_polygons_round_off_and_repeats_move_the_centroid():
    assert example("triangle").centroid == pytest.approx([11 / 3, 4 / 3])
    assert example("triangle_repeated").centroid == pytest.approx([11 / 5, 4 / 5])
    assert example("graph").centroid == pytest.approx([0, 0])
    for name in ("hexagon", "star"):
        sharp, smooth = (np.linalg.norm(around(name, kappa), axis=1) for kappa in (0.01, 1))
        assert np.ptp(smooth) / smooth.mean() < 0.01 < np.ptp(sharp) / sharp.mean()


def test_only_one_lemniscate_crosses_itself():
    assert crossings(around("lemniscate", 0.5)) == 1
    assert crossings(around("lemniscate_pinched", 0.5)) == 0
    assert example("lemniscate")(0.5, 0.5) == pytest.approx([0, 0])


def test_four_times_the_kappa_undoes_one_iteration_of_hilberts_curve():
    fine, coarse = (vk.KappaFamily(vk.hilbert_curve(q).landmarks) for q in (5, 4))
    t = np.linspace(5, 250, 500)
    assert np.abs(fine(4 * t + 1.5, 12) - coarse(t, 3)).max() < 0.005
    assert np.abs(fine(4 * t + 1.5, 3) - coarse(t, 3)).max() > 0.05


def test_the_trefoil_passes_through_itself_at_the_known_kappa():
    knot = example("trefoil")
    kappa = scipy.optimize.brentq(
        lambda k: np.subtract(*knot([1.5, 7.5], k)[:, 0]), 0.3, 0.5, xtol=1e-12
    )
    assert kappa == pytest.approx(0.39556205, abs=1e-8)
    assert knot(1.5, kappa) == pytest.approx(knot(7.5, kappa), abs=1e-10)
    assert crossings(around("trefoil", 0.6)) == 3


def test_the_lorenz_attractor_shrinks():
    family = vk.embed(vk.simulate("lorenz", n=1000, method="euler"), [0.01, 1, 5, 10, 20, 50])
    assert (family.trajectory.std("t").diff("kappa") < 0).all()


@pytest.mark.parametrize("system", ["coupled_logistic", "elementary_ca"])
def test_a_periodic_scene_keeps_the_mean_over_its_sites(system):
    run = vk.simulate(system, 30)
    scene = vk.embed(run, 0, eta=0.05, samples=1).trajectory
    assert np.allclose(scene.mean("q").squeeze(), run.landmarks.mean("site").squeeze())
