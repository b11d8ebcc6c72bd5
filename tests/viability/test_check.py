import json

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st

import viakappa as vk
from reference import plain_weights
from viakappa.viability import branch_and_bound

PEAK, HUMP = 0.92405707049, [0, 1, 0.9, 0]


class Diamond(vk.ConvexSet):
    dimension = 2

    def __init__(self, size):
        self.size = size

    def margin(self, points):
        return (self.size - np.abs(points).sum(axis=-1)) / np.sqrt(2)


@pytest.fixture(scope="module")
def lorenz():
    return vk.embed(vk.simulate("lorenz", n=1000, method="euler"), [0.01, 1, 5, 10])


def status(*args, **options):
    return vk.check_viability(*args, **options).status.item()


def test_the_papers_lorenz_run_against_a_ceiling(lorenz):
    report = vk.check_viability(lorenz, "z <= 40")
    assert not report
    assert report.viable.values.tolist() == [False, False, False, True]
    exits = [35.505395, 35.894757, 190.063218, np.nan]
    assert report.first_exit.values == pytest.approx(exits, abs=1e-6, nan_ok=True)
    assert report.exit_time.values == pytest.approx(np.divide(exits, 100), abs=1e-8, nan_ok=True)
    assert 40 - report.margin.values == pytest.approx(
        [47.252489, 46.983551, 42.814582, 37.259899], abs=1e-6
    )
    assert report.constraint.values.tolist() == ["z <= 40"] * 3 + [""]


def test_the_stored_kappa_survives_selection(lorenz):
    assert vk.check_viability(lorenz.sel(kappa=10), "z <= 40")
    assert vk.check_viability(lorenz.sel(component="z"), "z <= 40", kappa=10)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-9, 0), (1e9, 0), (1, 1e4), (-1e-6, 1e-3)])
def test_a_peak_between_samples_is_resolved_to_1e_7_in_any_units(scale, shift):
    for gap, expected in ((1e-7, "viable"), (-1e-7, "violated")):
        bounds = np.sort(np.array([-1, PEAK + gap]) * scale + shift)
        assert status(np.multiply(HUMP, scale) + shift, vk.Box(*bounds), kappa=0.5) == expected


def test_the_least_margin_and_where_it_falls():
    report = vk.check_viability(HUMP, "x0 <= 1", kappa=0.5)
    assert report.margin.item() == pytest.approx(1 - PEAK, abs=1e-10)
    assert report.margin_at.item() == pytest.approx(1.34497, abs=2e-5)


def test_without_kappa_the_landmarks_decide():
    assert vk.check_viability(HUMP, "0 <= x0 <= 1")
    report = vk.check_viability(HUMP, "x0 <= 0.99")
    assert (report.status.item(), report.first_exit.item()) == ("violated", 1)
    assert report.margin.item() == pytest.approx(-0.01)


def test_both_limits_of_kappa():
    report = vk.check_viability(HUMP, "x0 <= 0.48", kappa=[0, 1e-300, np.inf])
    assert report.first_exit.values == pytest.approx([0.5, 0.5, np.nan], nan_ok=True)
    assert status(HUMP, "x0 <= 0.47", kappa=np.inf) == "violated"


def test_a_closed_curve_is_checked_across_its_seam():
    landmarks = np.zeros(50)
    landmarks[[-1, 0]] = 1, 0.999
    family = vk.KappaFamily(landmarks, closed=True)
    top = family(np.linspace(49, 50, 2001), 0.1).max()
    assert 49 < vk.check_viability(family, vk.Box(-1, top - 1e-6), kappa=0.1).first_exit < 50
    assert vk.check_viability(family, vk.Box(-1, top + 1e-6), kappa=0.1)


@pytest.mark.parametrize("dimension", [2, 12])
def test_landmarks_keep_to_their_own_hull(dimension):
    landmarks = np.random.default_rng(0).normal(size=(60, dimension))
    assert vk.check_viability(landmarks, vk.Hull(landmarks), kappa=[0.01, 3])


