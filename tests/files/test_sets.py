"""Sets from files, and back."""

import contextlib
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

import viakappa as vk
from viakappa.files.sets import as_set

pytestmark = pytest.mark.usefixtures("folder")

GRID = np.mgrid[-1:3:17j, -1:3:17j].reshape(2, -1).T
TRIANGLE = vk.Hull([[0, 0], [2, 0], [0, 1]])


def saved(text, name="set.txt"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def assert_same(found, expected):
    np.testing.assert_array_equal(found.contains(GRID), expected.contains(GRID))


TRIANGLES = {
    "inequalities": "# The room\nx ≥ 0; y >= 0  # walls\n\nx + 2y <= 2\n",
    "other comments": "% 1 2\nx >= 0; y >= 0; x + 2y <= 2\n// 3 4\n% 5 6\n",
    "a comment on begin": "# begin\nx >= 0; y >= 0; x + 2y <= 2\n",
    "JSON": TRIANGLE.to_json(),
    "points": "0 0\n2 0\n0 1\n",
    "points under a title": "n=3\nx;y\n0;0\n2,0;0\n0;1\n",
    "points with an index": ",x,y\n0,0,0\n1,2,0\n2,0,1\n",
    "points with a column t": "t,y\n0,0\n2,0\n0,1\n",
    "ine": "3 sides\nbegin\n3 3 rational\n0 1 0\n0 0 1\n1 -1/2 -1\nend\nminimize\n0 1 1\n",
    "nonnegative": "H-representation\nnonnegative\nbegin\n1 3 real\n2.0 -1 -2E0\nend\n",
    "lrs output": "*lrs\nV-representation\nbegin\n***** 3 rational\n1 0 0\n1 2 0\n2 0 2\nend\n",
}


@pytest.mark.parametrize("text", TRIANGLES.values(), ids=TRIANGLES)
def test_every_text_format_gives_the_same_set(text):
    assert_same(vk.read_set(saved(text)), TRIANGLE)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("linearity 1 1\nbegin\n2 3 integer\n0 1 -1\n1 -1 0\nend", "x = y; x <= 1"),
        ("V-representation\nbegin\n2 3 integer\n0 1 0\n0 0 1\nend", "x >= 0; y >= 0"),
        ("V-representation\nbegin\n2 3 integer\n1 0 1\n0 1 0\nend\nlinearity 1 2", "y = 1"),
    ],
)
def test_cdd_files_hold_equations_rays_and_lines(text, expected):
    assert_same(vk.read_set(saved(text)), vk.parse_set(expected, ("x", "y")))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing\n", "holds no set"),
        ("Limits for run 2\nx <= 1\n", "set.ext: "),
        ("x 1\ny 2\nx + y <= 1\nz 3\n", "set.ext: "),
        ("[[0, 1, 2], [3, 4, 5]]", "set.ext: "),
        pytest.param("[" * 100_000, "set.ext", id="deep nesting"),
        ("a1,a2,b\n1,0,1\n0,1,1\n", "list constraints"),
        ("name,min,max\nx,0,1\ny,0,2\n", "list constraints"),
        ("x,y\n0,0\n1,\n2,2\n", r"line 3: column 'y' is empty. Fill it in\."),
        ("begin\n1 3 integer\n1 0 0\nend\n", "V-representation"),
        ("V-representation\nbegin\n***** 3 rational\n1 0 0\n", "cut short"),
        ("begin\n999999999999 3 integer\n1 0 0\nend\n", "cut short"),
        ("begin\n0 999999999999 integer\nend\n", "limit"),
        ("begin\n1 3 rational\n1 1/0 0\nend\n", "row 1: '1/0'"),
        ("linearity 1 2\nbegin\n1 3 integer\n1 0 0\nend\n", "linearity"),
    ],
)
def test_what_could_pass_for_another_set_is_refused(text, message):
    with pytest.raises(vk.ViakappaError, match=message):
        vk.read_set(saved(text, "set.ext"))


