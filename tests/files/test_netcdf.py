import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import viakappa as vk
from conventions import cf_errors

DATASETS = {
    "family": lambda: vk.embed(vk.simulate("lorenz", 20), [0, 1, np.inf]),
    "members": lambda: vk.embed(vk.simulate("logistic", 30, initial=[0.3, 2]), 1, closed=True),
    "scene": lambda: vk.embed(vk.simulate("life", 3), 1, eta=[0.1, 1], samples=2),
    "huge seed": lambda: vk.simulate("henon", 5, disturbance={"b": vk.Box(0, 0.1)}, seed=2**80),
    "names": lambda: vk.simulate(vk.Map(lambda t, s: s, {"é $x$ <b>": 1, "=1+1": 2}, name="ñ"), 2),
}


@pytest.mark.parametrize("name", DATASETS)
def test_a_dataset_round_trips_exactly_and_follows_cf(name, tmp_path):
    dataset, path = DATASETS[name](), tmp_path / "data.nc"
    vk.save(dataset, path, compress=name == "scene")
    loaded = vk.load(path)
    xr.testing.assert_identical(loaded, dataset)
    assert {k: v.dtype for k, v in loaded.variables.items()} == {
        k: v.dtype for k, v in dataset.variables.items()
    }
    assert cf_errors(path) == []
    vk.save(loaded, path, overwrite=True)
    with xr.open_dataset(path) as plain:
        last = dataset.component.values[-1]
        assert np.array_equal(
            plain.landmarks.sel(component=last), dataset.landmarks[..., -1], equal_nan=True
        )


@pytest.mark.skipif(not shutil.which("ncdump"), reason="ncdump is not installed")
def test_ncdump_reads_an_ensemble(tmp_path):
    vk.ensemble("logistic", "0 <= x <= 1", 2, n=3, kappa=1, out=tmp_path / "e.nc").close()
    text = subprocess.run(
        ["ncdump", tmp_path / "e.nc"], check=True, capture_output=True, text=True
    ).stdout
    assert "trajectory(member, kappa, t, component)" in text


def test_a_file_of_format_1_opens_whole():
    stored = vk.load(Path(__file__).with_name("format_1.nc"))
    assert (stored.viakappa_format, stored.system, stored.seed) == (1, "henon", "7")
    x, y = stored.initial.values.T
    assert np.allclose(stored.landmarks[:, 1], np.column_stack([1 - stored.a * x**2 + y, 0.3 * x]))
    assert np.allclose(
        vk.embed(stored, stored.kappa, t=stored.t).trajectory, stored.trajectory, equal_nan=True
    )
    report = vk.check_viability(stored, vk.Box.from_json(stored.within))
    assert np.array_equal(report.viable, stored.viable)
    assert np.allclose(report.first_exit, stored.first_exit, equal_nan=True)


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    vk.save(DATASETS["family"]().assign_attrs(viakappa_format=99), tmp_path / "new.nc")
    with pytest.raises(vk.ViakappaError, match="format 99.*Upgrade"):
        vk.load(tmp_path / "new.nc")


def test_a_damaged_or_absent_file_is_named(tmp_path):
    vk.save(DATASETS["family"](), tmp_path / "run.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "run.nc").read_bytes()[:2000])
    with pytest.raises(vk.ViakappaError, match="cut.nc cannot be read"):
        vk.load(tmp_path / "cut.nc")
    with pytest.raises(vk.ViakappaError, match="Did you mean 'run.nc'"):
        vk.load(tmp_path / "runs.nc")


def test_whatever_has_to_dataset_is_saved_as_that(tmp_path):
    run = vk.simulate("logistic", 5)
    for result in (vk.check_viability(run, "x <= 1"), run.landmarks):
        vk.save(result, tmp_path / "result.nc", overwrite=True)
        xr.testing.assert_equal(vk.load(tmp_path / "result.nc"), result.to_dataset())


@pytest.mark.parametrize(
    ("thing", "message"), [([1.0], "but got a list"), (xr.DataArray([1.0]), "no name")]
)
def test_what_gives_no_dataset_is_not_saved(thing, message, tmp_path):
    with pytest.raises(vk.ViakappaError, match=message):
        vk.save(thing, tmp_path / "result.nc")
