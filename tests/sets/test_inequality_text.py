"""Inequality text is parsed, never evaluated."""

import numpy as np
import pytest

import viakappa as vk
from viakappa.errors import InputError, ViakappaWarning


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("x + 2*y <= 1", [(1, 2, 1)]),
        ("0 <= x <= 1", [(-1, 0, 0), (1, 0, 1)]),
        ("2x ≥ y − 3", [(-2, 1, 3)]),
        ("x + 1 ≤ 2(y - x)", [(3, -2, -1)]),
        ("abs(x - 1) <= 2", [(1, 0, 3), (-1, 0, 1)]),
        ("|x| + |y| <= 1", [(1, 1, 1), (1, -1, 1), (-1, 1, 1), (-1, -1, 1)]),
        ("x/4 <= 10^2  # a comment\ny <= 1e-3", [(0.25, 0, 100), (0, 1, 0.001)]),
        ("0.1x + 0.2x - 0.3x + y <= 1", [(0, 1, 1)]),
        ("-inf <= x <= 1 and 'y' <= inf", [(1, 0, 1)]),
    ],
)
def test_text_gives_its_rows(text, rows):
    polytope = vk.parse_set(text, ("x", "y"))
    assert list(map(tuple, np.column_stack([polytope.A, polytope.b]).tolist())) == rows


def test_an_equals_sign_gives_an_equality():
    line = vk.parse_set("x + y = 1")
    assert (line.A_eq.tolist(), line.b_eq.tolist()) == ([[1, 1]], [1])


def test_names_are_in_natural_order_by_default():
    assert vk.parse_set("x10 + x2 <= a").components == ("a", "x2", "x10")


def test_a_strict_inequality_is_closed_with_a_warning():
    with pytest.warns(ViakappaWarning, match="closed"):
        assert vk.parse_set("x < 1").contains([1])


def test_printed_text_parses_to_the_same_set():
    polytope = vk.parse_set('x - 0.5"sea level" <= 3; x = 2')
    assert vk.parse_set(str(polytope)) <= polytope <= vk.parse_set(str(polytope))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("z <= 1", "'z'"),
        ("x*y <= 1", r"not convex by any rule, because of the term 'x\*y'"),
        ("x^2 >= 1", r"term 'x\^2'"),
        ("1/x <= 1", "term '1/x'"),
        ("sin(x) <= 1", "term 'sin"),
        ("__import__('os') <= 1", "function '__import__'"),
        ("abs(x) >= 1", "not convex"),
        ("x != 1", "'!='"),
        ("x + y", "ends"),
        ("(x <= 1", r"'\)'"),
        ("x <= 0,5", "'.' in numbers"),
        ("x/0 <= 1", "divides by zero"),
        ("", "no component"),
        ("(" * 2000 + "x", "too deeply"),
        ("x <= 1e999", "range"),
        ("1e-350x <= -1e-350", "range"),
        ("x <= inf - inf", "no value"),
        ("x <= 0*inf", "no value"),
        ("x <= 1 y >= 0", "chains <= with >="),
    ],
)
def test_bad_text_is_refused_by_name(text, complaint):
    with pytest.raises(InputError, match=complaint):
        vk.parse_set(text, ("x", "y"))


def test_nan_is_not_taken_for_a_name():
    with pytest.raises(InputError, match="NaN"):
        vk.parse_set("x <= nan")


def test_a_component_that_looks_like_an_exponent_is_not_swallowed():
    with pytest.raises(InputError, match="multiple of E"):
        vk.parse_set("2E+3I <= 1", ("E", "I"))
    assert vk.parse_set("2E + 3I <= 2e-3", ("E", "I")).A.tolist() == [[2, 3]]
    assert vk.parse_set("e <= 1e-3", ("e",)).b.tolist() == [0.001]