def test_a_hull_of_high_dimension_is_certified_between_the_samples():
    points = np.random.default_rng(0).normal(size=(60, 12))
    hull, landmarks = (
        vk.Hull(points),
        np.array([0 * points[0], 1.3 * points[0], 0 * points[0]]) + 0.1 * points.mean(axis=0),
    )
    report = vk.check_viability(landmarks, hull, kappa=[0.3, 1])
    assert report.status.values.tolist() == ["violated", "viable"]
    around = vk.KappaFamily(landmarks)(report.first_exit[0].item() + np.array([-1e-6, 1e-6]), 0.3)
    assert hull.contains(around).tolist() == [True, False]


def test_a_constraint_that_all_landmarks_touch_does_not_get_in_the_way():
    landmarks = np.array([[0, 0, 1], [1, 0, 0], [0, 0, 1], [0, 0.5, 0.5]])
    assert status(landmarks, "x0 <= 0.9; x1 >= 0; x0 + x1 + x2 = 1", kappa=0.5) == "viable"


def test_a_flat_set_is_left_by_the_least_tail():
    landmarks = np.zeros((40, 2))
    landmarks[:, 0], landmarks[-1, 1] = np.arange(40), 1e-6
    assert status(landmarks, "x1 = 0", kappa=2) == "violated"


def make_set(kind, rng):
    size = rng.uniform(0.3, 1.5)
    normals = rng.normal(size=(5, 2))
    return {
        "polytope": lambda: vk.Polytope(normals, size * np.linalg.norm(normals, axis=1)),
        "hull": lambda: vk.Hull(2 * size * rng.normal(size=(9, 2))),
        "zonotope": lambda: vk.Zonotope([0, 0], size * normals / 2),
        "ellipsoid": lambda: vk.Ellipsoid(
            [0, 0.1], np.array([[1, 0.4], [0.4, 2]]) / (2 * size) ** 2
        ),
        "own": lambda: Diamond(2 * size),
        "intersection": lambda: (
            vk.Ball([0, 0], 1.5 * size) & Diamond(2 * size) & vk.Box([-9, -size], 9)
        ),
    }[kind]()


def lowest(margin, span):
    """The least of a function of t, by dense sampling and a local optimiser."""
    t = np.linspace(0, span, 200 * span + 1)
    values = margin(t)
    starts = t[np.argsort(values)[:60:6]]
    bounds = [(max(start - 0.005, 0), min(start + 0.005, span)) for start in starts]
    found = [
        scipy.optimize.minimize_scalar(
            margin, bounds=pair, method="bounded", options={"xatol": 1e-10}
        ).fun
        for pair in bounds
    ]
    return min(values.min(), *found), t, values


@settings(max_examples=80)
@given(
    st.integers(0, 10**6),
    st.sampled_from(["polytope", "hull", "zonotope", "ellipsoid", "own", "intersection"]),
    st.floats(-1.7, 1.2),
    st.booleans(),
)
def test_verdict_exit_and_margin_agree_with_dense_sampling(seed, kind, exponent, closed):
    rng, kappa = np.random.default_rng(seed), 10**exponent
    n = int(rng.integers(2, 14))
    landmarks, region = rng.normal(size=(n, 2)), make_set(kind, rng)

    def margin(t):
        return region.margin(plain_weights(n, t, kappa, closed) @ landmarks)

    least, t, values = lowest(margin, n - 1 + closed)
    report = vk.check_viability(landmarks, region, kappa=kappa, closed=closed)
    assert report.status.item() == ("viable" if least > 0 else "violated")
    assert report.margin.item() == pytest.approx(least, abs=1e-6)
    if least < 0:
        first = report.first_exit.item()
        assert margin(first) < 0
        assert (values[t < first - 1e-6] > -1e-8).all()


@given(st.integers(0, 10**6), st.floats(-1.3, 1.5), st.booleans(), st.sampled_from([5, 30, 400]))
def test_a_bound_just_past_the_peak_is_never_judged_wrongly(seed, exponent, closed, n):
    landmarks, kappa = np.random.default_rng(seed).random(n), 10**exponent / (n if closed else 1)
    family = vk.KappaFamily(landmarks, closed)
    peak = -lowest(lambda t: -family(t, kappa), n - 1 + closed)[0]
    assert status(family, vk.Box(-1, peak + 1e-7), kappa=kappa) == "viable"
    assert status(family, vk.Box(-1, peak - 1e-7), kappa=kappa) == "violated"


