"""Verdicts, proofs and kernels on sets with curved faces, against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import viakappa as vk
from viakappa.cli.main import main
from viakappa.invariance.domains import Domain
from viakappa.kernels import cells
from viakappa.kernels.grid import Grid

CATCH = "x*y >= {}; 0 <= x <= 3; 0 <= y <= 3"
START = {"x": 0.5, "y": 0.5}


def sink(t, state):
    return 1 - state[0], 1 - state[1]


def upward(t, state):
    return 0 * state[0], 1 + 0 * state[0]


def scaling(t, state, *, a=0.5, u=(0.0, 0.0)):
    return a * state[0] + u[0], a * state[1] + u[1]


SINK, SCALING = vk.Flow(sink, initial=START, dt=0.1), vk.Map(scaling, initial=START)


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.sampled_from([CATCH.format(0.1), "log(x) >= y - 2; y <= 9"]))
def test_verdicts_on_curves_agree_with_dense_samples(seed, text):
    rng, region = np.random.default_rng(seed), vk.parse_set(text)
    landmarks = rng.uniform(0.8, 1.6, (6, 2))
    landmarks[3] = rng.uniform(-2, 0.2, 2)
    kappa = rng.uniform(0.3, 3)
    x, y = vk.KappaFamily(landmarks)(np.linspace(0, 5, 4000), kappa=kappa).T
    stays = (x > 0) & ((x * y >= 0.1) if "*" in text else (x >= np.exp(y - 2)))
    assert bool(vk.check_viability(landmarks, region, kappa=kappa)) == stays.all()


def test_a_curve_between_the_branches_of_a_hyperbola_is_not_viable():
    assert not vk.check_viability([(1, 1), (-1, -1)], vk.parse_set(CATCH.format(0.1)), kappa=1e-3)


def test_a_face_far_finer_than_its_centre_is_not_called_viable():
    region = vk.parse_set("x*y >= 1e-40; x >= 0; y >= 0; y <= 2e-20 + x")
    endless = vk.parse_set("x*y >= 1e-40; x >= 0; y >= 0")
    for each in (region, endless):
        for size in (1e-21, 3e-21, 9e-21):
            assert not vk.check_viability([(size, size), (size, size / 2)], each, kappa=1)


@pytest.mark.parametrize(
    ("system", "within", "options", "status"),
    [
        (SINK, CATCH.format(0.99), {}, "proved"),
        (SINK, CATCH.format(1.01), {}, "refuted"),
        (SINK, "log(x) >= y - 1.01; x <= 3; y >= 0", {}, "proved"),
        (SINK, "log(x) >= y - 0.99; x <= 3; y >= 0", {}, "refuted"),
        (SCALING, "x^4 + y^4 <= 1", {"params": {"a": -0.99}}, "proved"),
        (SCALING, "x^4 + y^4 <= 1", {"params": {"a": -1.01}}, "refuted"),
        # The image is on the other branch, where the product alone is as large.
        (SCALING, "x*y >= 1; x >= 0; y >= 0", {"params": {"a": -1}}, "refuted"),
        (SCALING, "sqrt(x) >= y^2; x <= 1", {"params": {"a": -0.5}}, "refuted"),
        (SCALING, "|x| <= 2.01; |y| <= 3", {"disturbance": {"u": "u0^4 + u1^4 <= 1"}}, "proved"),
        (SCALING, "|x| <= 1.99; |y| <= 3", {"disturbance": {"u": "u0^4 + u1^4 <= 1"}}, "refuted"),
        (SCALING, vk.Ball([0, 0], 3) & vk.parse_set("x^4 + (y - 1)^4 <= 0.5"), {}, "refuted"),
    ],
)
def test_invariance_is_decided_with_its_near_miss(system, within, options, status):
    assert vk.check_invariance(system, within, **options).status == status


def test_faces_that_only_touch_prove_nothing():
    segment = vk.parse_set("x >= max(abs(y) - 1, 0)^2") & vk.Box([0, -1], [0, 1])
    assert "strictly inside" in Domain(segment).obstacle
    assert not vk.check_invariance(vk.Flow(upward, initial=START, dt=0.1), segment)


@pytest.mark.parametrize("text", [CATCH.format(0.5), "sqrt(x) >= y", "x^4 - x*y + y^2 + x^2 <= 2"])
def test_cells_are_inside_or_outside_with_all_their_points(text):
    region = vk.parse_set(text)
    grid, domain = Grid.of(np.full(2, -3.0), np.full(2, 3.0), (13, 13)), Domain(region)
    lower, upper = grid.boxes(np.arange(13 * 13))
    points = lower.T + np.random.default_rng(0).random((50, 1, 2)) * (upper - lower).T
    held, outside = region.contains(points), cells.outside(grid, domain).ravel()
    # A kernel may ask about the curved face alone, if the rows are walls.
    for faces in (slice(None), np.arange(len(domain.slanted)) >= len(domain.b)):
        inside = cells.inside(grid, domain, faces).ravel()
        assert inside.any() and held[:, inside].all()
    assert not held[:, outside].any() and outside.sum() > 0.8 * (~held.any(axis=0)).sum()


def test_a_kernel_lies_between_its_bounds_and_is_drawn():
    # Doubling is undone by a control from U just on U itself, whose area is 3.708.
    kernel = vk.viability_kernel(
        SCALING,
        "x^4 + y^4 <= 5",
        params={"a": 2},
        control={"u": "u0^4 + u1^4 <= 1"},
        avoid="exp(-x) <= y - 1.2",
        resolution=40,
    )
    least, most = kernel.volume
    assert 1 < least <= 3.708 <= most < 6
    assert vk.plot(kernel).axes


def test_an_ensemble_stays_in_a_curved_set():
    runs = vk.ensemble("henon", "x^4 + y^4 <= 3", members=10, n=8, kappa=0.05)
    assert ((runs.trajectory**4).sum("component") <= 3).all()


def test_the_command_line_takes_curved_text(folder, capsys):
    (folder / "run.csv").write_text("x,y\n1,1\n0.1,0.1\n1,2\n")
    assert main(["check", "run.csv", "--within", CATCH.format(0.1), "--kappa", "0.1"]) == 1
    assert "x*y >= 0.1" in capsys.readouterr().out
