"""NetCDF and MAT-files as other programs write them."""

import netCDF4
import numpy as np
import pytest
import scipy.io

import viakappa as vk


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_netcdf(sizes, **variables):
    with netCDF4.Dataset("data.nc", "w") as file:
        for dim, size in sizes.items():
            file.createDimension(dim, size)
        for name, (kind, dims, values, attrs) in variables.items():
            variable = file.createVariable(name, kind, dims)
            variable.set_auto_maskandscale(False)
            variable.setncatts(attrs)
            variable[: len(values)] = values
    return "data.nc"


@pytest.mark.parametrize(
    ("kind", "values", "attrs"),
    [
        ("f4", [1, 2, 3], {}),
        ("i2", [1, 2, 3], {"scale_factor": 0.5}),
        ("f8", [1, -999, 3, 4], {"valid_range": [0, 100]}),
        ("i2", [10, 20, 300, 40], {"valid_max": 100, "scale_factor": 0.25}),
        ("f4", [1, -1, 3, 4], {"valid_min": 0.0}),
    ],
)
def test_what_netcdf4_masks_is_missing(kind, values, attrs):
    path = write_netcdf({"n": 4}, x=(kind, "n", values, attrs))
    with netCDF4.Dataset(path) as file:
        expected = file["x"][:].compressed()
    with pytest.raises(vk.ViakappaError, match="drop_missing"):
        vk.read_landmarks(path)
    found = vk.read_landmarks(path, drop_missing=True)
    assert found.landmarks.values.ravel().tolist() == expected.tolist()


def test_constants_are_left_out_and_months_are_counted():
    rain = [[1, 2], [3, 4], [5, 6]]
    path = write_netcdf(
        {"time": 3, "station": 2},
        time=("f8", "time", [0, 1, 2], {"units": "months since 1979-01-01"}),
        pr=("f4", ("time", "station"), rain, {}),
        alt=("f4", "station", [100, 200], {}),
    )
    with pytest.warns(vk.ViakappaWarning, match="left out alt"):
        found = vk.read_landmarks(path)
    assert found.landmarks.values.tolist() == rain
    assert found.landmark_time.values.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("key", "x"),
    [
        (("i4", "obs", [0, 1, 0, 1, 1], {"instance_dimension": "buoy"}), [1, 7, 2, 8, 9]),
        (("i4", "buoy", [2, 3], {"sample_dimension": "obs"}), [1, 2, 7, 8, 9]),
    ],
)
def test_ragged_tracks_are_kept_apart(key, x):
    path = write_netcdf({"obs": 5, "buoy": 2}, key=key, x=("f8", "obs", x, {}))
    with pytest.raises(vk.ViakappaError, match=r"2 tracks.*by='track'"):
        vk.read_landmarks(path)
    tracks = vk.read_shapes(path, by="track").values()
    assert [track.landmarks.values.ravel().tolist() for track in tracks] == [[1, 2], [7, 8, 9]]


@pytest.mark.parametrize(
    ("arrays", "inside", "outside"),
    [
        ({"V": [[0, 0]], "R": [[1, 1]]}, [2, 2], [0, 1]),
        ({"H": [[1, 3], [-1, 2]]}, [-2], [3.5]),
        ({"H": [[1, 0, 3]], "He": [[0, 1, 2]]}, [3, 2], [0, 0]),
        ({"A": [[1, 0]], "b": [1], "He": [[0, 1, 2]]}, [1, 2], [0, 0]),
        ({"A": [[1, 0]], "b": [1], "Aineq": [[0, 1]], "bineq": [2]}, [1, 2], [0, 3]),
        ({"V": [[0, 0], [4, 0], [0, 4]], "ub": [1, 1]}, [0.5, 0.5], [2, 0.5]),
    ],
)
def test_every_constraint_counts(arrays, inside, outside):
    scipy.io.savemat("set.mat", {name: np.array(each, float) for name, each in arrays.items()})
    assert vk.read_set("set.mat").contains([inside, outside]).tolist() == [True, False]


@pytest.mark.parametrize("more", [{"F": np.eye(2), "g": np.ones(2)}, {"x_max": np.ones(2)}])
def test_what_may_be_a_further_constraint_is_refused(more):
    np.savez("set.npz", A=np.eye(2), b=np.ones(2), **more)
    with pytest.raises(vk.ViakappaError, match="further constraint"):
        vk.read_set("set.npz")


def test_level_4_is_known_without_a_signature():
    scipy.io.savemat("old", {"t": [0.0, 1, 2], "y": [5.0, 3, 4]}, format="4", appendmat=False)
    assert vk.read_landmarks("old").landmarks.values.ravel().tolist() == [5, 3, 4]


def test_modelica_names_are_looked_up_with_their_signs():
    matrices = {
        "Aclass": ["Atrajectory", "1.1", "", "binNormal"],
        "name": ["Time", "mass", "a.i", "b.i"],
        "dataInfo": [[0.0, 1], [1, 2], [2, 2], [2, -2]],
        "data_1": [[0.0, 9], [1, 9]],
        "data_2": [[0.0, 5], [1, 6]],
    }
    scipy.io.savemat("result.mat", matrices, format="4")
    assert vk.read_landmarks("result.mat").landmarks.values.tolist() == [[5, -5], [6, -6]]
    chosen = vk.read_landmarks("result.mat", columns=["b.i", "mass"])
    assert chosen.landmarks.values.tolist() == [[-5, 9], [-6, 9]]
