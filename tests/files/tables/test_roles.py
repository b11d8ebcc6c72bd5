"""Which columns become components, time and the keys of shapes."""

import numpy as np
import pytest

import viakappa as vk

SHAPES = "Shape,x,y\n" + "".join(f"{key},{i % 3}.5,{i}\n" for i, key in enumerate("222111"))


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        path = tmp_path / "data.csv"
        path.write_text(text, encoding="utf-8")
        return path

    return saved


def names(dataset):
    return dataset.component.values.tolist()


@pytest.mark.parametrize("name", ["t", "Time", "time (s)", "time_ms", "Year", "Zeit", "T"])
def test_a_time_column_is_no_component(saved, name):
    found = vk.read_landmarks(saved(f"{name},x\n2,7\n4,5\n6,6\n"))
    assert names(found) == ["x"]
    assert found.landmark_time.values.tolist() == [2, 4, 6]


def test_a_capital_t_elsewhere_is_a_temperature(saved):
    assert names(vk.read_landmarks(saved("p,T\n2,7\n4,8\n"))) == ["p", "T"]


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("2024-03-01", "2024-03-02", {}),
        ("2024-03-01T01:00+01:00", "2024-03-02T00:00Z", {}),
        ("01.03.2024", "02.03.2024", {}),
        ("1 Mar 2024", "2 Mar 2024", {}),
        ("1/3/24", "2/3/24", {"dayfirst": True}),
        ("3/1/2024", "3/2/2024", {"dayfirst": False}),
    ],
)
def test_dates_are_time_under_any_name(saved, first, second, options):
    found = vk.read_landmarks(saved(f"x,when\n1,{first}\n2,{second}\n"), **options)
    np.testing.assert_array_equal(found.landmark_time, np.array(["2024-03-01", "2024-03-02"], "M8"))


def test_times_of_day_are_seconds(saved):
    found = vk.read_landmarks(saved("at,x\n0:01:00,1\n0:01:30.5,2\n"))
    assert found.landmark_time.values.tolist() == [60, 90.5]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("d,x\n1/3/24,1\n2/3/24,2\n", {}, "dayfirst="),
        ("d,x\n2024-02-28,1\n2024-02-30,2\n", {}, "line 3: '2024-02-30' is not a date"),
        ("x,y\n1,2\n", {"columns": ["yy"]}, "Did you mean 'y'"),
        ("x,y\n1,a\n", {"columns": ["y"]}, "holds 'a', not numbers"),
        ("x,y\n1,2\n", {"columns": []}, "no column of numbers"),
    ],
)
def test_an_unusable_column_is_named(saved, text, options, message):
    with pytest.raises(vk.ViakappaError, match=message):
        vk.read_landmarks(saved(text), **options)


@pytest.mark.parametrize(
    ("text", "notice", "components"),
    [
        ("t,x\n0,1\n1,2\n2,2\n5,3\n", "unevenly spaced, first at line 5", ["x"]),
        ("t,x\n0,1\n2,2\n1,3\n", "not in increasing order, first at line 4", ["x"]),
        ('x,note\n1,"two\nlines"\n2,b\n', "left out column 'note'", ["x"]),
        ("id,x\n101,1\n105,2\n", "left out column 'id'", ["x"]),
        ("x,x\n1,2\n3,4\n", "two columns 'x'", ["x", "x_1"]),
        ("0 5 1\n2 3 1\n4 4 2\n6 1 0\n", "time=False", ["x0", "x1"]),
        ("1,2,3,4,5,6,7,8,9,8,7\n" * 2, "transpose", [f"x{i}" for i in range(11)]),
    ],
)
def test_a_guess_about_columns_is_reported(saved, text, notice, components):
    with pytest.warns(vk.ViakappaWarning, match=notice):
        assert names(vk.read_landmarks(saved(text))) == components


def test_columns_and_time_override_the_guesses(saved):
    path = saved("t,X,depth\n0,5,10\n1,7,20\n")
    assert names(vk.read_landmarks(path, time=False)) == ["t", "X", "depth"]
    found = vk.read_landmarks(path, columns=["x", 0], time="depth")
    assert found.landmarks.values.tolist() == [[5, 0], [7, 1]]
    assert found.landmark_time.values.tolist() == [10, 20]


@pytest.mark.parametrize(
    "text",
    [
        SHAPES,
        "leaf,x\n" + "oak,1\n" * 3 + "elm,2\n" * 3,
        "t,who,x\n0,a,1\n0,b,2\n1,a,3\n1,b,4\n",
        "1 .5 .2\n" * 3 + "2 .1 .3\n" * 3,
    ],
)
def test_several_shapes_are_not_joined_silently(saved, text):
    with pytest.raises(vk.ViakappaError, match="2 shapes.*vk.read_shapes"):
        vk.read_landmarks(saved(text))


def test_naming_the_columns_joins_shapes_with_a_warning(saved):
    with pytest.warns(vk.ViakappaWarning, match="joined into one curve"):
        assert vk.read_landmarks(saved(SHAPES), columns=["x", "y"]).landmarks.shape == (6, 2)


def test_the_corners_of_a_cube_are_one_shape(saved):
    corners = "".join(f"{i // 4},{i // 2 % 2},{i % 2}\n" for i in range(8))
    assert vk.read_landmarks(saved("x,y,z\n" + corners)).landmarks.shape == (8, 3)


def test_shapes_come_in_order_of_appearance(saved):
    shapes = vk.read_shapes(saved(SHAPES), "shape")
    assert list(shapes) == ["2", "1"]
    assert shapes["1"].landmarks.values.tolist() == [[0.5, 3], [1.5, 4], [2.5, 5]]


def test_row_and_point_numbers_are_components_of_no_shape(saved):
    rows = "".join(f"{i},{'ab'[i // 3]},{i % 3 + 1},{i}.5\n" for i in range(6))
    shapes = vk.read_shapes(saved("index,leaf,point,x\n" + rows), "leaf")
    assert [names(shape) for shape in shapes.values()] == [["x"], ["x"]]
