"""Curved text means what Python computes from it, and what is accepted is convex."""

import pickle

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import viakappa as vk
from viakappa.errors import InputError, LimitError
from viakappa.sets import internals

XY = ("x", "y")
NUMPY = vars(np) | {"max": np.maximum, "min": np.minimum}
CATCH = "x^2 + y^2 <= 9; x*y >= 0.1; x >= 0; y >= 0"
TEXTS = [
    CATCH,
    "x^2 <= y",
    "x^4 + abs(y) <= 1",
    "sqrt(x^2 - 2*x*y + y^2 + (x - 1)^2) <= 1 + y/2",
    "exp(x) + 2^y <= 3",
    "log(x) >= y",
    "log10(4 - x^2 - y^2) >= 0",
    "sqrt(x*(2 - x)) >= abs(y)",
    "x^0.3 * y^0.7 >= 1",
    "x^1.5 <= y",
    "x^3 <= y; x >= 0",
    "1/x <= y; x >= 0",
    "x*y <= -1; x >= 0; y <= 0",
    "(x + 1)*sqrt(y) >= 1; x >= -1",
    "x*y >= 4; (x - 2)^2 + (y - 2)^2 <= 1",
    "max(x^2, exp(y))^3 <= min(x + 2, 3 - y)",
]


def by_python(text, points):
    names = NUMPY | dict(zip(XY, points.T, strict=True))
    with np.errstate(all="ignore"):
        return np.all([eval(each.replace("^", "**"), names) for each in text.split(";")], axis=0)


def cloud(n, seed=0):
    return np.random.default_rng(seed).uniform(-3, 3, (n, 2))


@pytest.mark.parametrize("text", TEXTS)
def test_a_curved_set_is_what_its_text_says(text):
    region, points = vk.parse_set(text, XY), cloud(400)
    inside, margins = by_python(text, points), region.margin(points)
    assert 0 < inside.sum() < len(points)
    assert (region.contains(points) == inside).all()
    assert ((margins >= 0) == inside).all()
    # The margin is concave, and never more than the distance to a point on the other side.
    middles = region.margin((points[1:] + points[:-1]) / 2)
    assert (middles >= (margins[1:] + margins[:-1]) / 2 - 1e-12).all()
    gaps = np.linalg.norm(points[inside][:, None] - points[~inside], axis=-1)
    assert (margins[inside] <= gaps.min(axis=1)).all()
    assert (-margins[~inside] <= gaps.min(axis=0)).all()
    proof = region.certificate(outside := points[~inside][0])
    assert (points[inside] @ proof.normal).max() <= proof.offset < outside @ proof.normal


FORMS = ["{} + {}", "{} - {}", "({})*({})", "({})/({})", "max({}, {})", "min({}, {})"]
FORMS += ["({})^2", "({})^3", "({})^0.5", "({})^1.5", "({})^-1", "-({})"]
FORMS += ["sqrt({})", "log({})", "exp({})", "abs({})", "sqrt(({})^2 + ({})^2)"]
EXPRESSIONS = st.recursive(
    st.sampled_from(["x", "y", "x - y", "y + 1", "2.0", "1 - x^2"]),
    lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner),
    max_leaves=4,
)


@settings(max_examples=150)
@given(EXPRESSIONS, st.sampled_from(["<= 1", ">= 0.5", "<= y", ">= x"]), st.booleans())
@example("abs(x^2 - 2)", "<= 1", False)
def test_whatever_is_accepted_is_convex(expression, bound, signed):
    text = f"{expression} + 0*x {bound}" + ("; x >= 0; y >= 0" if signed else "")
    try:
        region = vk.parse_set(text, XY)
    except InputError:
        return
    points = cloud(1000)
    inside = by_python(text, points)
    assert (region.contains(points, tol=0) == inside).all()
    assert by_python(text, (points[inside][1:] + points[inside][:-1]) / 2).all()


