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
