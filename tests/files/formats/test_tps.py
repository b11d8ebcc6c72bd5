"""Morphometric TPS files."""

import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import viakappa as vk
from viakappa.files.formats import tps

TWO = "LM=2\n2 4\n6. 8.\nID=a\nSCALE=0.5\n\nLM=2\n1,5 2\n3 4\nIMAGE=b.jpg\nID=b\nSCALE=2\n"
CURVED = "LM=1\n1 2\nCURVES=1\nPOINTS=2\n3 4\n5 6\n"


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        path = tmp_path / "wings.tps"
        path.write_text(text)
        return path

    return saved


def test_specimens_become_scaled_members(saved):
    found = vk.read_landmarks(saved(TWO))
    assert found.landmarks.values.tolist() == [[[1, 2], [3, 4]], [[3, 4], [6, 8]]]
    assert found.specimen.values.tolist() == ["a", "b"]


@pytest.mark.parametrize(
    ("text", "options", "first"),
    [
        (TWO, {"scale": False}, [[2, 4], [6, 8]]),
        ("LM3=1\n1 2 3\n", {}, [[1, 2, 3]]),
        ("lm=1\tleft wing\n1\t2\t3\n", {}, [[1, 2, 3]]),
        (CURVED, {"curves": True}, [[1, 2], [3, 4], [5, 6]]),
        ("LM=0\nOUTLINES=1\nPOINTS=1\n3 4\n", {}, [[3, 4]]),
        ("LM=2\n1 2\n3 4\nLM=2\n-1 -1\n5 6\n", {"drop_missing": True}, [[3, 4]]),
        ("LM=2\n-1 -1\n-2 4\n", {}, [[-1, -1], [-2, 4]]),
    ],
)
def test_each_dialect_gives_its_points(saved, text, options, first):
    assert vk.read_landmarks(saved(text), **options).landmarks.values[0].tolist() == first


def test_curves_are_left_out_with_a_notice(saved):
    with pytest.warns(vk.ViakappaWarning, match="curves=True"):
        assert vk.read_landmarks(saved(CURVED)).landmarks.values.tolist() == [[[1, 2]]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("LM=2\n1 2\n-1 -1\n", "line 3: landmark 2 of specimen 1 is missing"),
        ("LM=3\n1 2\nID=a\n", "line 1: 2 of the points"),
        ("LM=999999999999\n1 2\n", "absent"),
        ("LM=1\n1 2\n3 4\n", "line 3: found '3 4'"),
        ("LM=1\n1 x\n", "two or three numbers"),
        ("LM=1\n1 2\nLM=2\n1 2\n3 4\n", "read_shapes"),
        ("LM=1\n1 2\nSCALE=2\nLM=1\n1 2\n", "line 4.*scale=False"),
    ],
)
def test_a_fault_is_placed(saved, text, message):
    with pytest.raises(vk.ViakappaError, match=message):
        vk.read_landmarks(saved(text))


def test_specimens_of_different_sizes_are_read_as_shapes(saved):
    shapes = vk.read_shapes(saved("LM=1\n1 2\nID=a\nLM=2\n1 2\n3 4\nID=b\n"), "id")
    assert {name: one.landmarks.shape for name, one in shapes.items()} == {"a": (1, 2), "b": (2, 2)}


LINES = ["LM=0", "LM=1", "LM=", "POINTS=1", "1 2", "1 2 3", "-1 -1", "1e999 1", "SCALE=0", "x"]


@given(st.lists(st.sampled_from(LINES), max_size=6))
def test_any_lines_give_finite_landmarks_or_our_error(lines):
    quiet = warnings.catch_warnings(action="ignore", category=vk.ViakappaWarning)
    with quiet, contextlib.suppress(vk.ViakappaError):
        specimens = tps.parse("\n".join(["LM=1", "1 2", *lines]), "any")
        found = tps.dataset_of(specimens, "any", {"drop_missing": True})
        assert np.isfinite(found.landmarks).all()
