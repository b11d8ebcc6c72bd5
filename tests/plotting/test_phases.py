import pickle

import numpy as np
import pytest

import viakappa as vk
from viakappa.cli.main import main


def points(figure, label):
    """The finite points of the lines with this label."""
    lines = [line for ax in figure.axes for line in ax.lines if line.get_label() == label]
    found = np.vstack([line.get_xydata() for line in lines])
    return found[np.isfinite(found).all(axis=1)]


def test_a_double_well_has_its_equilibria_and_leaks_where_it_moves_outward():
    well = vk.parse_system("x' = y; y' = a*x - x^3 - y; par a = 1")
    figure = vk.plot(well, within="abs(x) <= 3", params={"a": 4})
    assert np.allclose(sorted(points(figure, "stable")[:, 0]), [-2, 2])
    assert np.allclose(points(figure, "saddle"), 0)
    x, y = points(figure, "leaks").T
    assert np.allclose(abs(x), 3) and (x * y > 0).all() and x.min() < 0 < x.max()


def test_a_rotation_leaks_nowhere_from_its_disc():
    figure = vk.plot(vk.parse_system("x' = y; y' = -x"), within=vk.Ball([0, 0], 1))
    assert "leaks" not in figure.axes[0].get_legend_handles_labels()[1]
    assert np.allclose(points(figure, "marginal"), 0)


def test_a_cobweb_follows_the_map_and_marks_what_it_throws_out():
    figure = vk.plot("logistic", within="0 <= x <= 1", params={"mu": 4.5})
    assert np.allclose(sorted(points(figure, "unstable")[:, 0]), [0, 7 / 9])
    assert points(figure, "leaks")[[0, -1], 0] == pytest.approx([1 / 3, 2 / 3], abs=0.003)
    assert np.allclose(points(figure, "a run")[:3], [(0.3, 0.3), (0.3, 0.945), (0.945, 0.945)])


def test_the_escaping_path_has_the_disturbance_of_the_witness():
    drift = vk.Flow(lambda t, s, w=0.0: (w, 1 - s[1] ** 2), {"x": 0, "y": 0})
    result = vk.check_invariance(drift, "abs(x) <= 1; abs(y) <= 1", disturbance={"w": (1, 2)})
    path = points(vk.plot(result), "escaping path")
    assert np.array_equal(path[0], result.witness) and path[-1, 0] > 1.1
    assert np.array_equal(points(vk.plot(pickle.loads(pickle.dumps(result))), "witness"), path[:1])


def test_a_forced_system_is_drawn_at_one_time_without_equilibria():
    figure = vk.plot(vk.parse_system("x' = sin(t) - x"))
    assert figure.get_suptitle().endswith("at t = 0")
    assert "stable" not in figure.axes[0].get_legend_handles_labels()[1]


def test_a_steered_run_shows_its_control_and_where_it_was_overruled():
    safe = "abs(x) <= 1; abs(v) <= 2"
    kernel = vk.viability_kernel("cart", safe, control={"u": (-1, 1)}, resolution=32)
    run = vk.simulate("cart", 40, params={"u": 0.6}, control=kernel)
    *_, last = axes = vk.plot(run).axes
    assert [ax.get_ylabel() for ax in axes] == ["x", "v", "u"]
    assert np.array_equal(last.lines[0].get_ydata(), run.u)
    middles = [(t + 1e-3, 0.5) for t in run.landmark_time.values[:-1]]
    shaded = last.collections[0].get_paths()[0].contains_points(middles)
    assert shaded.any() and np.array_equal(shaded, run.overruled[:-1])


def test_each_kappa_of_an_ensemble_has_a_column_with_a_few_members():
    runs = vk.simulate("logistic", 6, initial=np.linspace(0.1, 0.4, 9))
    figure = vk.plot(runs, kappa=[0.1, 1])
    assert [ax.get_title() for ax in figure.axes] == ["κ = 0.1", "κ = 1"]
    t, first = figure.axes[1].lines[0].get_data()
    assert np.allclose(first, vk.KappaFamily(runs.landmarks.values[0, :, 0])(t, 1))


@pytest.mark.parametrize(
    ("thing", "options", "words"),
    [
        ("life", {}, "lattice"),
        ("lorenz", {"components": "x"}, "two different"),
        ("lorenz", {"at": {"x": 1}}, "is drawn"),
        ("lorenz", {"kappa": 1}, "for a run"),
        ([1, 2], {"params": {"a": 1}}, "belong to a system"),
        ("data.csv", {}, "read_landmarks"),
    ],
)
def test_what_cannot_be_drawn_is_refused(thing, options, words, folder):
    (folder / "data.csv").write_text("x,y\n1,2\n")
    with pytest.raises(vk.ViakappaError, match=words):
        vk.plot(thing, **options)


def test_the_command_draws_a_name_or_a_model_file(folder):
    (folder / "decay.ode").write_text("x' = -a*x\npar a = 1\n")
    assert main(["plot", "decay.ode", "--param", "a=2", "-o", "decay.svg"]) == 0
    assert main(["plot", "logistic", "-o", "cobweb.svg"]) == 0
    assert main(["plot", "logistic"]) == 2
    assert "a = 2" in (folder / "decay.svg").read_text()


def test_a_face_that_a_control_can_hold_is_no_leak():
    result = vk.check_invariance("cart", "abs(x) <= 1; abs(v) <= 2", control={"u": (-1, 2)})
    x, v = points(vk.plot(result), "leaks").T
    assert np.allclose(abs(x), 1) and (x * v > 0).all()