@pytest.mark.parametrize(
    ("text", "term"),
    [
        ("x*y >= 0.1", "x*y"),
        ("x*y >= 0.1; x >= -1e-9; y >= 0; x <= 1e12", "x*y"),
        ("min(x, 2)*y >= 1; x >= -1; y >= 0", "min(x, 2)*y"),
        ("x*y <= 1; x >= 0; y >= 0", "x*y"),
        ("x*y >= x + y; x >= 0; y >= 0", "x*y"),
        ("x/y >= 1; x >= 0; y >= 0", "x/y"),
        ("x*(y^2 + 1) >= 1; x >= 0", "y^2"),
        ("x^2 + 2.000000000000000000001*x*y + y^2 <= 1", "2.000000000000000000001*x*y"),
        ("x^2 + x*y <= 1", "x*y"),
        ("x^2 - y^2 <= 1", "y^2"),
        ("x^3 <= y", "x^3"),
        ("x^0.6 * y^0.6 >= x + 1", "x^0.6 * y^0.6"),
        ("x^1.5 * y^1.5 <= 1", "x^1.5 * y^1.5"),
        ("x^0.3 <= y", "x^0.3"),
        ("(x^2 - 1)^2 <= y", "(x^2 - 1)^2"),
        ("sqrt(x^2 - 1) <= y", "sqrt(x^2 - 1)"),
        ("sqrt(x^2 + y) <= 1", "sqrt(x^2 + y)"),
        ("sqrt(1 + exp(x) - y^4) <= 1", "sqrt(1 + exp(x) - y^4)"),
        ("sqrt(x^2 + 1) >= y", "x^2"),
        ("log(x) <= y", "log(x)"),
        ("log(1 + x^2) >= y", "x^2"),
        ("exp(-x^2) <= y", "x^2"),
        ("y + exp(x) >= 1", "exp(x)"),
        ("min(x, y) <= 1", "min(x, y)"),
        ("1/x >= y; x >= 0", "1/x"),
    ],
)
def test_what_no_rule_shows_is_refused_with_its_term(text, term):
    with pytest.raises(InputError, match="not convex") as caught:
        vk.parse_set(text, XY)
    assert f"the term {term!r}" in str(caught.value)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("x^2 = y", "equality must be linear"),
        ("x^2 <= 0", "strictly inside"),
        ("x^4 + y^4 <= 1; x >= 1", "strictly inside"),
        ("exp(x^2) <= 1 + 1e-14", "strictly inside"),
        ("exp(x) <= y; x >= 720", "strictly inside"),
        ("x^2 <= log(-1)", "'log.-1.', which is not a finite"),
        ("x^2 + inf <= 1", "inf inside"),
        ("x^2000 <= 1", "exponent"),
        ("1e300*(1e300*x^4) <= 1", "range"),
        ("max(x, y) <= sqr(2)", r"'max\(x, y\) <= sqr\(2\)'.*'sqrt'"),
    ],
)
def test_bad_curved_text_is_refused(text, complaint):
    with pytest.raises(InputError, match=complaint):
        vk.parse_set(text, XY)


@pytest.mark.parametrize(
    "text",
    ["x^4 + " + " + ".join(f"abs(x - {i})" for i in range(7)), "x^4" + " + x" * 30_000],
    ids=["faces", "characters"],
)
def test_a_curved_constraint_has_limits(text):
    with pytest.raises(LimitError):
        vk.parse_set(f"{text} <= 1")


def test_text_gives_the_simplest_kind_of_set():
    assert vk.parse_set("hypot(x - 1, y) <= 2") == vk.Ball([1, 0], 2, components=XY)
    oval = vk.Ellipsoid([1, 0], [[0.5, 0.25], [0.25, 0.5]], components=XY)
    assert vk.parse_set("x² + x*y + y² - 2x - y <= 1") == oval
    assert vk.parse_set("max(x, y) <= sqrt(4); x^2 <= inf") == vk.parse_set("x <= 2; y <= 2")
    assert vk.parse_set("x^4 + y^4 <= 1; x + y >= 2").is_empty
    assert vk.parse_set("hypot(x, y) <= -1").is_empty


