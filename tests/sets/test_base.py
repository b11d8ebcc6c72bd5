"""What a user's own set gets from its margin and its support."""

import numpy as np
import pytest
from scipy import stats

import viakappa as vk
from viakappa.errors import NoMethodError


class Diamond(vk.ConvexSet):
    dimension = 2

    def margin(self, points):
        return (1 - np.abs(points).sum(axis=-1)) / np.sqrt(2)


class SupportedDiamond(Diamond):
    def support(self, directions):
        return np.abs(directions).max(axis=-1)


def test_an_own_margin_is_taken_at_its_word():
    assert Diamond().contains([(1, 0), (1 + 1e-12, 0)]).tolist() == [True, False]
    assert vk.Box([0, 0], 0.5) <= Diamond()
    assert not vk.Box([0, 0], 0.51) <= Diamond()
    assert Diamond().contains((Diamond() & vk.Box([0, 0], 1)).sample(20, seed=0)).all()
    with pytest.raises(NoMethodError, match="Diamond"):
        Diamond().bounding_box()


def test_an_own_support_gives_box_sample_and_inclusion():
    diamond = SupportedDiamond()
    assert diamond.bounding_box() == vk.Box([-1, -1], 1)
    areas = np.abs(diamond.sample(500, seed=0)).sum(axis=1) ** 2
    assert stats.kstest(areas, "uniform").pvalue > 1e-3
    assert diamond <= vk.parse_set("x + y <= 1")
    assert not diamond <= vk.parse_set("x + y <= 0.99")
