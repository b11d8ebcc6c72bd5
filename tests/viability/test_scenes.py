import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st

import viakappa as vk
from reference import plain_weights


def peak_of(height, spans):
    """The greatest value of a function on a grid, refined by a local optimiser."""
    axes = [np.linspace(0, span, 20 * span + 1) for span in spans]
    values = height(*axes)
    best = np.column_stack(np.unravel_index(np.argsort(-values, axis=None)[:40:8], values.shape))
    found = [
        scipy.optimize.minimize(
            lambda p: -height(*p[:, None]).item(),
            [axis[i] for axis, i in zip(axes, index, strict=True)],
            bounds=[(0, span) for span in spans],
            tol=1e-14,
        ).fun
        for index in best
    ]
    return -min(found)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.floats(-0.7, 0.4), st.floats(-0.7, 0.2), st.booleans())
def test_a_scene_is_judged_for_every_real_t_and_q(seed, log_kappa, log_eta, closed_q):
    field, kappa, eta = np.random.default_rng(seed).random((5, 7)), 10**log_kappa, 10**log_eta

    def height(t, q):
        return plain_weights(7, t, kappa, False) @ field.T @ plain_weights(5, q, eta, closed_q).T

    peak, options = (
        peak_of(height, (6, 4 + closed_q)),
        {"kappa": kappa, "eta": eta, "closed_q": closed_q},
    )
    above, below = (
        vk.check_viability(field[..., None], vk.Box(-1, peak + gap), **options)
        for gap in (1e-6, -1e-6)
    )
    assert (above.status.item(), below.status.item()) == ("viable", "violated")
    assert above.margin.item() == pytest.approx(1e-6, abs=1e-8)


@pytest.mark.parametrize(("kappa", "eta"), [(0.01, 0.01), (0.1, 0.001), (0.6, 0.5), (0.01, 0.4)])
def test_the_first_exit_of_a_scene_is_the_earliest_over_q(kappa, eta):
    field = np.random.default_rng(1).random((6, 9)) + np.linspace(0, 1, 9)
    first = vk.check_viability(
        field[..., None], "x0 <= 1.2", kappa=kappa, eta=eta
    ).first_exit.item()
    t = np.append(np.linspace(0, first - 1e-4, 300), first + 1e-4)
    tops = (
        plain_weights(9, t, kappa, False)
        @ field.T
        @ plain_weights(6, np.linspace(0, 5, 2001), eta, False).T
    ).max(axis=1)
    assert (tops[:-1] < 1.2).all() and tops[-1] > 1.2


def test_a_peak_between_the_sites_of_a_grid_is_found():
    cells = np.zeros((5, 5))
    cells[1:3, 1:3] = 1
    run = vk.simulate(vk.Lattice(lambda t, s: s, {"u": cells}, periodic=False), 3)
    weights = plain_weights(5, np.linspace(1, 2, 2001), 0.6, False)
    peak = (weights @ cells @ weights.T).max()
    assert vk.embed(run, 1, eta=0.6).trajectory.max() < peak - 0.05
    for gap, expected in ((1e-4, "viable"), (-1e-4, "violated")):
        assert (
            vk.check_viability(run, vk.Box(-1, peak + gap), kappa=1, eta=0.6).status.item()
            == expected
        )


def test_a_set_of_the_whole_lattices_dimension_binds_the_whole_state():
    run = vk.simulate(
        vk.Lattice(lambda t, s: np.roll(s, 1, axis=1), {"u": [1, 0, 0], "v": [0, 0, 5]}), 4
    )
    total_of_u = vk.Polytope(np.zeros((0, 6)), [], [[1, 1, 1, 0, 0, 0]], [1])
    assert vk.check_viability(run, total_of_u, kappa=0.5, eta=0.3)
    first_site = vk.Polytope([[-1, 0, 0, 0, 0, 0]], [-0.5])
    report = vk.check_viability(run, first_site, kappa=0)
    assert (report.first_exit.item(), report.constraint.item()) == (
        pytest.approx(0.5),
        '"u[0]" >= 0.5',
    )
    with pytest.raises(vk.ViakappaError, match="one site has 2 .* the whole lattice 6"):
        vk.check_viability(run, vk.Ball([0, 0, 0], 1))


def test_without_eta_the_curves_of_the_sites_decide():
    run = vk.simulate("coupled_logistic", 30)
    report = vk.check_viability(run, "u <= 0.85", kappa=0.4)
    by_site = vk.check_viability(run.landmarks.values, "x0 <= 0.85", kappa=0.4)
    assert report.first_exit.item() == pytest.approx(by_site.first_exit.min().item())
    assert report.margin.item() == pytest.approx(by_site.margin.min().item())


def test_a_scene_of_unlike_shapes_is_judged_as_a_whole():
    shapes = [
        vk.KappaFamily([0, 1, 0.9, 0]).at(0.5),
        vk.KappaFamily([0.2, 1.1, 0.7], closed=True).at(0.2),
        vk.KappaFamily([0, 0.3]).at(1),
    ]
    scene = vk.EtaScene(shapes)
    peak = peak_of(lambda t, q: scene(t, q, eta=0.4).T, (3, 2))
    for gap, expected in ((1e-6, "viable"), (-1e-6, "violated")):
        assert vk.check_viability(scene.at(0.4), vk.Box(-1, peak + gap)).status.item() == expected
    nested = vk.EtaScene([scene.at(0.4), vk.EtaScene(shapes[2:]).at(1)])
    report = vk.check_viability(nested, vk.Box(-1, peak - 0.01), eta=[0.01, 2])
    assert report.viable.values.tolist() == [False, True]