def test_a_pole_is_outside_from_either_side_of_zero():
    region = vk.parse_set("1/x <= y; x >= 0")
    assert not region.contains([(0.0, 1), (-0.0, 1), (1e-320, 1)]).any()


def test_terms_that_overflow_allow_nothing():
    assert not vk.parse_set("x^2 <= y").contains([(1.3e154, 1), (1e200, 1e300)]).any()


def test_a_needle_is_not_rounded_into_an_ellipsoid():
    needle = vk.parse_set("(x + y)^2 + 1e-14*(x - y)^2 <= 1")
    assert needle.contains([(4.9999e6, -4.9999e6), (5.0001e6, -5.0001e6)]).tolist() == [True, False]


def test_a_slack_is_right_to_within_its_blur():
    _, face = internals.constraints(vk.parse_set("(x - 1e6)^4 + y^4 <= 1"))
    points, row = cloud(200) + face.gauge.center, np.arange(1)
    exact = 1 - np.linalg.norm(points - (1e6, 0), 4, axis=1, keepdims=True)
    assert (np.abs(face.slack(points, 0.0, row) - exact) <= face.blur(0 * points, row)).all()


def test_the_tolerance_is_for_bounded_sets_and_has_no_units():
    for unit in (1e-20, 1.0, 1e20):
        bounded = vk.parse_set(f"(x/{unit})^4 + y^4 <= 1")
        points = [(unit * (1 + step), 0) for step in (0, 1e-10, 1e-8)]
        assert bounded.contains(points).tolist() == [True, True, False]
    endless = vk.parse_set("x*y >= 1e-40; x >= 0; y >= 0")
    assert endless.contains([(1e-20, 1e-20), (1e-20, 0.9e-20)]).tolist() == [True, False]
    near = np.outer(np.linspace(0.5e-16, 0.99e-16, 9), (1, 1))
    assert (vk.parse_set("x*y >= 1e-32; x >= 0; y >= 0").margin(near) < 0).all()
    _, face = internals.constraints(endless)
    assert (
        face.slack(cloud(9), 0.1, np.arange(1)) == face.slack(cloud(9), 0.0, np.arange(1))
    ).all()


def test_the_support_is_a_tight_upper_bound():
    directions = np.array([(1.0, 0.0), (1.0, 2.0), (-3.0, 0.1)])
    exact = np.linalg.norm(directions, 4 / 3, axis=1)
    found = vk.parse_set("x^4 + y^4 <= 1").support(directions)
    assert (exact <= found).all() and (found <= exact + 1e-8).all()
    assert vk.parse_set("x^2 <= y").support([(6, -1), (0, 1)]) == pytest.approx([9, np.inf])
    box = (vk.parse_set("x^2 <= y") & vk.parse_set("y <= x + 6")).bounding_box()
    assert np.allclose([box.lower, box.upper], [(-2, 0), (3, 9)])
    assert vk.parse_set("hypot(x, y) <= z").nearest([2, 0, 0]) == pytest.approx([1, 0, 1], abs=1e-5)


def test_samples_are_uniform():
    points = vk.parse_set("x^2 <= y <= 1").sample(4000, seed=0)
    assert by_python("x^2 <= y", points).all()
    assert points.mean(axis=0) == pytest.approx([0, 0.6], abs=0.03)


def test_a_curved_set_survives_json_pickles_and_files(folder):
    region = vk.parse_set(CATCH.upper() + " # least catch", ("y", "x"))
    for ending in ("json", "txt"):
        vk.write_set(region, f"set.{ending}")
        assert (vk.read_set(f"set.{ending}").margin(cloud(9)) == region.margin(cloud(9))).all()
    for each in (region, region & vk.Ball([0, 0], 2), region.preimage(np.eye(2))):
        assert pickle.loads(pickle.dumps(each)) == each == each.from_json(each.to_json())
