"""The set that the map of the code gives as its recipe."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest

import viakappa as vk
from viakappa.sets.builtin import BuiltinSet, vector


def test_a_kind_with_inequalities_gets_its_tolerance_its_support_and_proofs():
    page = (Path(__file__).parents[2] / "docs/contributing.md").read_text(encoding="utf-8")
    (recipe,) = re.findall(r"^class Diamond.*?(?=^```)", page, re.DOTALL | re.MULTILINE)
    names = {"BuiltinSet": BuiltinSet, "vector": vector, "np": np, "itertools": itertools}
    exec(recipe, names)
    diamond = names["Diamond"]([0, 0])
    assert diamond.contains([0.5, 0.51], tol=0.1)
    assert not diamond.contains([0.5, 0.51])
    assert diamond.support([3, 1]) == pytest.approx(3)
    assert vk.check_invariance(vk.LinearMap([[0, 0.9], [-0.9, 0]]), diamond).status == "proved"
    assert vk.check_invariance(vk.LinearMap([[1, 1], [1, 0]]), diamond).status == "refuted"
