import os

import pytest

import viakappa as vk
from viakappa.files.atomic import writing


@pytest.fixture
def precious(folder):
    (folder / "kept.nc").write_text("precious")
    yield folder / "kept.nc"
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"kept.nc": "precious"}


def test_an_existing_file_needs_overwrite(precious):
    with pytest.raises(vk.ViakappaError, match="overwrite=True"):
        vk.save(vk.simulate("henon", 3), precious)


@pytest.mark.parametrize("value", [True, [[1], [2]], 2**70, None, {"a": 1}])
def test_an_attribute_that_netcdf_refuses_harms_no_file(precious, value):
    with pytest.raises(vk.ViakappaError, match="attribute 'note'"):
        vk.save(vk.simulate("henon", 3).assign_attrs(note=value), precious, overwrite=True)


def test_an_interrupted_write_leaves_the_old_file_and_no_debris(precious):
    with pytest.raises(KeyboardInterrupt), writing(precious, overwrite=True) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt


def test_a_file_that_appears_during_the_write_is_not_replaced(precious):
    precious.unlink()
    with (
        pytest.raises(vk.ViakappaError, match="exists"),
        writing(precious, overwrite=False) as temporary,
    ):
        temporary.write_text("ours")
        precious.write_text("precious")


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("no/such.nc", "does not exist"),
        (".", "a folder"),
        ("x.png", "End the name in"),
        ("kept.nc/x.nc", "does not exist"),
    ],
)
def test_an_impossible_path_is_refused_by_name(precious, path, message):
    with pytest.raises(vk.ViakappaError, match=message):
        vk.save(vk.simulate("henon", 3), path, overwrite=True)


@pytest.mark.skipif(os.name != "posix", reason="only there can a folder be synced")
def test_the_folder_is_synced_once_it_has_the_file(folder, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append((os.fstat(fd), target.exists())))
    with writing(target := folder / "new", False) as temporary:
        temporary.touch()
    assert os.path.samestat(synced[-1][0], folder.stat()) and synced[-1][1]


@pytest.mark.parametrize("name", ["~x.nc", " a.nc"])
def test_an_odd_name_is_used_as_it_is(folder, name):
    with vk.ensemble("logistic", "0 <= x <= 1", 2, n=2, out=name) as found:
        assert vk.load(name).identical(found)
    assert [path.name for path in folder.iterdir()] == [name]


@pytest.mark.skipif(os.name != "posix", reason="elsewhere a backslash parts folders")
def test_a_name_that_netcdf_would_misread_is_refused(folder):
    with pytest.raises(vk.ViakappaError, match="backslash"):
        vk.save(vk.simulate("logistic", 2), "a\\b.nc")
    with pytest.raises(vk.ViakappaError, match="backslash"):
        vk.ensemble("logistic", "0 <= x <= 1", 2, n=2, out="a\\b.nc")
    assert not list(folder.iterdir())
