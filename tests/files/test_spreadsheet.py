"""CSV output."""

import csv

import numpy as np
import pandas as pd
import pytest

import viakappa as vk

POINTS = np.array([[0.1, -1 / 3], [2e-20, 4.0], [7.0, 1e15]])


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize(
    "name", ["=SUM(A1)", "+a", "-a", "@a", "1-2", "cost $", "a<b", "é, ü", "#1"]
)
def test_names_stay_text_and_come_back_with_every_digit(tmp_path, name):
    path = tmp_path / "out.csv"
    vk.save(vk.read_landmarks(pd.DataFrame(POINTS, columns=[name, "y"])), path)
    assert rows_of(path)[0][0][0] not in "=+-@0123456789"
    found = vk.read_landmarks(path)
    assert found.component.values.tolist() == [name, "y"]
    np.testing.assert_array_equal(found.landmarks, POINTS)


def test_accents_get_the_mark_that_excel_needs(tmp_path):
    vk.save(vk.read_landmarks(pd.DataFrame({"é": [1.0]})), tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_dates_come_back(tmp_path):
    days = pd.date_range("2024-03-01", periods=3)
    vk.save(vk.read_landmarks(pd.DataFrame(POINTS, days)), tmp_path / "out.csv")
    np.testing.assert_array_equal(vk.read_landmarks(tmp_path / "out.csv").landmark_time, days)


def test_a_family_has_a_row_for_each_kappa_and_t(tmp_path):
    family = vk.embed(POINTS, kappa=[0.5, 2], t=[0, 1, 2])
    vk.save(family, tmp_path / "out.csv")
    assert rows_of(tmp_path / "out.csv")[0] == ["kappa", "t", "x0", "x1"]
    curves = vk.read_shapes(tmp_path / "out.csv", "kappa")
    np.testing.assert_array_equal(curves["2"].landmarks, family.trajectory.sel(kappa=2))
