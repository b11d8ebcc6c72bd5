import itertools
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import viakappa as vk
from conventions import cf_errors
from viakappa.viability import branch_and_bound

BOX = "-30 <= x <= 30; -40 <= y <= 40; 0 <= z <= 47"
UNIT = "0 <= x <= 1"


def test_every_member_is_a_true_run_and_certified_viable():
    found = vk.ensemble(
        "lorenz", BOX, 25, n=200, kappa=[0.01, 5], vary={"rho": vk.Box(20, 30)}, seed=1
    )
    assert found.trajectory.dims == ("member", "kappa", "t", "component")
    assert vk.check_viability(found, BOX)
    assert (found.draws, found.acceptance_rate) == (found.draw[-1] + 1, 25 / found.draws)
    assert found.draws > 25 and len(np.unique(found.rho)) == 25
    last = found.isel(member=-1)
    again = vk.simulate("lorenz", 200, initial=last.initial, params={"rho": last.rho.item()})
    assert np.allclose(vk.embed(again, [0.01, 5]).trajectory, last.trajectory, 0, 1e-11)
    assert json.loads(found.parameters) == {"sigma": 10, "beta": 8 / 3}


@pytest.mark.filterwarnings("ignore:.*landmark outside")
def test_keeping_all_draws_records_how_each_fared():
    found = vk.ensemble(
        "logistic",
        "0.1 <= x <= 0.95",
        60,
        n=40,
        kappa=[0.1, 1],
        vary={"mu": "3 <= mu <= 4.5"},
        keep="all",
    )
    report = vk.check_viability(found, "0.1 <= x <= 0.95")
    assert np.array_equal(found.viable, report.viable)
    assert np.allclose(found.first_exit, report.first_exit, equal_nan=True)
    assert found.diverged_draws == found.diverged.sum() > 0
    assert found.viable_draws == found.viable.all("kappa").sum() > 0
    assert not (found.viable & found.diverged).any()


def test_undecided_draws_are_counted_apart_and_never_kept(monkeypatch):
    monkeypatch.setattr(branch_and_bound, "BUDGET", 0)
    monkeypatch.setattr(branch_and_bound, "BUDGET_PER_LANDMARK", 0)
    hump = vk.Map(lambda t, state: [1, 0.9, 0][t], {"x": 0})
    with pytest.raises(vk.ShortfallError, match="0 diverged and 9 were undecided"):
        vk.ensemble(hump, "x <= 0.9240571", 9, n=4, kappa=0.5, start=np.zeros(9))


def test_another_seed_gives_other_members():
    first, again, other = (
        vk.ensemble("logistic", UNIT, 5, n=3, kappa=1, seed=s) for s in (1, 1, 2)
    )
    xr.testing.assert_identical(first, again)
    assert not np.isin(first.initial, other.initial).any()


def test_given_states_are_taken_in_turn_and_never_repeated_without_noise():
    found = vk.ensemble("logistic", UNIT, 2, n=3, kappa=1, start=[0.2, 3, 0.4, 0.5])
    assert found.initial.values.ravel().tolist() == [0.2, 0.4]
    with pytest.raises(vk.ViakappaError, match="1 state and nothing else"):
        vk.ensemble("logistic", UNIT, 2, n=3, kappa=1, start=[0.2])
    noisy = vk.ensemble(
        "logistic", UNIT, 9, n=3, kappa=1, start=[0.2], disturbance={"mu": vk.Box(3, 4)}
    )
    assert len(np.unique(noisy.landmarks[:, 1])) == 9


@pytest.mark.parametrize("n", [2, 4])
def test_measured_landmarks_give_every_distinct_ordered_selection(n):
    series = np.array([1, 9, 2, 3, 9, 4, 5.0])
    found = vk.ensemble(
        series,
        "x0 <= 5",
        len(every := list(itertools.combinations([1, 2, 3, 4, 5], n))),
        n=n,
        kappa=1,
    )
    assert sorted(map(tuple, found.landmarks.values[..., 0].tolist())) == every
    assert np.array_equal(series[found.selection], found.landmarks[..., 0])
    with pytest.raises(vk.ViakappaError, match=f"allows {len(every)} selections"):
        vk.ensemble(series, "x0 <= 5", 11, n=n, kappa=1)


