"""What a release offered and stored keeps working. Its folder is never recorded again."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import released
import viakappa as vk

STORED = Path(__file__).parent / "081f944"
#: Variables that no integrator or kernel has rounded.
DRAWN = ("initial", "draw", "selection", "a", "viable", "diverged")


def unpickled(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


def recorded(name):
    return json.loads((STORED / f"{name}.json").read_text(encoding="utf-8"))


def test_every_public_name_still_takes_its_arguments():
    now = released.public_names()
    for name, before in recorded("names").items():
        given = {parameter: (kind, default) for parameter, kind, default in now[name]}
        for parameter, kind, default in before:
            new_kind, new_default = given.pop(parameter)
            assert new_kind == kind and default in (None, new_default), (name, parameter)
        in_order = [each[0] for each in before if each[1].startswith("POSITIONAL")]
        assert [each[0] for each in now[name][: len(in_order)]] == in_order, name
        required = [key for key, (kind, default) in given.items() if default is None]
        assert not [key for key in required if not given[key][0].startswith("VAR")], name


def test_every_command_still_takes_its_flags():
    now = released.flags()
    for command, before in recorded("flags").items():
        assert set(before) <= set(now[command]), command


@pytest.mark.parametrize("name", released.DATASETS)
def test_a_stored_dataset_opens_whole(name):
    with xr.open_dataset(STORED / f"{name}.nc") as plain:
        loaded = vk.load(STORED / f"{name}.nc")
        assert loaded.attrs.keys() >= plain.attrs.keys()
        for variable in plain.variables:
            np.testing.assert_array_equal(loaded[variable], plain[variable])
    assert vk.check_viability(
        loaded, loaded.attrs.get("within", f"{loaded.component[0].item()} <= 99")
    )


@pytest.mark.filterwarnings("ignore:.*landmark outside")
@pytest.mark.parametrize("name", released.DATASETS)
def test_the_same_call_gives_the_same_numbers(name):
    make, accuracy = released.DATASETS[name]
    before, now = vk.load(STORED / f"{name}.nc"), make()
    for key, old in before.variables.items():
        assert now[key].dims == old.dims and now[key].dtype.kind == old.dtype.kind, key
        if old.dtype.kind != "f" or key in DRAWN:
            np.testing.assert_array_equal(now[key], old)
        else:
            allowed = accuracy if key == "landmarks" else max(accuracy, released.FIXED)
            np.testing.assert_allclose(now[key], old, rtol=allowed, atol=allowed)
    for key in before.attrs.keys() - {"history", "viakappa_version", "plugin_version"}:
        assert now.attrs[key] == before.attrs[key], key


@pytest.mark.parametrize("path", sorted(STORED.glob("sets/*")), ids=lambda path: path.name)
def test_a_stored_set_is_the_same_set(path):
    stored, made = vk.read_set(path), released.sets()[path.stem]
    points = np.random.default_rng(0).uniform(-4, 4, (500, 2))
    assert (stored.contains(points) == made.contains(points)).all()
    assert stored.components == made.components or made.components is None
    assert path.suffix != ".json" or stored == made


def test_pickled_sets_load():
    assert unpickled("sets") == released.sets()


@pytest.mark.parametrize("name", unpickled("systems"))
def test_a_pickled_system_loads_and_runs(name):
    old, new = unpickled("systems")[name], released.systems()[name]
    assert (type(old), old.name, old.components) == (type(new), new.name, new.components)
    assert old.parameters.keys() == new.parameters.keys()
    xr.testing.assert_equal(vk.simulate(old, 3), vk.simulate(new, 3))


def test_pickled_curves_load():
    old, new, t = unpickled("curves"), released.curves(), [0.25, 1.5]
    np.testing.assert_array_equal(old["family"](t, 1), new["family"](t, 1))
    np.testing.assert_array_equal(old["shape"](t), new["shape"](t))
    np.testing.assert_array_equal(old["scenes"](t, 0.5, eta=2), new["scenes"](t, 0.5, eta=2))
    np.testing.assert_array_equal(old["scene"](t, 0.5), new["scene"](t, 0.5))
    assert all(vk.check_viability(each, "x0 <= 7") for each in old.values())
