"""Whatever has names is matched by name. Each case is wrong if it is matched by position."""

import pickle
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import viakappa as vk

WIDE_IN_X = "-1 <= x <= 10; -1 <= y <= 1"
FRAME = pd.DataFrame({"y": [9.0, 9.0, 9.0], "x": [0.0, 0.0, 0.0]})
LABELLED = xr.DataArray(FRAME.values, dims=("time", "var"), coords={"var": ["y", "x"]})

POINTS = [
    lambda **values: values,
    lambda **values: pd.Series(values),
    lambda **values: xr.DataArray(list(values.values()), coords={"var": list(values)}),
    lambda **values: namedtuple("Point", values)(**values),
]


def status(source, within, **options):
    return set(vk.check_viability(source, within, **options).status.values.ravel())


@pytest.mark.parametrize(
    "source",
    [
        FRAME,
        LABELLED,
        LABELLED.T,
        LABELLED.rename(time="landmark"),
        LABELLED.expand_dims("run"),
        FRAME.to_xarray().to_dataarray(),
        FRAME.to_dict("list"),
        FRAME.to_dict("records"),
        [FRAME, FRAME[["x", "y"]]],
        vk.KappaFamily(FRAME),
        vk.KappaFamily(LABELLED).at(1),
        pickle.loads(pickle.dumps(vk.KappaFamily(FRAME))),
        vk.embed(LABELLED, 1),
        vk.EtaScene([vk.KappaFamily(FRAME).at(1), vk.KappaFamily(FRAME[["x", "y"]]).at(1)]),
    ],
)
def test_landmarks_keep_their_labels(source):
    assert status(source, vk.parse_set(WIDE_IN_X)) == {"violated"}
    assert status(source, "-1 <= x <= 1; 8 <= y <= 10") == {"viable"}


def test_labels_that_fit_nothing_go_by_position_with_a_warning():
    other = LABELLED.assign_coords(var=["a", "b"])
    for source in (other, vk.embed(other, 1), vk.KappaFamily(other)):
        with pytest.warns(vk.ViakappaWarning, match="by position"):
            assert status(source, vk.parse_set(WIDE_IN_X)) == {"viable"}
        with pytest.warns(vk.ViakappaWarning, match="a is taken for it"):
            assert status(source, "x0 <= 8") == {"violated"}


def test_labels_that_fit_in_another_place_are_refused():
    with pytest.raises(vk.ViakappaError, match="no such component"):
        vk.check_viability(LABELLED.assign_coords(var=["y", "b"]), vk.parse_set(WIDE_IN_X))


@pytest.mark.parametrize("point", POINTS)
def test_a_point_may_be_anything_with_names(point):
    region = vk.parse_set(WIDE_IN_X)
    assert region.contains(point(y=0, x=9)) and not region.contains(point(y=9, x=0))
    assert region.margin(point(y=0.5, x=5)) == 0.5
    assert region.support(point(y=1, x=0)) == 1
    assert region.nearest(point(y=9, x=20)).tolist() == [1, 10]
    assert not region.certificate(point(y=9, x=0))
    assert region.contains([point(y=0, x=9), point(x=0, y=9)]).tolist() == [True, False]


@pytest.mark.parametrize("point", POINTS)
def test_sets_take_the_names_of_what_they_are_made_from(point):
    generators = pd.DataFrame({"x": [1, 0], "y": [0, 10]})
    P = pd.DataFrame(np.diag([1, 0.01]), index=["x", "y"], columns=["x", "y"]).iloc[::-1]
    for region in (
        vk.Box(point(y=-10, x=-1), point(x=1, y=10)),
        vk.Box(point(y=-10, x=-1), point(y=10, x=1), components=("x", "y")),
        vk.Ball(point(y=9, x=0), 1),
        vk.Ellipsoid(point(y=0, x=0), P),
        vk.Zonotope(point(y=0, x=0), generators),
        vk.Hull([point(y=0, x=0)], generators.iloc[1:]),
        vk.Polytope(generators.set_axis(["p", "q"]), pd.Series({"q": 100, "p": 1})),
    ):
        assert region.contains({"x": 0, "y": 9}) and not region.contains({"y": 0, "x": 9}), region


