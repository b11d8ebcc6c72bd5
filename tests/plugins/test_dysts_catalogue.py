import subprocess
import sys

import numpy as np
import pytest

import viakappa as vk

pytestmark = pytest.mark.filterwarnings("ignore:Numba not installed")


@pytest.fixture(scope="module")
def dysts():
    return pytest.importorskip("dysts.flows"), pytest.importorskip("dysts.maps")


def test_every_system_agrees_with_dysts_own_right_hand_side(dysts):
    flows, maps = dysts
    names = [name for name in vk.list_systems() if name.startswith("dysts.")]
    assert len(names) > 140
    for name in names:
        system = vk.get_system(name)
        if isinstance(system, vk.Flow):
            model = getattr(flows, name[6:])()
            options, expected = (
                {"method": "euler"},
                model.ic + model.dt * np.ravel(model.rhs(model.ic, 0.0)),
            )
        else:
            model = getattr(maps, "Duffing" if name == "dysts.DuffingMap" else name[6:])()
            options, expected = {}, model.rhs(model.ic[None])[0]
        assert np.allclose(vk.simulate(name, 2, **options).landmarks[1], expected, 1e-12, 0), name
        vk.testing.check_system(name)


def test_parameters_reach_both_styles_of_equation(dysts):
    for name, params in (("Lorenz", {"rho": 5.0}), ("Lorenz96", {"f": 3.0})):
        model = getattr(dysts[0], name)()
        model.transform_params(lambda key, value, system, params=params: params.get(key, value))
        rates = vk.get_system(f"dysts.{name}").function(0.0, model.ic, **params)
        assert np.allclose(rates, model.rhs(model.ic, 0.0))


def test_listing_does_not_import_dysts_and_leaves_out_delay_equations(dysts):
    code = "import sys, viakappa as vk; print(*vk.list_systems()); sys.exit('dysts' in sys.modules)"
    names = subprocess.run(
        [sys.executable, "-c", code], check=True, capture_output=True, text=True
    ).stdout
    assert "dysts.Lorenz " in names
    assert "MackeyGlass" not in names
