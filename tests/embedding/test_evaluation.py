"""Each fast path against mpmath. A spy confirms that the path in question really ran."""

import numpy as np
import pytest

import viakappa as vk
from reference import exact_curve
from viakappa.embedding import evaluation, grid, groups, interpolant
from viakappa.viability.branch_and_bound import ERROR

N = 300
LANDMARKS = np.concatenate([[0], np.random.default_rng(0).integers(0, 2, N - 2), [1.0]])
GRID = np.arange(50 * (N - 1) + 1) / 50
SCATTERED = np.append([0, N - 1], np.random.default_rng(1).uniform(0, N - 1, 30_000))
BEYOND = np.linspace(-200, N + 200, 30_001)


@pytest.mark.parametrize("nu", [0, 1, 2])
@pytest.mark.parametrize(
    ("t", "kappa", "closed", "module", "path"),
    [
        (np.arange(128 * (N - 1) + 1) / 128, 0.01, False, grid, "banded"),
        (GRID, 0.3, False, grid, "banded"),
        (GRID, 0.004, True, grid, "banded"),
        (GRID, 40, False, grid, "spectral"),
        (GRID, 1e5, False, interpolant, "banded"),
        (GRID, 0.3, True, interpolant, "banded"),
        (SCATTERED, 0.01, False, evaluation, "scattered"),
        (SCATTERED, 2, False, interpolant, "lagrange_taps"),
        (SCATTERED * 3 - N, 0.02, True, interpolant, "lagrange_taps"),
        (SCATTERED, 1000, True, grid, "spectral"),
        (BEYOND, 5, False, evaluation, "lagrange_taps"),
    ],
)
def test_every_path_matches_mpmath_also_at_the_ends(
    monkeypatch, t, kappa, closed, module, path, nu
):
    calls, real = [], getattr(module, path)
    monkeypatch.setattr(module, path, lambda *a, **k: calls.append(1) or real(*a, **k))
    values = vk.KappaFamily(LANDMARKS, closed)(t, kappa, nu)
    assert calls
    picks = [0, 1, len(t) // 4 + 7, len(t) - 26, len(t) - 1]
    expected = [exact_curve(LANDMARKS, t[i], kappa, closed, nu) for i in picks]
    # The certificates of viability rely on the tighter bound.
    allowed = 1e-12 / min(kappa, 1) ** nu if nu else ERROR
    assert np.abs(values[picks] - expected).max() <= allowed


@pytest.mark.parametrize("spread", ["evenly", "at random"])
@pytest.mark.parametrize(
    ("kappa", "closed"),
    [(kappa, False) for kappa in (1e-20, 0.01, 0.19, 0.2, 1.1, 1.2, 3, 10)]
    + [(kappa, True) for kappa in (2e-4, 1e-3, 3e-3, 4e-3, 0.02)],
)
def test_sorted_samples_in_groups_match_mpmath(monkeypatch, kappa, closed, spread):
    calls, real = [], groups.Groups.fill
    monkeypatch.setattr(groups.Groups, "fill", lambda *a: calls.append(1) or real(*a))
    rng = np.random.default_rng(2)
    landmarks = rng.integers(0, 2, 1000).astype(float)
    t = np.linspace(-5, 1005, 14_001) if spread == "evenly" else rng.uniform(-5, 1005, 14_001)
    # A gap, repeats, and a sample just short of where the sharpest curve jumps.
    t = np.sort([*t[np.abs(t - 400) > 20], *[7.5] * 40, np.nextafter(0.5, 0)])
    family = vk.KappaFamily(landmarks, closed)
    values = family(t, kappa)
    assert calls
    assert np.abs(values - family.weights(t, kappa) @ landmarks).max() <= ERROR
    picks = t.searchsorted([-5, 0, 0.4999999, 2, 7.5, 379.9, 420, 700.5, 998.9, 1004])
    expected = [exact_curve(landmarks, t[i], kappa, closed) for i in picks]
    assert np.abs(values[picks] - expected).max() <= ERROR


@pytest.mark.parametrize(
    "make", [lambda n: np.arange(n) / 10, lambda n: np.linspace(0, (n - 1) / 10, n)]
)
def test_a_long_grid_is_evaluated_at_its_rounded_times_and_not_the_ideal_ones(make):
    landmarks = np.arange(100_000) % 2
    t = make(10 * (len(landmarks) - 1) + 1)
    picks = np.arange(len(t) - 30, len(t))
    expected = [exact_curve(landmarks, t[i], 0.1, False) for i in picks]
    assert np.abs(vk.KappaFamily(landmarks)(t, 0.1)[picks] - expected).max() < 1e-14


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("n", [2, 3, 7, 40])
def test_many_samples_of_few_landmarks_agree_with_one_sample_at_a_time(n, closed):
    family = vk.KappaFamily(np.random.default_rng(n).random((n, 20)), closed)
    t = np.arange(n * 512) / 512
    for kappa in (0, 0.01, 0.2, 0.6, 5, 1e8):
        singly = [family(each, kappa) for each in t[::97]]
        assert np.abs(family(t, kappa)[::97] - singly).max() <= ERROR


def test_scattered_samples_of_a_long_curve_keep_their_order():
    rng = np.random.default_rng(0)
    family = vk.KappaFamily(rng.normal(size=(70_000, 3)))
    t = rng.uniform(-50, 70_050, 600_000)
    assert np.allclose(family(t, 1)[::5000], family(t[::5000], 1), 0, 1e-11)


def test_the_table_of_a_long_curve_is_as_accurate_at_its_far_end():
    landmarks = np.ones(50_000)
    landmarks[0] = 0
    t = np.random.default_rng(0).uniform(0, len(landmarks) - 1, 400_000)
    t[:20] = len(landmarks) - 1 - np.arange(20) / 7
    assert np.abs(vk.KappaFamily(landmarks)(t, 1.4)[:20] - 1).max() <= ERROR
