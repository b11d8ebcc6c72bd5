"""A verdict is about the data that the caller holds, and says what it leans on."""

import numpy as np
import pytest

import viakappa as vk

SCENE = np.array([1.0, 0, 0])[:, None, None] * np.ones((3, 2, 1))
LORENZ_BOX = "abs(x) <= 30; abs(y) <= 40; 0 <= z <= 45"


def test_viable_kappa_reads_a_source_as_check_viability_does():
    scene, within = vk.embed(SCENE, kappa=1, eta=2), vk.Box([0.9, -1, -1], [2, 1, 1])
    assert not vk.check_viability(scene, within) and vk.viable_kappa(scene, within) == []
    assert vk.viable_kappa(SCENE, within, eta=0.01) == [(1e-2, 1e3)]
    assert vk.viable_kappa(SCENE, within, eta=[0.01, 2]) == []
    shape = vk.KappaFamily([1, 0, 1]).at(5)
    assert vk.viable_kappa(shape, "x0 <= 0.65") == vk.viable_kappa([1, 0, 1], "x0 <= 0.65")
    with pytest.raises(vk.ViakappaError, match="own κ"):
        vk.viable_kappa(vk.EtaScene([shape]), "x0 <= 1")


HIDDEN = np.ma.masked_array([[0.0], [0.5]], mask=[[False], [True]])


@pytest.mark.parametrize(
    "source", [[HIDDEN, HIDDEN], (HIDDEN,), list(HIDDEN), [0, np.ma.masked], {"x0": HIDDEN[:, 0]}]
)
def test_masked_values_are_refused_however_they_are_nested(source):
    with pytest.raises(vk.ViakappaError, match="finite"):
        vk.check_viability(source, "x0 <= 1")


def test_a_masked_result_ends_a_run():
    assert vk.simulate(vk.Map(lambda t, s: np.ma.log(s - 1), [0.5, 0.5]), 3).diverged


def test_a_stale_flag_does_not_decide():
    run = vk.simulate("logistic", 20, initial=0.1, params={"mu": 5})
    assert not vk.check_viability(run, "0 <= x <= 1")
    assert vk.check_viability(run.isel(landmark=[0, 1]), "0 <= x <= 1")
    assert vk.viable_kappa(run.isel(landmark=[0, 1]), "0 <= x <= 1")
    assert vk.check_viability(vk.simulate("logistic", 10) + 1, "x <= 200")


@pytest.mark.parametrize(
    "within", [vk.Box(0, 1e12), vk.Hull([0, 1e12]), vk.Ball([5e11], 5e11), "0 <= x0 <= 1e12"]
)
@pytest.mark.parametrize("kappa", [None, 0.1])
def test_a_viable_that_needed_a_wide_allowance_warns(kappa, within):
    data = [3.0, -500.0, 3.0]
    for ask in (
        lambda: vk.check_viability(data, within, kappa=kappa),
        lambda: vk.check_viability(vk.EtaScene([vk.KappaFamily(data).at(0.1)]), within),
        lambda: vk.viable_kappa(data, within),
        lambda: vk.ensemble(data, within, 1, n=3, kappa=kappa).viable.all(),
    ):
        with pytest.warns(vk.ViakappaWarning, match="tol=0"):
            assert ask()
    assert not vk.check_viability(data, within, kappa=kappa, tol=0)


def test_an_allowance_that_is_small_or_not_needed_passes_in_silence():
    assert vk.check_viability([3, -1e-7, 3], vk.Box(0, 1e12))
    assert vk.check_viability([900, -500, 900], vk.Box(0, 1e12), kappa=5)


def test_an_ensemble_says_when_smoothing_hides_an_exit():
    with pytest.warns(vk.ViakappaWarning, match="28 of the 50 members"):
        found = vk.ensemble("lorenz", LORENZ_BOX, 50, n=1000, kappa=10, store="landmarks")
    inside = vk.parse_set(LORENZ_BOX).contains(found.landmarks).all("landmark")
    assert found.viable.all() and (found.landmarks_inside == inside).all() and inside.sum() == 22


@pytest.mark.parametrize("out", [None, "plain.nc"])
@pytest.mark.parametrize("keep", ["viable", "all"])
def test_an_ensemble_without_kappa_goes_by_its_landmarks(keep, out, folder):
    with vk.ensemble("lorenz", LORENZ_BOX, 20, n=300, keep=keep, out=out) as found:
        inside = vk.parse_set(LORENZ_BOX).contains(found.landmarks).all("landmark")
        assert "trajectory" not in found and "kappa" not in found.coords
        assert (found.viable == inside).all() and (found.landmarks_inside == inside).all()
        assert bool(inside.all()) == (keep == "viable")
        assert (found.first_exit.isnull() == inside).all()
        assert vk.plot(found).axes


def test_samples_need_a_kappa():
    with pytest.raises(vk.ViakappaError, match="needs kappa"):
        vk.ensemble("logistic", "0 <= x <= 1", 2, n=3, samples=4)