DATED = pd.DataFrame({"v": np.sin(np.arange(300.0))}, pd.date_range("2020-01-01", periods=300))
REQUESTS = {
    "flow": ("lorenz", BOX, {"keep": "all", "vary": {"rho": vk.Box(20, 30)}, "compress": True}),
    "adaptive": ("van_der_pol", vk.Ball([0, 0], 4), {"method": "RK45", "store": "landmarks"}),
    "vector": (
        vk.LinearMap(np.eye(2) / 2, E=np.eye(2)),
        vk.Ball([0, 0], 1),
        {"vary": {"w": vk.Ball([0, 0], 0.6)}, "dtype": "float32"},
    ),
    "lattice": ("coupled_logistic", "0.05 <= u <= 1", {"eta": [0.01, 0.1]}),
    "automaton": ("life", "0 <= cell <= 1", {"eta": 0.1}),
    "dated": (vk.read_landmarks(DATED), "v <= 0.9", {}),
}


@pytest.mark.parametrize("name", REQUESTS)
def test_the_file_holds_what_memory_does_and_follows_cf(name, folder):
    source, within, options = REQUESTS[name]
    options = {"n": 12, "kappa": [0.1, 1], "samples": 2, **options}
    with vk.ensemble(source, within, 11, out="e.nc", **options) as lazy:
        assert not lazy.landmarks.variable._in_memory
        xr.testing.assert_identical(lazy.load(), vk.ensemble(source, within, 11, **options))
    assert np.array_equal(vk.check_viability(vk.load("e.nc"), within).viable, lazy.viable)
    assert ("trajectory" in lazy) == (name != "adaptive")
    assert cf_errors("e.nc") == []
    assert [path.name for path in folder.iterdir()] == ["e.nc"]


def test_float32_keeps_points_inside_that_plain_rounding_would_not():
    system = vk.Map(lambda t, s: (0.1 * (t % 2), s[1]), {"x": 0, "y": 0})
    within = vk.Box([0, 0], [0.1, 1])
    assert float(np.float32(0.1)) > 0.1 + 1e-9
    found = vk.ensemble(system, within, 4, n=9, kappa=0.01, dtype="float32")
    assert (found.trajectory.dtype, found.points_rounded_out) == (np.float32, 0)
    assert within.contains(found.trajectory).all() and within.contains(found.landmarks).all()
    assert found.trajectory.sel(component="x").max() == pytest.approx(0.1, rel=1e-6)


def test_float32_on_a_flat_set_is_reported():
    with pytest.warns(vk.ViakappaWarning, match="float32 rounds"):
        found = vk.ensemble("sir", vk.Hull(np.eye(3)), 3, n=9, kappa=1, dtype="float32")
    assert found.points_rounded_out > 0


def test_a_shortfall_keeps_what_it_found_and_says_what_to_try(folder):
    with pytest.raises(
        vk.ShortfallError, match=r"of 50 members.* 100 draws.*max_draws=\d+"
    ) as caught:
        vk.ensemble(
            "logistic", "x <= 0.1", 50, n=1, kappa=1, start=UNIT, max_draws=100, out="few.nc"
        )
    with caught.value.dataset as found:
        assert 0 < found.sizes["member"] == vk.load("few.nc").sizes["member"] < 50
        assert (found.complete, found.members_requested) == (0, 50)


def test_a_set_that_is_never_kept_ends_at_the_default_limit(folder):
    with pytest.raises(vk.ShortfallError, match="Only 0 of 3 members were found in 10,000 draws"):
        vk.ensemble("logistic", "0.1 <= x <= 0.2", 3, n=5, kappa=0.1, out="none.nc")
    assert not list(folder.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"within": "x <= 1"}, "unbounded.*start="),
        ({"within": "1 <= x <= 0"}, "holds no state"),
        ({"out": "no/such.nc"}, "does not exist"),
        ({"out": "e.csv"}, "only to NetCDF"),
        ({"out": "e.nc", "members": 10**9, "n": 10**4}, "TB of disk"),
        ({"members": 10**9}, "Stream it"),
        ({"keep": "some"}, "viable and all"),
        ({"dtype": "int8"}, "float64 and float32"),
        ({"eta": 1}, "lattice"),
        ({"workers": 2, "client": "tcp://127.0.0.1:1"}, "one of them"),
    ],
)
def test_an_impossible_request_is_refused_before_any_work(folder, options, message):
    untouchable = vk.Map(lambda t, s: pytest.fail("the work began"), {"x": 0})
    with pytest.raises(vk.ViakappaError, match=message):
        vk.ensemble(untouchable, **{"within": UNIT, "members": 3, "n": 5, "kappa": 1, **options})
    assert not list(folder.iterdir())


def test_progress_is_silent_in_a_pipe_and_shows_its_counts_when_asked(capsys):
    vk.ensemble("logistic", UNIT, 30, n=3, kappa=1)
    assert capsys.readouterr() == ("", "")
    vk.ensemble("logistic", UNIT, 30, n=3, kappa=1, progress=True)
    shown = capsys.readouterr().err
    assert "30 of 30 kept, 30 drawn" in shown and "left" in shown
