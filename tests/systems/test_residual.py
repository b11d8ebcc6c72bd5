import numpy as np
import pytest

import viakappa as vk


def test_residual_matches_finite_differences_with_the_stored_parameters():
    run = vk.simulate("duffing", 40, params={"gamma": 2.0}, transient=7, initial=[[1, 0], [0, 1]])
    t, family = np.array([3.3, 20.0]), vk.KappaFamily(run.landmarks[1])
    slope = (family(t + 1e-5, 1.5) - family(t - 1e-5, 1.5)) / 2e-5 / 0.05
    rates = vk.get_system("duffing").function((7 + t) * 0.05, family(t, 1.5).T, gamma=2.0)
    found = vk.residual(vk.embed(run, [0.5, 1.5], t=t)).sel(member=1, kappa=1.5)
    assert np.allclose(found, slope - np.transpose(rates), 0, 1e-7)


def test_a_smoothed_linear_flow_still_solves_its_equation_away_from_the_ends():
    system = vk.LinearFlow([[0, 1], [-1, 0]], dt=0.01)
    family = vk.embed(vk.simulate(system, 400), 4, t=np.linspace(100, 300, 9))
    assert np.abs(vk.residual(family, system)).max() < 1e-9


def test_a_map_has_no_residual():
    with pytest.raises(vk.ViakappaError, match="differential equation"):
        vk.residual(vk.embed(vk.simulate("henon", 9), 1))


def test_a_law_must_be_given_again():
    run = vk.simulate("pendulum", 9, params={"torque": lambda t, state: 1})
    with pytest.raises(vk.ViakappaError, match="Give it again"):
        vk.residual(vk.embed(run, 1))


def test_a_selected_member_and_kappa_keep_their_drawn_parameter():
    found = vk.ensemble(
        "van_der_pol",
        vk.Ball([0, 0], 4),
        3,
        n=9,
        kappa=[1, 2],
        samples=2,
        vary={"mu": vk.Box(0, 1)},
    )
    one = {"member": 2, "kappa": 2}
    assert np.allclose(vk.residual(found.sel(one)), vk.residual(found).sel(one))
