import numpy as np
import pytest

import viakappa as vk


def test_hilberts_curve_visits_every_cell_in_equal_steps():
    points = vk.hilbert_curve(5).landmarks.values
    assert len(np.unique(points, axis=0)) == 1024
    assert (np.linalg.norm(np.diff(points, axis=0), axis=1) == 0.0625).all()


def test_the_l_system_of_hilberts_curve_gives_the_same_points():
    rules = {"A": "+BF-AFA-FB+", "B": "-AF+BFB+FA-"}
    walked = vk.l_system("A", rules, 3).landmarks.values
    assert np.array_equal(walked / 4 - 7 / 8, vk.hilbert_curve(3).landmarks)


def test_kochs_curve_spans_a_power_of_three():
    assert vk.l_system("F", {"F": "F+F--F+F"}, 4, angle=60).landmarks[-1].values == pytest.approx(
        [81, 0]
    )


def test_a_branch_is_walked_back():
    path = vk.l_system("F[+FF]F", {}, 0).landmarks.values.tolist()
    assert path == [[0, 0], [1, 0], [1, 1], [1, 2], [1, 1], [1, 0], [2, 0]]


@pytest.mark.parametrize(
    "attempt", [lambda: vk.hilbert_curve(30), lambda: vk.l_system("F", {"F": "FF"}, 10**9)]
)
def test_explosive_growth_is_refused_at_once(attempt):
    with pytest.raises(vk.ViakappaError, match="16,777,216"):
        attempt()
