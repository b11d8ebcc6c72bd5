import json
import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import viakappa as vk
from viakappa.invariance.finding import proving, request
from viakappa.invariance.finding.frames import Frame
from viakappa.invariance.finding.question import Question


def van_der_pol(a=1.0, b=1.0, shift=0.0):
    """Reversed, with x and y in other units, and x from another origin."""

    def rates(t, state, *, w=0.0):
        x, y = state[0] / a - shift, state[1] / b
        return -y * a, (x + (x**2 - 1) * y + w) * b

    return vk.Flow(rates, initial={"x": shift * a, "y": 0.0})


def line(function, kind=vk.Flow):
    return kind(function, initial={"x": 0.0})


def ends(found):
    box = found.set.bounding_box()
    return box.lower[0], box.upper[0]


@pytest.mark.parametrize(("a", "b", "shift"), [(1, 1, 0), (1e7, 1e-6, 0), (1e-5, 1e-5, 300)])
def test_van_der_pol_ellipse_is_the_best_known_in_any_units(a, b, shift):
    system = van_der_pol(a, b, shift)
    found = vk.find_invariant_set(system, around={"x": (shift + 0.1) * a, "y": 0.1 * b})
    assert 6.6 < found.set.volume() / (a * b) < 6.64
    assert found.set.center / (a, b) == pytest.approx([shift, 0], abs=1e-9)
    assert vk.check_invariance(system, found.set)


def test_a_disturbed_ellipse_keeps_within_a_ball_and_holds_scipys_runs():
    system, room = van_der_pol(), vk.Ball([0.2, 0], 1)
    found = vk.find_invariant_set(
        system, around=[0, 0], within=room, disturbance={"w": (-0.1, 0.1)}
    )
    assert found.set <= room and found.set.volume() > 2

    def pushed(t, state):
        return system.function(t, state, w=0.1 * np.tanh(50 * state[1]))

    for start in found.set.nearest(9 * np.array([[1, 0], [1, 1], [0, 1], [-1, 1]])):
        assert found.set.contains(solve_ivp(pushed, (0, 6), start, rtol=1e-8).y.T).all()


def test_lorenz_is_trapped_in_under_half_the_textbooks_volume():
    run = vk.simulate("lorenz", 2000)
    found = vk.find_invariant_set("lorenz", holding=run)
    assert found.set.volume() < 484_303 / 2 and found.set.contains(run.landmarks).all()
    assert len(vk.plot(found).axes) == 3 and len(vk.plot(found, components=["z", "x"]).axes) == 1


def test_lorenz_96_is_trapped_in_less_than_the_textbooks_ball():
    def rates(t, x):
        return (np.roll(x, -1, 0) - np.roll(x, 2, 0)) * np.roll(x, 1, 0) - x + 8

    found = vk.find_invariant_set(vk.Flow(rates, initial=np.arange(6.0)), holding=np.arange(6.0))
    assert found.set.volume() < vk.Ball(np.zeros(6), 8 * np.sqrt(6)).volume()


def test_the_logistic_maps_trap_runs_between_the_images_of_its_peak():
    found = vk.find_invariant_set("logistic", holding=0.5, params={"mu": 3.9})
    assert ends(found) == pytest.approx((3.9 * 0.975 * 0.025, 0.975), abs=2e-3)
    assert json.loads(found.to_json())["set"] == json.loads(found.set.to_json())
    assert vk.plot(found).axes[0].get_ylabel() == "x"


def test_a_disturbed_line_is_trapped_between_its_extreme_equilibria():
    system = line(lambda t, x, *, w=0.0: w - 2 * x)
    found = vk.find_invariant_set(system, holding=[1.0], disturbance={"w": (-2, 6)})
    assert ends(found) == pytest.approx((-1, 3), abs=0.02)


def test_the_nearest_equilibrium_is_taken_although_newton_jumps_to_another():
    found = vk.find_invariant_set(line(lambda t, x: x - x**3), around=0.5)
    assert ends(found) == pytest.approx((0, 2), abs=0.01)


def test_ten_components_in_a_box_get_its_inscribed_ellipsoid():
    units = np.logspace(-4, 5, 10)
    A = 0.9 * np.roll(np.eye(10), 1, axis=0) * units[:, None] / units
    found = vk.find_invariant_set(
        vk.LinearMap(A), around=np.zeros(10), within=vk.Box(-units, units)
    )
    assert found.set.volume() / units.prod() == pytest.approx(np.pi**5 / 120, rel=0.01)


