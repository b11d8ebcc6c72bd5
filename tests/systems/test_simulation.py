import json
import math

import numpy as np
import pytest
import scipy.integrate
import scipy.linalg
import xarray as xr

import viakappa as vk

ADAPTIVE = ["RK23", "RK45", "DOP853", "Radau", "BDF", "LSODA"]
#: x' = x cos t, whose solution is exp(sin t).
WAVY = vk.Flow(lambda t, state: state * np.cos(t), initial={"x": 1.0}, dt=0.1)


def wavy_error(n, **options):
    run = vk.simulate(WAVY, n + 1, dt=2 / n, **options)
    return np.abs(run.landmarks.values[:, 0] - np.exp(np.sin(run.landmark_time.values))).max()


def test_the_papers_lorenz_run_ends_where_it_should():
    last = vk.simulate("lorenz", n=1000, method="euler").landmarks[-1]
    assert last.values == pytest.approx([9.43364367, 8.40766446, 29.41157625], abs=1e-8)


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("rk4", 4), (None, 4)])
def test_fixed_steps_converge_at_their_order(method, order):
    ratio = wavy_error(80, method=method) / wavy_error(160, method=method)
    assert math.log2(ratio) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("method", ADAPTIVE)
def test_adaptive_methods_match_solve_ivp_and_follow_their_tolerance(method):
    run = vk.simulate(WAVY, 21, method=method, rtol=1e-5, atol=1e-9, max_step=np.inf)
    times = run.landmark_time.values
    peer = scipy.integrate.solve_ivp(
        WAVY.function, (0, times[-1]), [1.0], method, times, rtol=1e-5, atol=1e-9
    )
    assert np.allclose(run.landmarks, peer.y.T, 0, 1e-13)
    loose, tight = (
        wavy_error(20, method=method, rtol=r, atol=1e-13, max_step=np.inf) for r in (1e-4, 1e-10)
    )
    assert tight < min(loose / 1000, 1e-7)


@pytest.mark.parametrize(
    ("method", "order", "step"),
    [("RK23", 3, 0.1), ("RK45", 5, 0.3), ("DOP853", 8, 0.3), ("Radau", 5, 0.3)],
)
def test_adaptive_methods_of_fixed_order_show_it_in_one_step(method, order, step):
    growth = vk.Flow(lambda t, state: state, initial={"x": 1.0})
    # With so loose a tolerance, the whole interval is a single step.
    ends = [
        vk.simulate(growth, 2, dt=dt, method=method, rtol=0.5, atol=0.5).landmarks[-1].item()
        - math.exp(dt)
        for dt in (step, step / 2)
    ]
    assert math.log2(ends[0] / ends[1]) == pytest.approx(order + 1, abs=0.4)


def in_place(t, state):
    state *= 0.9
    state[0] += 0.1
    return state


FUNCTIONS = {
    "math": lambda t, s: (math.sin(s[1]), -s[0]),
    "branch": lambda t, s: (s[1] if s[0] > 0 else -s[1], s[0]),
    "norm": lambda t, s: s / (1 + np.linalg.norm(s)),
    "sum": lambda t, s: s - 0.1 * s.sum(),
    "roll": lambda t, s: np.roll(s, 1),
    "mixes for one late step": lambda t, s: 0.9 * s + (s.mean() if t == 77 else 0),
    "mixes only the largest": lambda t, s: np.where(s > 0.95, s.min(), s),
    "transposed": lambda t, s: s @ np.array([[0.1, 0.2], [0.3, 0.4]]),
    "in place": in_place,
    "constant": lambda t, s: (1, s[0] * s[1]),
}


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("members", [2, 30])
def test_a_stack_gives_what_its_members_give_alone(name, members):
    system = vk.Map(FUNCTIONS[name], initial={"x": 0.0, "y": 0.0})
    starts = np.random.default_rng(0).uniform(-1, 1, (members, 2))
    expected = np.empty((members, 100, 2))
    for member, state in enumerate(starts):
        for t in range(100):
            expected[member, t] = state
            state = np.array(FUNCTIONS[name](t, state.copy()), dtype=float)
    assert np.allclose(vk.simulate(system, 100, initial=starts).landmarks, expected, 0, 1e-14)


def test_a_function_that_allows_it_runs_as_one_batch():
    calls = []
    system = vk.Map(lambda t, s: calls.append(s.shape) or s / 2, initial={"x": 1.0})
    vk.simulate(system, 50, initial=np.arange(500))
    assert calls.count((1, 500)) == 49
    assert len(calls) < 150


