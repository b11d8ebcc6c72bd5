"""Each bundled system against a fact that is known without it."""

import math

import numpy as np
import pytest
import scipy.special

import viakappa as vk
import viakappa_plugins

BUNDLED = [system.name for system in viakappa_plugins.viakappa_systems()]


def path(name, n, **options):
    """Landmarks with the component first."""
    return np.moveaxis(vk.simulate(name, n, **options).landmarks.values, -1, 0)


def stays_at(name, state, **options):
    return np.allclose(path(name, 5, initial=state, **options).T, state, 0, 1e-12)


@pytest.mark.parametrize("name", BUNDLED)
def test_every_bundled_system_conforms_and_gives_its_source(name):
    vk.testing.check_system(name)
    assert "19" in vk.get_system(name).description or "20" in vk.get_system(name).description


def test_lorenz_rests_at_its_convection_rolls():
    assert stays_at("lorenz", [math.sqrt(72), math.sqrt(72), 27])


def test_rossler_rests_at_its_inner_fixed_point():
    z = (5.7 - math.sqrt(5.7**2 - 4 * 0.2 * 0.2)) / (2 * 0.2)
    assert stays_at("rossler", [0.2 * z, -z, z])


def test_van_der_pol_has_the_published_period_and_amplitude():
    x, y = path("van_der_pol", 1001, initial=[2.00861986087, 0], dt=6.6632868593 / 1000)
    assert (x[-1], y[-1]) == pytest.approx((2.00861986087, 0), abs=1e-8)


def test_duffing_conserves_energy_without_damping_or_force():
    x, y = path("duffing", 500, initial=[1.5, 0], dt=0.01, params={"delta": 0, "gamma": 0})
    assert np.ptp(y**2 / 2 - x**2 / 2 + x**4 / 4) < 1e-8


def test_duffing_at_linear_resonance_follows_the_force_by_a_quarter_period():
    params = {"alpha": 1, "beta": 0, "omega": 1, "gamma": 0.3}
    x, _ = path("duffing", 200, initial=[0, 1], params=params)
    assert np.allclose(x, np.sin(0.05 * np.arange(200)), 0, 1e-6)


def test_lotka_volterra_conserves_its_first_integral():
    x, y = path("lotka_volterra", 500)
    assert np.ptp(x - 3 * np.log(x) + y - 1.5 * np.log(y)) < 1e-5


def test_sir_keeps_its_population_and_its_final_size_relation():
    s, i, r = path("sir", 500)
    assert np.allclose(s + i + r, 1)
    assert np.allclose(s, 0.99 * np.exp(-3 * r), 0, 1e-7)


def test_pendulum_has_the_elliptic_period_and_balances_a_torque():
    period = 4 * scipy.special.ellipk(math.sin(0.5) ** 2)
    assert path("pendulum", 501, dt=period / 500)[:, -1] == pytest.approx([1, 0], abs=1e-8)
    assert stays_at("pendulum", [math.pi / 6, 0], params={"torque": 0.5, "damping": 1})


def test_logistic_has_period_four_at_the_papers_parameter():
    cycle = np.sort(path("logistic", 4, transient=500)[0])
    assert cycle == pytest.approx([0.382820, 0.500884, 0.826941, 0.874997], abs=1e-6)


def test_henon_rests_at_its_fixed_point():
    x = (-0.7 + math.sqrt(0.49 + 5.6)) / 2.8
    assert stays_at("henon", [x, 0.3 * x])


def test_standard_map_preserves_area_and_has_its_orbit_of_period_two():
    starts = np.array([1, 2]) + 1e-6 * np.array([[0, 0], [1, 0], [0, 1]])
    images = path("standard_map", 2, initial=starts)[..., 1]
    assert np.linalg.det((images[:, 1:] - images[:, :1]) / 1e-6) == pytest.approx(1, abs=1e-5)
    assert np.cos(path("standard_map", 3, initial=[0, math.pi])[0]) == pytest.approx([1, -1, 1])


def test_ikeda_is_its_complex_form():
    z = 0.3 - 0.7j
    image = 1 + 0.9 * z * np.exp(1j * (0.4 - 6 / (1 + abs(z) ** 2)))
    assert path("ikeda", 2, initial=[z.real, z.imag])[:, 1] == pytest.approx(
        [image.real, image.imag]
    )


def test_coupled_logistic_spreads_one_site_round_the_ring():
    u = path("coupled_logistic", 2, initial={"u": [0.5, 0, 0, 0]}, params={"mu": 4, "epsilon": 0.2})
    assert u[0, :, 1] == pytest.approx([0.8, 0.1, 0, 0.1])


def test_fisher_kpp_carries_the_exact_travelling_wave():
    def wave(t):
        x = 0.5 * np.arange(200) - 50
        return (1 + np.exp((x - 5 * t / math.sqrt(6)) / math.sqrt(6))) ** -2

    assert np.allclose(path("fisher_kpp", 81, initial={"u": wave(0)})[0, :, -1], wave(4), 0, 2e-3)


def test_gray_scott_rests_at_its_uniform_state_and_only_moves_matter_without_feed():
    u = (1 - math.sqrt(1 - 4 * 0.1**2 / 0.05)) / 2
    fields = {"u": np.full((3, 4), u), "v": np.full((3, 4), 0.1 / u)}
    assert (
        np.ptp(path("gray_scott", 4, initial=fields, params={"feed": 0.05, "kill": 0.05})[0])
        < 1e-12
    )
    assert np.ptp(path("gray_scott", 9, params={"feed": 0, "kill": 0}).sum(axis=(0, 1, 2))) < 1e-10


def test_rule_30_has_its_known_centre_column_and_rule_90_is_pascals_triangle():
    assert "".join(map(str, path("elementary_ca", 20)[0, 50])) == "11011100110001011001"
    assert path("elementary_ca", 2)[0, 48:53, 1].tolist() == [0, 1, 1, 1, 0]
    assert path("elementary_ca", 3)[0, 48:53, 2].tolist() == [1, 1, 0, 0, 1]
    row = path("elementary_ca", 13, params={"rule": 90})[0, 38:63:2, 12]
    assert row.tolist() == [math.comb(12, k) % 2 for k in range(13)]


def test_a_glider_moves_one_cell_in_four_steps_and_other_rules_are_read():
    (cells,) = path("life", 5)
    assert np.array_equal(cells[..., 4], np.roll(cells[..., 0], (1, 1), axis=(0, 1)))
    (frozen,) = path("life", 3, params={"rule": "b/s012345678"})
    assert np.array_equal(frozen[..., 2], cells[..., 0])


def test_the_lake_rests_where_its_load_balances_loss_and_recycling():
    assert stays_at("lake", [0.8 - 1 / 2, 1])


def test_the_fishery_settles_at_schaefers_equilibrium():
    assert path("fishery", 400, params={"r": 2, "K": 3})[0, -1] == pytest.approx(3 * (1 - 0.4 / 2))


def test_the_cart_follows_a_parabola():
    x, _ = path("cart", 21, params={"u": 0.3, "w": 0.1})
    assert x[-1] == pytest.approx(0.2 + 0.4 / 2)
