"""Inequality text to a `Polytope`. The text is parsed, never evaluated."""

import itertools
import math
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from viakappa.arguments import Floats
from viakappa.errors import InputError, LimitError, warn
from viakappa.names import PLAIN_NAME, Alphabetical, component_names, position_of
from viakappa.sets.polytope import Polytope

_SPELLINGS = {
    **dict.fromkeys(["≤", "⩽", "≦", "=<"], "<="),
    **dict.fromkeys(["≥", "⩾", "≧", "=>"], ">="),
    **dict.fromkeys("−–", "-"),
    **dict.fromkeys("×·⋅", "*"),
    **dict.fromkeys(["\n", "\r", ",", "&", "&&", "and"], ";"),
    "==": "=",
    "**": "^",
    "∞": "inf",
    "π": "pi",
}
_TOKEN = re.compile(
    rf"""(?P<skip>[^\S\r\n]+|\#[^\r\n]*)
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
    |(?P<name>{PLAIN_NAME})
    |(?P<quoted>"(?:[^"]|"")*"|'[^']*'|`[^`]*`)
    |(?P<sign><=|>=|=<|=>|==|!=|&&|\*\*|[\s\S])""",
    re.VERBOSE,
)
_RELATIONS = ("<=", ">=", "=", "<", ">")
_MOST_ABS = 12

#: Exact coefficients by name; the constant term has the name "".
Linear = dict[str, Fraction]


def parse_set(text: str, components: Sequence[str] | None = None) -> Polytope:
    """The polytope that some linear inequalities describe.

    Parameters
    ----------
    text : str
        Constraints, separated by ``;`` or line ends. They may be chained (``0 <= x <= 1``), have
        terms on both sides, and use ``abs`` on the smaller side. ``#`` starts a comment. Put
        quotes around a name that is not a plain word.
    components : sequence of str, optional
        The set's coordinates. The default is the names in the text, in alphabetical order.

    Returns
    -------
    Polytope
        With named components. The text is parsed, and never run as code.

    Examples
    --------
    >>> import viakappa as vk
    >>> print(vk.parse_set("abs(x - 1) <= 2; 2y ≥ x"))
    x <= 3; x >= -1; 0.5*x - y <= 0
    """
    if not isinstance(text, str):
        raise InputError(f"parse_set takes text such as 'x + y <= 1', but got {text!r}.")
    known = None if components is None else component_names(components)
    parser = _Parser(text, known)
    try:
        rows, planes = parser.constraints()
    except RecursionError:
        raise LimitError("The inequalities nest too deeply. Multiply the brackets out.") from None
    names = known or tuple(sorted(parser.names, key=_natural))
    if not known and names != tuple(parser.names):
        names = Alphabetical(names)
    if not parser.names:
        raise InputError(f"{text[:60]!r} constrains no component. Write, say, 'x + y <= 1'.")
    if parser.strict:
        warn("Sets are closed, so the strict < and > in this text are read as <= and >=.")
    return Polytope(*_matrices(rows, names), *_matrices(planes, names), components=names)


def _matrices(expressions: list[Linear], names: Sequence[str]) -> tuple[Floats, Floats]:
    """The coefficients, and the constants moved to the other side."""
    for value in (value for expression in expressions for value in expression.values()):
        if value and not math.ulp(0.0) <= abs(value) <= sys.float_info.max:
            raise InputError(
                "A number in the inequalities is beyond the range of floating point. Rescale them."
            )
    table = np.array([[float(row.get(name, 0)) for name in (*names, "")] for row in expressions])
    table = table.reshape(-1, len(names) + 1)
    return table[:, :-1], 0.0 - table[:, -1]


@dataclass(frozen=True)
class _Term:
    """linear + Σ factor · |inner|, or ±∞ if `infinite` is ±1."""

    linear: Linear
    absolutes: tuple[tuple[Fraction, Linear], ...] = ()
    infinite: int = 0

    @property
    def constant(self) -> Fraction | None:
        plain = not self.absolutes and not self.infinite and set(self.linear) <= {""}
        return self.linear.get("", Fraction(0)) if plain else None

    def times(self, factor: Fraction | int) -> "_Term":
        return _Term(
            {name: factor * value for name, value in self.linear.items()},
            tuple((factor * weight, inner) for weight, inner in self.absolutes),
            self.infinite * (1 if factor > 0 else -1),
        )

    def plus(self, other: "_Term") -> "_Term":
        linear = dict(self.linear)
        for name, value in other.linear.items():
            linear[name] = linear.get(name, 0) + value
        return _Term(linear, self.absolutes + other.absolutes, self.infinite or other.infinite)