def test_a_law_that_mixes_members_is_noticed_even_if_the_system_is_vectorized():
    params, starts = {"torque": lambda t, state: -np.linalg.norm(state)}, [[1, 0], [0, 2], [3, 1]]
    together = vk.simulate("pendulum", 20, initial=starts, params=params).landmarks
    assert np.array_equal(
        together[1], vk.simulate("pendulum", 20, initial=starts[1], params=params).landmarks
    )


def test_a_lattice_that_rolls_without_an_axis_is_noticed():
    system = vk.Lattice(lambda t, s: np.roll(s[0], 1), initial={"u": np.arange(4)})
    run = vk.simulate(system, 2, initial=[[1, 2, 3], [4, 5, 6]])
    assert run.landmarks.dims == ("member", "site", "landmark", "component")
    assert run.landmarks[:, :, 1, 0].values.tolist() == [[3, 1, 2], [6, 4, 5]]


def test_an_integer_state_is_computed_in_floating_point():
    halving = vk.Map(lambda t, s: s / 2, initial={"x": 3})
    assert vk.simulate(halving, 3, initial=[1]).landmarks.values.ravel().tolist() == [1, 0.5, 0.25]


@pytest.mark.parametrize("method", ["euler", "rk4", *ADAPTIVE])
def test_blow_up_gives_nan_from_there_on_and_spares_the_others(method):
    system = vk.Flow(lambda t, s: s**2, initial={"x": 1.0}, dt=0.05)
    run = vk.simulate(system, 100, initial=[-1, 1], method=method)
    gone = np.isnan(run.landmarks.values[1, :, 0])
    assert run.diverged.values.tolist() == [False, True]
    assert not gone[:19].any() and gone[50:].all() and (np.diff(gone.astype(int)) >= 0).all()
    assert np.allclose(run.landmarks[0, :, 0], -1 / (1 + run.landmark_time), atol=0.02)
    assert "member 1 at landmark" in run.failure


def test_a_solver_that_gives_up_leaves_its_message():
    run = vk.simulate(vk.Flow(lambda t, s: s**2, initial={"x": 1.0}), 200, method="RK45")
    assert "step size" in run.failure
    assert run.sizes["landmark"] == 200


@pytest.mark.parametrize(
    "f",
    [lambda t, s: [math.exp(s[0])], lambda t, s: [math.sqrt(s[0]) - 1], lambda t, s: 1 / (s - 1)],
)
def test_errors_of_arithmetic_count_as_blow_up_and_never_heal(f):
    run = vk.simulate(vk.Map(f, initial={"x": 2.0}), 20)
    assert run.diverged
    assert np.isnan(run.landmarks[-5:]).all()


def test_attributes_hold_every_parameter_as_used():
    run = vk.simulate("lorenz", 2, params={"rho": 14}, method="dop853", dt=0.02)
    assert json.loads(run.parameters) == {"sigma": 10, "rho": 14, "beta": 8 / 3}
    assert (run.system, run.plugin, run.method, run.dt, run.rtol) == (
        "lorenz",
        "viakappa",
        "DOP853",
        0.02,
        1e-8,
    )
    assert run.viakappa_format == 1


@pytest.mark.parametrize("method", ["rk4", "RK45"])
def test_a_transient_is_the_start_of_the_same_run_discarded(method):
    whole, late = (
        vk.simulate("duffing", 30 - skip, transient=skip, method=method) for skip in (0, 20)
    )
    assert np.array_equal(late.landmarks, whole.landmarks[20:])
    assert np.array_equal(late.landmark_time, whole.landmark_time[20:])


def test_linear_flow_with_feedback_follows_the_matrix_exponential():
    A, B, K = np.array([[0, 1], [0, 0]]), np.array([[0], [1]]), np.array([[1, 2]])
    starts = np.array([[1.0, 0], [0, 2]])
    run = vk.simulate(
        vk.LinearFlow(A, B, dt=0.01), 101, initial=starts, params={"u": lambda t, x: -K @ x}
    )
    assert np.allclose(run.landmarks[:, -1], starts @ scipy.linalg.expm(A - B @ K).T, 0, 1e-9)


def test_linear_map_adds_its_inputs():
    system = vk.LinearMap([[1, 1], [0, 1]], B=[1, 0.5], E=np.eye(2))
    run = vk.simulate(system, 2, initial=[1, 2], params={"u": 2, "w": [10, 20]})
    assert run.landmarks.sel(landmark=1, component=["x0", "x1"]).values.tolist() == [15, 23]