def test_members_are_judged_apart():
    stack = np.random.default_rng(0).normal(size=(40, 15, 2))
    region = vk.Box([-1.2, -1.5], [1.4, 1.1])
    report = vk.check_viability(stack, region, kappa=[0.6, 1.5])
    assert report.status.dims == ("member", "kappa")
    for member in range(0, 40, 5):
        alone = vk.check_viability(stack[member], region, kappa=[0.6, 1.5])
        assert np.allclose(report.first_exit[member], alone.first_exit, 0, 1e-8, equal_nan=True)
        assert np.allclose(report.margin[member], alone.margin)
    assert f"0.6  {report.viable.sum('member')[0].item()} " in str(report)


def test_a_diverged_run_is_never_viable_even_where_the_set_does_not_look():
    run = vk.simulate(
        vk.Map(lambda t, s: (0, s[1] ** 2), {"x": 0, "y": 2}), 30, initial=[[0, 0.5], [0, 2]]
    )
    for kappa in (None, 1):
        report = vk.check_viability(run, vk.Box(-1, 1, components=["x"]), kappa=kappa)
        assert report.status.values.ravel().tolist() == ["viable", "violated"]
        assert report.constraint.values.ravel()[1] == "the run diverged"


def test_a_margin_of_nan_is_never_viable():
    class Holed(Diamond):
        def margin(self, points):
            return np.where(np.abs(points[..., 0] - 0.5) < 0.1, np.nan, super().margin(points))

    assert status([[0, 0], [2, 0], [0, 0]], Holed(1.9), kappa=0.7) == "undecided"


def test_a_spent_budget_gives_undecided(monkeypatch):
    monkeypatch.setattr(branch_and_bound, "BUDGET", 0)
    monkeypatch.setattr(branch_and_bound, "BUDGET_PER_LANDMARK", 0)
    report = vk.check_viability(HUMP, vk.Box(-1, PEAK + 1e-7), kappa=0.5)
    assert report.status.item() == "undecided"
    assert not report


def test_a_named_set_is_matched_by_name_and_a_misfit_is_refused(lorenz):
    assert vk.check_viability(lorenz, vk.Box([0, -30], [50, 30], components=["Z", "x"]))
    with pytest.raises(vk.ViakappaError, match=r"2 dimensions.*3 components \(x, y and z\)"):
        vk.check_viability(lorenz, vk.Box([0, 0], 1))
    with pytest.raises(vk.ViakappaError, match="'w'"):
        vk.check_viability(lorenz, "w <= 1")


def test_a_report_converts_to_json_and_to_a_dataset_that_can_be_saved(lorenz, tmp_path):
    report = vk.check_viability(lorenz, "z <= 40", kappa=[5, np.inf])
    record = json.loads(report.to_json(), parse_constant=pytest.fail)
    assert record["status"] == "violated"
    assert [(row["kappa"], row["first_exit"] is None) for row in record["results"]] == [
        (5, False),
        ("inf", True),
    ]
    vk.save(report.to_dataset(), tmp_path / "report.nc")
    assert vk.load(tmp_path / "report.nc").identical(report.to_dataset())


def test_samples_are_never_mistaken_for_landmarks_and_labels_are_honoured(lorenz):
    with pytest.raises(vk.ViakappaError, match="whole Dataset"):
        vk.check_viability(lorenz.trajectory.sel(component="z"), "x0 <= 30", kappa=1)
    renamed = lorenz.landmarks.rename(landmark="step").T
    assert vk.check_viability(renamed, "z <= 40").first_exit == 36


def test_a_report_says_that_it_covers_more_than_a_selection_in_t(lorenz):
    assert "every t" in str(vk.check_viability(lorenz.sel(t=slice(0, 10)), "z <= 40"))
    assert "every t" not in str(vk.check_viability(lorenz, "z <= 40"))


def test_a_run_that_leaves_before_it_blows_up_names_the_constraint():
    report = vk.check_viability(vk.simulate("henon", 50, initial=[1.5, -0.5]), "abs(x) <= 1.5")
    assert report.constraint.item() == "x >= -1.5, and the run diverged"
