import numpy as np
import pytest
import xarray as xr

import viakappa as vk
from reference import plain_weights

STACK = np.random.default_rng(0).random((5, 12, 2))


def test_coordinates_are_sorted_without_repeats():
    family = vk.embed(STACK[0], [5, 1, 5], t=[3, 0.5, 3])
    assert family.trajectory.dims == ("kappa", "t", "component")
    assert (family.kappa.values.tolist(), family.t.values.tolist()) == ([1, 5], [0.5, 3])
    assert np.array_equal(family.trajectory, vk.KappaFamily(STACK[0])([0.5, 3], [1, 5]))
    assert np.array_equal(family.landmarks, STACK[0])


@pytest.mark.parametrize(
    ("n", "options", "count", "last"),
    [
        (1000, {}, 3997, 999),
        (5, {}, 1001, 4),
        (5, {"closed": True, "samples": 2}, 10, 4.5),
        (1, {}, 1, 0),
    ],
)
def test_default_samples_cover_the_curve(n, options, count, last):
    t = vk.embed(np.arange(n), 1, **options).t
    assert (t.size, t[-1]) == (count, last)


def test_each_member_gets_its_own_family():
    stack = np.random.default_rng(0).random((300, 200, 3))
    family = vk.embed(stack, [0.2, 9])
    for member in (0, 299):
        alone = vk.KappaFamily(stack[member])(family.t, family.kappa)
        assert np.allclose(family.trajectory[member], alone, 0, 1e-13)


def test_model_time_rides_along():
    family = vk.embed(vk.simulate("lorenz", 10, transient=5), 1, t=[0, 2.5, 9])
    assert family.time.values == pytest.approx([0.05, 0.075, 0.14])


def test_embedding_again_replaces_the_trajectory_and_remembers_closure():
    first = vk.embed(STACK[0], [1, 2], closed=True)
    xr.testing.assert_identical(vk.embed(first, 3), vk.embed(STACK[0], 3, closed=True))


def test_a_diverged_member_has_no_curve_and_harms_no_other():
    run = vk.simulate("logistic", 50, initial=[0.3, 2.0])
    curves = vk.embed(run, 1).trajectory
    assert np.isnan(curves[1]).all()
    assert np.allclose(curves[0], vk.embed(vk.simulate("logistic", 50), 1).trajectory)


def test_nan_without_the_flag_is_refused():
    run = vk.simulate("logistic", 50, initial=[0.3, 2.0]).drop_vars("diverged")
    with pytest.raises(vk.ViakappaError, match="must be finite"):
        vk.embed(run, 1)


def test_a_stack_with_eta_is_a_scene_of_its_shapes():
    scene = vk.embed(STACK, [0.3], eta=[0.5, 2], q=[0.5, 3], closed_q=True, samples=2)
    assert scene.trajectory.dims == ("kappa", "eta", "q", "t", "component")
    parts = vk.EtaScene([vk.KappaFamily(each).at(0.3) for each in STACK], closed=True)
    assert np.allclose(scene.trajectory[0], parts(scene.t, scene.q, eta=scene.eta), 0, 1e-14)


def test_a_grid_of_sites_gives_a_scene_of_scenes():
    run = vk.simulate(
        "life", 6, initial={"cell": np.random.default_rng(0).integers(2, size=(2, 4, 5))}
    )
    scene = vk.embed(run, 0.4, eta=0.2, q=([0.5, 1], [2, 2.5, 4]), samples=2)
    assert scene.trajectory.dims == ("member", "kappa", "eta", "q_y", "q_x", "t", "component")
    weights = [
        plain_weights(4, scene.q_y, 0.2, True),
        plain_weights(5, scene.q_x, 0.2, True),
        plain_weights(6, scene.t, 0.4, False),
    ]
    expected = np.einsum("ay,bx,tn,myxnc->mabtc", *weights, run.landmarks.values)
    assert np.allclose(scene.trajectory[:, 0, 0], expected, 0, 1e-13)


def test_a_lattice_without_eta_keeps_its_sites():
    family = vk.embed(vk.simulate("coupled_logistic", 5), 0, samples=1)
    assert family.trajectory.dims == ("kappa", "site", "t", "component")
    assert np.array_equal(family.trajectory[0], family.landmarks)


@pytest.mark.parametrize("options", [{}, {"eta": [0.1, 1]}])
@pytest.mark.parametrize("members", [(), (3,)])
def test_dask_backed_landmarks_stay_lazy(options, members):
    dask = pytest.importorskip("dask")
    run = vk.simulate("coupled_logistic", 9, initial=np.random.default_rng(0).random((*members, 6)))
    with dask.config.set(scheduler=lambda *args, **kwargs: pytest.fail("computed too early")):
        lazy = vk.embed(run.chunk(2), [0.5, 2], **options)
    assert lazy.trajectory.chunks
    xr.testing.assert_allclose(lazy.compute(), vk.embed(run, [0.5, 2], **options))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"t": [1], "samples": 2}, "only one"),
        ({"closed": "no"}, "True or False"),
        ({"t": 10**400}, "beyond 1e308"),
        ({"q": [1]}, "needs eta"),
        ({"eta": 1}, "one shape"),
        ({"samples": 0}, "whole number"),
        ({"samples": 10**12}, "would take 88 TB"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(vk.ViakappaError, match=message):
        vk.embed(STACK[0], 1, **options)