def test_disturbances_are_fresh_in_their_set_and_repeatable_from_the_recorded_seed():
    system, noise = vk.LinearMap(np.zeros((2, 2)), E=np.eye(2)), {"w": vk.Ball([5, 0], 1)}
    run = vk.simulate(system, 400, initial=np.zeros((2, 2)), disturbance=noise)
    draws = run.landmarks.values[:, 1:].reshape(-1, 2)
    assert np.linalg.norm(draws - [5, 0], axis=1).max() <= 1
    assert len(np.unique(draws, axis=0)) == len(draws)
    again = vk.simulate(
        system, 400, initial=np.zeros((2, 2)), disturbance=noise, seed=int(run.seed)
    )
    xr.testing.assert_identical(run, again)


def test_adaptive_solvers_see_the_same_disturbances_as_fixed_steps():
    options = {"disturbance": {"torque": "abs(torque) <= 1"}, "seed": 3}
    fixed, adaptive = (
        vk.simulate("pendulum", 30, method=m, **options).landmarks for m in ("rk4", "RK45")
    )
    assert np.allclose(fixed, adaptive, 0, 1e-6)


def test_initial_states_by_name_may_leave_components_out():
    run = vk.simulate("lorenz", 1, initial={"z": [1, 2]})
    assert run.landmarks[:, 0].values.tolist() == [[2.5704, 3.6945, 1], [2.5704, 3.6945, 2]]
    backwards = run.landmarks[0, 0].isel(component=[2, 1, 0])
    assert np.array_equal(vk.simulate("lorenz", 1, initial=backwards).landmarks, run.landmarks[0])


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        ("lorentz", {}, "Did you mean 'lorenz'"),
        (
            "lorenz",
            {"params": {"rh0": 1}},
            "Did you mean 'rho'. Its parameters are sigma, rho and beta",
        ),
        ("lorenz", {"params": {"rho": "high"}}, "real numbers"),
        ("lorenz", {"initial": [1, 2]}, "3 components"),
        ("lorenz", {"initial": [1, 2, np.nan]}, "entry 2 is nan"),
        ("lorenz", {"method": "rk5"}, "Choose from euler, rk4"),
        ("lorenz", {"dt": 0}, "above 0"),
        ("lorenz", {"rtol": 1e-3}, "adaptive"),
        ("lorenz", {"n": 2.5}, "whole number"),
        ("lorenz", {"n": 10**13}, "would take 480 TB"),
        ("lorenz", {"dt": 1e308}, "overflow"),
        ("lorenz", {"params": {"rho": lambda t: 28}}, "function given for 'rho'"),
        ("lorenz", {"params": {"rho": [20, 28]}}, "A list given for a parameter"),
        ("henon", {"dt": 0.1}, "takes no dt"),
        ("life", {"initial": np.full((3, 3), 2)}, "from 0 to 1"),
        ("elementary_ca", {"params": {"rule": 256}}, "from 0 to 255"),
        (vk.LinearMap([[1]]), {"disturbance": {"w": vk.Box(0, 1)}}, "matrix E"),
        (vk.Map(lambda t, s: s[0], {"x": 1, "y": 2}), {}, "each of its components"),
        (vk.Map(lambda t, s: None, {"x": 1}), {}, "None"),
        (vk.Map(lambda t, s: s * 1j, {"x": 1}), {}, "real numbers"),
        (vk.Map(lambda t, s: s[3], {"x": 1}), {}, "raised IndexError at t = 0"),
        (vk.Map(lambda t, s, a: s, {"x": 1}), {}, "no default for 'a'"),
        (vk.Automaton(lambda t, s: s + 1, {"c": [0, 1]}), {}, "returned the value 2"),
    ],
)
def test_bad_input_is_refused_by_name(system, options, message):
    with pytest.raises(vk.ViakappaError, match=message):
        vk.simulate(system, **{"n": 3, **options})


def test_a_run_can_go_on_from_its_last_landmark():
    whole = vk.simulate("henon", 9, initial=[[0, 0], [0.1, 0]])
    rest = vk.simulate("henon", 5, initial=whole.isel(landmark=4))
    assert np.array_equal(rest.landmarks, whole.landmarks[:, 4:])


def test_a_function_without_t_is_refused_when_the_system_is_made():
    with pytest.raises(vk.ViakappaError, match="Take t"):
        vk.Flow(lambda state: -state, initial={"x": 1}, dt=0.1)


def test_no_absolute_tolerance_is_refused_only_where_a_component_is_zero():
    with pytest.raises(vk.ViakappaError, match="Give a small atol"):
        vk.simulate("lorenz", 3, initial=[1, 0, 0], method="RK45", atol=0)
    assert not vk.simulate("lorenz", 3, initial=[1, 1, 1], method="RK45", atol=0).diverged