def test_a_column_like_time_is_a_coordinate_unless_the_data_lack_it():
    path = saved("t,x\n0,5\n1,7\n2,6\n")
    with pytest.warns(vk.ViakappaWarning, match="'t' is taken as a coordinate"):
        assert vk.read_set(path).components == ("t", "x")
    assert as_set(path, ["x", "t"], "within").dimension == 2
    with pytest.warns(vk.ViakappaWarning, match="left out column 't'"):
        assert as_set(path, ["x"], "within").components == ("x",)


def test_a_tables_names_are_matched_in_any_order_and_case():
    run = vk.read_landmarks(saved("x,y\n1.5,0.1\n0.1,0.1\n", "run.csv"))
    assert vk.check_viability(run, saved("Y,X\n0,0\n0,2\n1,0\n"))


@pytest.mark.parametrize("ending", ["npz", "mat"])
@pytest.mark.parametrize(
    "arrays",
    [
        {"A": [[-1, 0], [0, -1], [1, 2]], "b": [0, 0, 2]},
        {"A": [[1, 2]], "b": [2], "Aeq": np.empty((0, 0)), "lb": [0, 0]},
        {"A_ub": [[1, 2]], "b_ub": [2], "lb": 0},
        {"V": TRIANGLE.points},
        {"corners": TRIANGLE.points},
        {"u": [0, 2, 0], "v": [0, 0, 1]},
    ],
)
def test_arrays_are_known_by_their_names(ending, arrays):
    np.savez("set.npz", **arrays)
    scipy.io.savemat("set.mat", arrays)
    assert_same(vk.read_set(f"set.{ending}"), TRIANGLE)


def test_inequalities_under_other_names_are_not_taken_for_points():
    np.savez("set.npz", H=np.eye(3), h=np.ones(3))
    with pytest.raises(vk.ViakappaError, match="Call them A and b"):
        vk.read_set("set.npz")


ENDINGS = [".json", ".txt", ".ine", ".ext", ".npz", ".mat", ".csv"]
BOUNDED = {
    "hull": TRIANGLE,
    "odd names": vk.Box([0, 1 / 3], [2, 1], components=["cost $ <= 5", "=é, #1"]),
    "flat": vk.parse_set("x + y = 1; 0 <= x <= 1"),
}
OTHERS = {
    "half-plane": vk.parse_set("-x + y <= 0.5"),
    "plane": vk.Box([-np.inf] * 2, [np.inf] * 2),
    "empty": vk.parse_set("x + y <= 0; x + y >= 1"),
}


@pytest.mark.parametrize(
    ("name", "ending"),
    [(name, ending) for name in BOUNDED for ending in ENDINGS]
    + [(name, ending) for name in OTHERS for ending in ENDINGS[:-1]],
)
def test_a_written_set_is_read_back_the_same(name, ending):
    region = (BOUNDED | OTHERS)[name]
    vk.write_set(region, "set" + ending)
    found = vk.read_set("set" + ending)
    assert_same(found, region)
    assert (found.components or ("x0", "x1")) == (region.components or ("x0", "x1"))


@pytest.mark.parametrize(
    ("region", "name"),
    [(vk.Ball([0, 0], 1), "a.ine"), (OTHERS["half-plane"], "a.csv"), (TRIANGLE, "a.png")],
)
def test_a_format_that_cannot_hold_the_set_leaves_no_file(folder, region, name):
    with pytest.raises(vk.ViakappaError):
        vk.write_set(region, name)
    assert not list(folder.iterdir())


LINES = ["begin", "end", "V-representation", "linearity 1 1", "1 3 real", "***** 3 real", "1 0 2"]
LINES += [
    "0 1/2 nan",
    "x <= 1",
    "t,x",
    "1,2",
    '{"kind": 1}',
    "# components: [1]",
    "begin 0 2 a end",
]


@settings(max_examples=150)
@given(st.lists(st.sampled_from(LINES), max_size=6))
def test_any_text_gives_a_set_or_our_error(lines):
    quiet = warnings.catch_warnings(action="ignore", category=vk.ViakappaWarning)
    with quiet, contextlib.suppress(vk.ViakappaError):
        assert isinstance(vk.read_set(saved("\n".join(lines))), vk.ConvexSet)