def test_a_set_that_could_grow_for_ever_says_so():
    found = vk.find_invariant_set(vk.LinearMap([[0.5]]), around=0)
    assert ends(found) == pytest.approx((-10, 10), rel=0.01) and "within" in repr(found)


@pytest.mark.parametrize(
    ("system", "options", "reason"),
    [
        ("lorenz", {"around": [0, 0, 0]}, "x = 0, y = 0, z = 0 is unstable, .* 11.83"),
        ("pendulum", {"around": [3.1, 0], "params": {"damping": 1}}, "3.14159.* unstable"),
        (line(lambda t, x: 1 + x**2), {"around": 1}, "no equilibrium"),
        (line(lambda t, x: 1 + x**2), {"holding": 1}, "escapes"),
        (line(lambda t, x: 1 + 0 * x), {"holding": 1}, "seems to escape"),
        (line(lambda t, x: np.sin(t) - x), {"around": 0}, "depends on t"),
        (van_der_pol(), {"around": [0, 0], "within": "x >= 0"}, "not strictly inside"),
        (van_der_pol(), {"around": [0, 0], "disturbance": {"w": (-2, 2)}}, "too large"),
    ],
)
def test_with_nothing_to_find_the_reason_is_given(system, options, reason):
    found = vk.find_invariant_set(system, **options)
    assert not found and found.set is None and found.status == "undecided"
    assert re.search(reason, found.reason) and found.reason in repr(found)
    vk.plot(found)


@pytest.mark.filterwarnings("ignore::viakappa.ViakappaWarning")
def test_a_run_that_blew_up_is_held_by_nothing():
    run = vk.simulate("henon", 60, initial=[[3, 3], [0, 0]])
    assert "escapes" in vk.find_invariant_set("henon", holding=run).reason


def test_a_point_outside_within_rules_out_every_set():
    assert vk.find_invariant_set("logistic", holding=0.5, within="x <= 0.4").status == "refuted"


@pytest.mark.parametrize(
    ("centre", "radius", "fault"),
    [(0, 1.5, "not invariant"), (0, 0.3, "misses a point"), (-0.1, 0.8, "out of within")],
)
def test_a_wrong_candidate_is_never_returned(monkeypatch, centre, radius, fault):
    wrong = Frame(np.array([centre], float), np.array([[radius]]))
    monkeypatch.setattr(request, "smallest", lambda *_: wrong)
    within = "x >= -0.8" if centre else None
    found = vk.find_invariant_set(line(lambda t, x: x**3 - x), holding=0.5, within=within)
    assert not found and fault in found.reason


def test_a_leak_too_narrow_for_the_samples_is_left_outside():
    system = line(lambda t, x: x / 2 + np.where(abs(x - 0.7) < 1e-7, 9, 0), vk.Map)
    found = vk.find_invariant_set(system, around=0, within="abs(x) <= 1")
    assert 0.65 < ends(found)[1] < 0.7


def test_a_start_that_is_not_proved_retreats():
    question = Question(line(lambda t, x: x**3 - x), None, None, None)
    best = proving.best_proved(question, [Frame(np.zeros(1), 3 * np.eye(1))], np.zeros((1, 1)), +1)
    assert 0.95 < best.half_widths[0] <= 1


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        ("henon", {}, "either around"),
        ("henon", {"around": [0, 0], "holding": [0, 0]}, "either around"),
        ("henon", {"around": [0, 0, 0]}, "around takes states"),
        ("henon", {"around": [[0, 0], [1, 1]]}, "one state"),
        ("henon", {"holding": [[0, np.nan]]}, "finite"),
        ("henon", {"around": [0, 0], "disturbance": {"a": (0, np.inf)}}, "unbounded"),
        ("fisher_kpp", {"around": 1}, "has sites"),
        (vk.LinearMap(np.eye(21) / 2), {"around": np.zeros(21)}, "up to 20"),
    ],
)
def test_bad_requests_are_refused(system, options, message):
    with pytest.raises(vk.ViakappaError, match=message):
        vk.find_invariant_set(system, **options)
