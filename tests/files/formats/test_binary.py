"""Landmarks from NumPy, MATLAB, Excel, other tools' NetCDF, and DataFrames."""

import datetime
import zipfile

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr

import viakappa as vk
from viakappa import text
from viakappa.errors import LimitError

pytestmark = pytest.mark.usefixtures("folder")

POINTS = np.array([[1.5, -2], [0.25, 4], [3, 0.5]])
TIMES = np.array([0, 0.5, 1])
X, Y = POINTS.T


def assert_points(found, names, times=None):
    np.testing.assert_array_equal(found.landmarks, POINTS)
    assert found.component.values.tolist() == names
    np.testing.assert_array_equal(found.coords.get("landmark_time"), times)


@pytest.mark.parametrize("dtype", ["f8", "f4", ">f8"])
def test_a_matrix_has_a_landmark_in_each_row(dtype):
    np.save("a.npy", POINTS.astype(dtype))
    assert_points(vk.read_landmarks("a.npy"), ["x0", "x1"])


def test_a_stack_of_matrices_is_members():
    np.save("a.npy", [POINTS, POINTS])
    found = vk.read_landmarks("a.npy", columns=[1])
    assert found.landmarks.sizes == {"member": 2, "landmark": 3, "component": 1}


@pytest.mark.parametrize("ending", ["npz", "mat"])
@pytest.mark.parametrize(
    ("arrays", "options", "names"),
    [
        ({"t": TIMES, "x": X, "y": Y, "dt": 0.5}, {}, ["x", "y"]),
        ({"t": TIMES, "y": POINTS.T}, {}, ["x0", "x1"]),
        ({"t": TIMES, "a": POINTS, "b": np.eye(4)}, {"columns": "a"}, ["x0", "x1"]),
        ({"y": Y, "s": TIMES, "x": X}, {"columns": ["x", "y"], "time": "s"}, ["x", "y"]),
    ],
)
def test_named_arrays_make_one_table(ending, arrays, options, names):
    np.savez("a.npz", **arrays)
    scipy.io.savemat("a.mat", arrays)
    assert_points(vk.read_landmarks(f"a.{ending}", **options), names, TIMES)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"a": np.array([{}, {}])}, "pickled"),
        ({"a": POINTS, "b": POINTS}, "columns="),
        ({"a": X, "b": X[:2]}, "not one table"),
        ({"a": 1.0}, "not one table"),
        ({}, "not one table"),
        ({"a": POINTS * 1j}, "complex"),
        ({"a": [1, np.nan]}, "row 1"),
        ({"a": np.empty((0, 2))}, "no rows"),
    ],
)
def test_arrays_that_are_no_landmarks_are_refused(arrays, message):
    np.savez("a.npz", **arrays)
    with pytest.raises(vk.ViakappaError, match=message):
        vk.read_landmarks("a.npz")


def test_a_header_that_claims_a_huge_array_is_refused(folder):
    with (folder / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**15, 3)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(vk.ViakappaError, match="Cannot read a.npy"):
        vk.read_landmarks("a.npy")


def test_the_limit_on_size_applies_to_an_archive_once_unpacked(monkeypatch):
    np.savez_compressed("a.npz", np.zeros(10_000))
    monkeypatch.setattr(text, "MOST_BYTES", 5000)
    with pytest.raises(LimitError):
        vk.read_landmarks("a.npz")


def test_another_kind_of_archive_is_refused():
    with zipfile.ZipFile("a.ods", "w") as archive:
        archive.writestr("content.xml", "<a/>")
    with pytest.raises(vk.ViakappaError, match="neither .npz nor .xlsx"):
        vk.read_landmarks("a.ods")


def test_a_worksheet_is_read_like_text_and_chosen_by_name():
    book = pytest.importorskip("openpyxl").Workbook()
    days = [datetime.date(2024, 3, day) for day in (1, 2, 3)]
    for row in [["Run 4"], [], ["when", "x (m)", "y"], *zip(days, X, Y, strict=True)]:
        book.active.append([None, *row])
    book.save("one.xlsx")
    assert_points(vk.read_landmarks("one.xlsx"), ["x", "y"], np.array(days, "M8[us]"))
    book.create_sheet("Other").append([7, 8])
    book.save("two.xlsx")
    with pytest.raises(vk.ViakappaError, match="sheet="):
        vk.read_landmarks("two.xlsx")
    assert vk.read_landmarks("two.xlsx", sheet="Other").landmarks.values.tolist() == [[7, 8]]


@pytest.mark.parametrize(
    ("variables", "coords", "options"),
    [
        ({"x": ("t", X), "y": ("t", Y)}, {"t": TIMES}, {"time": "t"}),
        ({"x": ("s", X), "y": ("s", Y), "crs": 0}, {"s": TIMES}, {}),
        ({"x": ("obs", X), "y": ("obs", Y)}, {"time": ("obs", TIMES), "obs": [7, 8, 9]}, {}),
        ({"state": (("axis", "time"), POINTS.T)}, {"time": TIMES, "axis": ["x", "y"]}, {}),
        (
            {"y": ("time", Y), "x": ("time", X), "grid": (("i", "j"), np.eye(2))},
            {"time": TIMES},
            {"columns": ["x", "y"]},
        ),
    ],
)
def test_netcdf_variables_along_one_dimension_are_components(variables, coords, options):
    xr.Dataset(variables, coords).to_netcdf("a.nc")
    assert_points(vk.read_landmarks("a.nc", **options), ["x", "y"], TIMES)


def test_a_model_calendar_becomes_days():
    time = ("time", TIMES + 9, {"units": "days since 2000-01-01", "calendar": "360_day"})
    xr.Dataset({"x": ("time", X), "y": ("time", Y)}, {"time": time}).to_netcdf("a.nc")
    with pytest.warns(vk.ViakappaWarning, match="360_day"):
        assert_points(vk.read_landmarks("a.nc"), ["x", "y"], TIMES)


def test_a_netcdf_field_is_not_taken_for_a_series():
    xr.Dataset({"u": (("time", "i", "j"), np.ones((2, 2, 2)))}).to_netcdf("a.nc")
    with pytest.raises(vk.ViakappaError, match="not one series"):
        vk.read_landmarks("a.nc")


@pytest.mark.parametrize(
    ("index", "times"),
    [
        (None, None),
        (TIMES, TIMES),
        (pd.Index([1990, 1991, 1992], name="year"), [1990, 1991, 1992]),
        (pd.to_timedelta(TIMES, unit="s"), TIMES),
        (pd.period_range("2024-01", periods=3, freq="M"), np.arange("2024-01", 3, dtype="M8[M]")),
    ],
)
def test_a_frames_index_is_time_if_it_holds_times(index, times):
    assert_points(vk.read_landmarks(pd.DataFrame(POINTS, index, ["x", "y"])), ["x", "y"], times)


def test_concatenated_frames_are_several_shapes():
    one = pd.DataFrame(POINTS, columns=["x", "y"])
    both = pd.concat({"oak": one + 1, "elm": one})
    with pytest.raises(vk.ViakappaError, match="read_shapes"):
        vk.read_landmarks(both)
    assert_points(vk.read_shapes(both, "shape")["elm"], ["x", "y"])


def test_infinity_in_a_frame_is_not_dropped_as_missing():
    with pytest.raises(vk.ViakappaError, match="row 1: column 'x' holds 'inf'"):
        vk.read_landmarks(pd.DataFrame({"x": [1, np.inf]}), drop_missing=True)