def test_the_box_of_a_table_holds_it_in_any_order():
    box = vk.Box(FRAME.min(), FRAME.max())
    assert box.components == ("y", "x") and vk.check_viability(FRAME[["x", "y"]], box)
    with pytest.warns(vk.ViakappaWarning, match="by position"):
        assert vk.check_viability(FRAME.set_axis(["a", "b"], axis=1), box)
    with pytest.warns(vk.ViakappaWarning, match="by position"):
        assert (box & vk.parse_set("a <= 9; b <= 9")).components == ("a", "b")


def test_an_image_matches_the_matrix_by_name():
    matrix = pd.DataFrame({"y": [1.0], "x": [0.0]})
    assert vk.parse_set(WIDE_IN_X).affine_image(matrix).support([1]) == 1


@pytest.mark.parametrize(
    "both",
    [
        vk.parse_set("r <= 5") & vk.parse_set("R <= 1"),
        vk.Box(-9, 5, components=["r"]) & vk.Box(-9, 1, components=["R"]),
        vk.Ball([0], 5, components=["r"]) & vk.Hull([-9, 1], components=["R"]),
    ],
)
def test_names_that_differ_by_case_are_two_unless_the_data_have_one(both):
    assert both.components == ("r", "R")
    assert status(pd.DataFrame({"r": [0.0], "R": [3.0]}), both) == {"violated"}
    assert status(pd.DataFrame({"r": [3.0], "R": [0.0]}), both) == {"viable"}
    for name in "rR":
        assert both.contains({name: [0, 3]}).tolist() == [True, False]
        assert both.nearest({name: 9}) == pytest.approx([1])
        shrink = vk.Map(lambda t, s: 0 * s + 3, {name: 0})
        assert vk.check_invariance(shrink, both).status == "refuted"


def test_inclusion_does_not_merge_names_that_differ_by_case():
    with pytest.warns(vk.ViakappaWarning, match="two components"):
        assert not vk.parse_set("r <= 1") <= vk.parse_set("R <= 5")


def test_alphabetical_order_warns_only_where_position_decides():
    region = vk.parse_set("s <= 1; i <= 0.1")
    for ask in (
        lambda: region.contains([0.9, 0.05]),
        lambda: vk.check_viability([[0.9, 0.05]], region),
        lambda: vk.Box([0.9, 0], [0.9, 0.05]) <= region,
    ):
        with pytest.warns(vk.ViakappaWarning, match="alphabetical"):
            assert not ask()
    assert region.contains({"s": 0.9, "i": 0.05}) and not region.is_bounded
    assert vk.parse_set("i <= 0.1; s <= 1").contains([0.05, 0.9])
    assert vk.parse_set("s <= 1; i <= 0.1", ["s", "i"]).contains([0.9, 0.05])
    assert vk.check_invariance("sir", vk.parse_set("s >= 0; i >= 0"))


@pytest.mark.parametrize(
    "initial",
    [
        *(point(y=0.1, x=0.5) for point in POINTS),
        {"Y": 0.1, "X": 0.5},
        pd.DataFrame({"note": ["a"], "y": [0.1], "x": [0.5]}),
        [pd.Series({"y": 0.1, "x": 0.5})],
        xr.Dataset({"y": 0.1, "x": 0.5}),
    ],
)
def test_initial_states_are_matched_by_name(initial):
    assert vk.simulate("henon", 1, initial=initial).landmarks.values.ravel().tolist() == [0.5, 0.1]


