import numpy as np
import pytest

import viakappa as vk
from reference import plain_weights


def test_lorenz_is_viable_from_the_known_kappa_on():
    run = vk.simulate("lorenz", n=1000, method="euler")
    assert vk.viable_kappa(run, "z <= 40") == [pytest.approx((7.346242, 1e3), rel=1e-6)]


def test_viability_is_not_monotone_in_kappa():
    assert vk.viable_kappa([1, 0, 1], "x0 <= 0.65") == [
        pytest.approx((1.462625, 3.064393), rel=1e-6)
    ]


def test_a_range_narrower_than_the_scan_is_found_at_a_peak_of_the_margin():
    kappas, t = np.geomspace(1.5, 3, 4001), np.linspace(0, 1, 51)
    peaks = np.array([(plain_weights(3, t, kappa, False) @ [1, 0, 1]).max() for kappa in kappas])
    good = kappas[peaks <= peaks.min() + 2e-6]
    assert good[-1] / good[0] < 1.02
    found = vk.viable_kappa([1, 0, 1], vk.Box(-1, peaks.min() + 2e-6))
    assert found == [pytest.approx((good[0], good[-1]), rel=3e-4)]


def test_there_may_be_several_ranges():
    landmarks, kappas, t = [3, 9, 0, 7], np.geomspace(0.1, 100, 300), np.linspace(0, 3, 3001)
    peaks = np.array([(plain_weights(4, t, kappa, False) @ landmarks).max() for kappa in kappas])
    ranges = vk.viable_kappa(landmarks, "x0 <= 4.765", bounds=(0.1, 100))
    assert len(ranges) == 2
    assert [any(low <= k <= high for low, high in ranges) for k in kappas] == list(peaks <= 4.765)


def test_all_or_nothing():
    assert vk.viable_kappa([1, 0, 1], "x0 <= 1", bounds=(0.5, 2)) == [(0.5, 2)]
    assert vk.viable_kappa([1, 0, 1], "x0 <= 0.1") == []
    with pytest.raises(vk.ViakappaError, match="0 < low < high"):
        vk.viable_kappa([1, 0, 1], "x0 <= 1", bounds=(2, 1))
