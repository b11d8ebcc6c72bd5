"""A set reads the labels of points, and keeps them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import viakappa as vk

NAMED = vk.Box([0, 10], [1, 11], components=("x", "y"))


@pytest.mark.parametrize(
    "label",
    [
        lambda **values: pd.Series(values),
        lambda **values: pd.DataFrame([values]),
        lambda **values: xr.Dataset(values).to_dataarray(),
        lambda **values: xr.Dataset(values).to_dataarray("component"),
        lambda **values: xr.Dataset(values).expand_dims("time").to_dataarray("component"),
    ],
)
def test_every_operation_reads_the_labels_of_a_point(label):
    inside, outside = label(y=10.5, x=0.5), label(y=0.5, x=10.5)
    assert np.all(NAMED.contains(inside))
    assert not np.any(NAMED.contains(outside))
    assert NAMED.certificate(inside).inside
    proof = NAMED.certificate(outside)
    assert proof.normal @ [0.5, 10.5] > proof.offset
    assert NAMED.nearest(outside).ravel().tolist() == [10, 1]
    assert NAMED.support(label(y=1.0, x=0.0)) == 11
    assert NAMED.support(label(y=1.0, x=0.0, z=1.0)) == np.inf


def test_a_data_array_keeps_its_labels():
    values = [(10.5, 10.5), (7, 7), (0.5, 2)]
    points = xr.DataArray(values, coords={"component": ["y", "z", "x"], "time": [3, 4]})
    expected = xr.DataArray([True, False], coords={"time": [3, 4]})
    xr.testing.assert_identical(NAMED.contains(points), expected)
    assert NAMED.margin(points).values.tolist() == [0.5, -1]


def test_a_hull_finds_the_components_on_any_axis():
    landmarks = xr.DataArray([(0, 1), (5, 5)], dims=("component", "landmark"))
    hull = vk.Hull(landmarks.assign_coords(component=["x", "y"]))
    assert hull == vk.Hull([(0, 5), (1, 5)], components=("x", "y"))