def test_initial_labels_that_fit_nothing_go_by_position_with_a_warning():
    with pytest.warns(vk.ViakappaWarning, match="by position"):
        run = vk.simulate("henon", 1, initial=pd.Series({"b": 0.1, "a": 0.5}))
    assert run.landmarks.values.tolist() == [[0.1, 0.5]]
    with pytest.raises(vk.ViakappaError, match="no component 'a'"):
        vk.simulate("henon", 1, initial=pd.Series({"y": 0.1, "a": 0.5}))


@pytest.mark.parametrize(
    ("initial", "names"),
    [([1, 2], ("x0", "x1")), (np.ones(1), ("x0",)), (pd.Series({"y": 1, "x": 2}), ("y", "x"))],
)
def test_a_system_may_be_given_a_list_or_a_series(initial, names):
    system = vk.Map(lambda t, s: s, initial)
    assert system.components == names and list(system.initial.values()) == list(initial)


def test_a_linear_system_matches_its_matrices_by_name():
    A = pd.DataFrame([[0, 2], [3, 0]], index=["y", "x"], columns=["x", "y"])
    system = vk.LinearMap(A, pd.Series({"y": 0, "x": 1}), initial={"x": 1, "y": 1})
    assert system.A.tolist() == [[3, 0], [0, 2]] and system.B.tolist() == [[1], [0]]


@pytest.mark.parametrize(
    "noise",
    [
        vk.Box([-2, -0.1], [2, 0.1], components=("w1", "w0")),
        vk.Hull([(2, 0.1), (-2, 0.1), (0, -0.1)], components=("w1", "w0")),
        vk.Ellipsoid([0, 0], np.diag([0.25, 100]), components=("W1", "W0")),
    ],
)
def test_a_parameters_set_is_matched_by_name(noise):
    system, given = vk.LinearMap(0.5 * np.eye(2), E=np.eye(2)), {"disturbance": {"w": noise}}
    assert vk.check_invariance(system, vk.Box([-5, -1], [5, 1]), **given).status == "refuted"
    assert vk.check_invariance(system, vk.Box([-1, -5], [1, 5]), **given)
    run = vk.simulate(system, 200, initial=[0, 0], seed=0, **given)
    assert abs(run.landmarks[:, 0]).max() <= 0.2 < 1 < abs(run.landmarks[:, 1]).max()


def test_a_parameters_value_is_matched_by_name():
    system = vk.LinearMap(np.zeros((2, 2)), np.eye(2))
    assert vk.simulate(system, 2, params={"u": {"u1": 5, "u0": 0}}).landmarks[
        1
    ].values.tolist() == [0, 5]


def test_a_parameters_set_with_another_name_is_taken_with_a_warning():
    system = vk.Map(lambda t, s, a=0.0: s / 2 + a, [0])
    with pytest.warns(vk.ViakappaWarning, match="b do not fit a"):
        assert vk.check_invariance(
            system, vk.Box(-1, 1), disturbance={"a": vk.parse_set("|b| <= 0.1")}
        )


def test_a_range_stands_for_a_box():
    assert vk.check_invariance("logistic", "0.4 <= x <= 0.6", control={"mu": (1, 4)})
    assert not vk.check_invariance("logistic", "0 <= x <= 1", disturbance={"mu": (1, 4.1)})
    drawn = [
        vk.ensemble("logistic", "0 <= x <= 1", 3, n=2, vary={"mu": each}).mu
        for each in ((3, 4), vk.Box(3, 4))
    ]
    xr.testing.assert_equal(*drawn)
    for bad in ((4, 1), (1, 2, 3), (np.nan, 1)):
        with pytest.raises(vk.ViakappaError, match="low, high"):
            vk.simulate("logistic", 2, disturbance={"mu": bad})


def test_procrustes_matches_components_by_name():
    shape = pd.DataFrame({"x": [0.0, 4, 7], "y": [0.0, 3, 1]})
    fit = vk.procrustes(vk.KappaFamily(shape[["y", "x"]]), vk.KappaFamily(shape))
    assert fit.disparity == pytest.approx(0, abs=1e-20)