class _Parser:
    """Recursive descent, in exact rational arithmetic."""

    def __init__(self, text: str, known: Sequence[str] | None) -> None:
        self._text, self._known = text, known
        self._tokens = [match for match in _TOKEN.finditer(text) if match.lastgroup != "skip"]
        self._at = self._start = self._bars = 0
        #: In the order of their first use.
        self.names: dict[str, None] = {}
        self.strict = False

    def constraints(self) -> tuple[list[Linear], list[Linear]]:
        """The expressions that must be at most 0, and those that must be 0."""
        rows: list[Linear] = []
        planes: list[Linear] = []
        while self._at < len(self._tokens):
            if self._accept(";"):
                continue
            self._start = self._at
            left = self._sum()
            if self._peek() not in _RELATIONS:
                raise self._unexpected("<=, >= or =")
            senses = set()
            while relation := self._accept(*_RELATIONS):
                senses.add(relation[0])
                if senses >= {"<", ">"}:
                    raise self._error("chains <= with >=. Put ';' between constraints")
                right = self._sum()
                self.strict |= relation in ("<", ">")
                excess = self._added(left, right.times(-1)).times(-1 if ">" in relation else 1)
                equal = relation == "="
                (planes if equal else rows).extend(self._expanded(excess, equal))
                left = right
            if self._peek() != ";" or self._decimal_comma():
                raise self._unexpected("';' between constraints, and '.' in numbers")
        return rows, planes

    def _expanded(self, excess: _Term, equal: bool) -> list[Linear]:
        """excess ≤ 0 as one linear row for each choice of signs in its absolute values."""
        if excess.infinite:
            return [] if excess.infinite < 0 and not equal else [{"": Fraction(1)}]
        if any(equal or weight < 0 for weight, _ in excess.absolutes):
            raise self._error("is not convex. abs may stand only on the smaller side of <=")
        if len(excess.absolutes) > _MOST_ABS:
            raise LimitError(f"One constraint may hold at most {_MOST_ABS} abs terms. Use a Hull.")
        rows = []
        for signs in itertools.product((1, -1), repeat=len(excess.absolutes)):
            row = _Term(excess.linear)
            for sign, (weight, inner) in zip(signs, excess.absolutes, strict=True):
                row = row.plus(_Term(inner).times(sign * weight))
            rows.append(row.linear)
        return rows

    def _sum(self) -> _Term:
        total = self._product()
        while sign := self._accept("+", "-"):
            total = self._added(total, self._product().times(-1 if sign == "-" else 1))
        return total

    def _added(self, first: _Term, second: _Term) -> _Term:
        if first.infinite * second.infinite < 0:
            raise self._error("sets inf against inf, which has no value")
        return first.plus(second)

    def _product(self) -> _Term:
        first = self._at
        value = self._power()
        while (sign := self._accept("*", "/")) or self._implied_product():
            other = self._power()
            if sign == "/" and other.constant == 0:
                raise self._error("divides by zero")
            if (value.infinite or other.infinite) and 0 in (value.constant, other.constant):
                raise self._error("multiplies inf by 0, which has no value")
            if other.constant is not None:
                value = value.times(1 / other.constant if sign == "/" else other.constant)
            elif value.constant is not None and sign != "/":
                value = other.times(value.constant)
            else:
                raise self._nonlinear(first)
        return value

    def _power(self) -> _Term:
        if sign := self._accept("+", "-"):
            return self._power().times(-1 if sign == "-" else 1)
        first = self._at
        base = self._atom()
        if not self._accept("^"):
            return base
        exponent = self._power().constant
        if base.constant is None or exponent is None:
            raise self._nonlinear(first)
        try:
            return _Term({"": Fraction(math.pow(base.constant, exponent))})
        except (OverflowError, ValueError):
            raise self._error("has a power that is not a finite real number") from None

    def _atom(self) -> _Term:
        first = self._at
        if self._accept("("):
            return self._closed_by(")")
        if self._accept("|"):
            self._bars += 1
            inner = self._closed_by("|")
            self._bars -= 1
            return self._absolute(inner, first)
        kind, word = self._kind(), self._peek()
        if kind not in ("number", "name", "quoted") and word != "inf":
            raise self._unexpected("a number or a name")
        self._at += 1
        if kind == "number":
            return self._number(word.replace("−", "-"))
        if kind == "quoted":
            return self._variable(word[1:-1].replace('""', '"'))
        if self._accept("("):
            if word != "abs":
                raise self._error(f"uses the function {word!r}, but the only one allowed is abs")
            return self._absolute(self._closed_by(")"), first)
        if word in ("inf", "pi") and word not in (self._known or ()):
            return _Term({}, infinite=1) if word == "inf" else _Term({"": Fraction(math.pi)})
        if word.lower() == "nan" and word not in (self._known or ()):
            raise self._error("has NaN. Give a number, or inf for no bound")
        if re.search("[²³]", word) and word not in (self._known or ()):
            raise self._nonlinear(first)
        return self._variable(word)

    def _number(self, word: str) -> _Term:
        digits, _, exponent = word.lower().partition("e")
        if len(word) > 400 or abs(int(exponent or 0)) > 400:
            raise self._error("has a number beyond the range of floating point")
        # If there is a component E, then "2E+3I" may mean 2000 I or 2 E + 3 I, so it is refused.
        # "1E+3" is taken for a number, since nobody writes 1E for E.
        tail = word[len(digits) :]
        name = tail[:1] if exponent[:1] in ("+", "-") else tail
        if digits != "1" and name in (self._known or ()):
            raise self._error(
                f"has {word!r}, which may be one number or a multiple of {name}. Write "
                f"{digits}*{tail} or {digits}{tail.swapcase()}"
            )
        return _Term({"": Fraction(word)})

    def _variable(self, name: str) -> _Term:
        if not name:
            raise self._error("has an empty name")
        name = self._known[position_of(name, self._known)] if self._known else name
        self.names[name] = None
        return _Term({name: Fraction(1)})

    def _absolute(self, inner: _Term, first: int) -> _Term:
        if inner.constant is not None:
            return _Term({"": abs(inner.constant)})
        if inner.absolutes or inner.infinite:
            raise self._nonlinear(first)
        return _Term({}, ((Fraction(1), inner.linear),))

    def _closed_by(self, bracket: str) -> _Term:
        inner = self._sum()
        if not self._accept(bracket):
            raise self._unexpected(repr(bracket))
        return inner

    def _implied_product(self) -> bool:
        opens = self._peek() == "(" or (self._peek() == "|" and not self._bars)
        return opens or self._kind() in ("name", "quoted")

    def _decimal_comma(self) -> bool:
        position = self._tokens[self._at].start() if self._at < len(self._tokens) else 0
        return position > 0 and bool(re.match(r"\d,\d", self._text[position - 1 : position + 2]))

    def _peek(self) -> str:
        word = self._tokens[self._at].group() if self._at < len(self._tokens) else ";"
        is_component = word in (self._known or ()) and word.isalpha()
        return word if is_component else _SPELLINGS.get(word, word)

    def _kind(self) -> str | None:
        return None if self._peek() == ";" else self._tokens[self._at].lastgroup

    def _accept(self, *words: str) -> str | None:
        word = self._peek()
        if word not in words:
            return None
        self._at += 1
        return word

    def _between(self, first: int, last: int) -> str:
        last = min(max(last, first + 1), len(self._tokens))
        return self._text[self._tokens[first].start() : self._tokens[last - 1].end()][:80]

    def _error(self, complaint: str) -> InputError:
        while self._peek() != ";" or self._decimal_comma():
            self._at += 1
        return InputError(f"The constraint {self._between(self._start, self._at)!r} {complaint}.")

    def _unexpected(self, wanted: str) -> InputError:
        ended = self._peek() == ";" and not self._decimal_comma()
        found = "ends" if ended else f"has {self._tokens[self._at].group()!r}"
        return self._error(f"{found} where it needs {wanted}")

    def _nonlinear(self, first: int) -> InputError:
        return self._error(
            f"has the nonlinear term {self._between(first, self._at)!r}. Text describes flat faces "
            "only; for a curved set, use vk.Ball or vk.Ellipsoid"
        )


def _natural(name: str) -> list[tuple[int, str]]:
    """A sort key that puts x2 before x10."""
    return [(int(run), "") if run.isdecimal() else (-1, run) for run in re.split(r"(\d+)", name)]
