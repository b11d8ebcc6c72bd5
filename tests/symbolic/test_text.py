"""The parser reads an expression as Python would, and points at what it cannot read."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from viakappa.errors import LimitError
from viakappa.symbolic.text import tokens
from viakappa.symbolic.text.meaning import interpret
from viakappa.symbolic.text.parser import DEEPEST, Parser
from viakappa.symbolic.text.tokens import TextError

VALUES = {"x": 0.75, "y": 2.5}
FORMS = ["{} + {}", "{} - {}", "{} * {}", "{} / y - {}", "-{} * ({})", "max({}, {})"]
FORMS += ["y ** -sin({}) * {}", "hypot({}, {}) ** 2"]


def value_of(text):
    parser = Parser(text)
    tree = parser.expression()
    assert parser.ended
    return interpret(
        tree,
        lambda leaf: VALUES.get(leaf.word, float(leaf.value)),
        lambda _, operation, args: operation.function(*args),
    )


@given(
    st.recursive(
        st.sampled_from(["x", "y", "2", "0.5", "1e-1"]),
        lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner),
        max_leaves=8,
    )
)
def test_precedence_is_that_of_python(text):
    assert value_of(text) == pytest.approx(eval(text, vars(math) | VALUES))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2^3^2", 512),
        ("−2y²", -12.5),
        ("(y − 0.5)³·x", 6),
        ("2|x - 1|", 0.5),
        ("min(3, y, 4)", 2.5),
    ],
)
def test_what_people_paste_is_read(text, value):
    assert value_of(text) == value


@pytest.mark.parametrize(
    ("text", "place", "complaint"),
    [
        ("x + * 2", "*", "needs a number"),
        ("1 + sqr(x)", "sqr(x)", "Did you mean 'sqrt'"),
        ("1 + exp(x, y)", "exp(x, y)", "2 arguments, but it takes 1"),
        ("max(x, 0,5)", ",", "'.' in numbers"),
    ],
)
def test_an_error_has_its_place(text, place, complaint):
    with pytest.raises(TextError, match=complaint) as caught:
        value_of(text)
    assert text[caught.value.start : caught.value.end] == place


def test_depth_and_length_are_limited(monkeypatch):
    assert value_of("(" * DEEPEST + "x" + ")" * DEEPEST) == 0.75
    assert value_of("+".join("x" * 4000)) == 3000
    with pytest.raises(LimitError, match="too deeply"):
        value_of("-" * (DEEPEST + 1) + "x")
    monkeypatch.setattr(tokens, "MOST_CHARACTERS", 4)
    with pytest.raises(LimitError, match="4 characters"):
        value_of("x + y")
