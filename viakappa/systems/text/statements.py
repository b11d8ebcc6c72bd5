"""What each statement of a model declares."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from viakappa.errors import InputError, suggestion
from viakappa.names import PLAIN_NAME as _NAME
from viakappa.names import find
from viakappa.systems.text.lines import Line, statements_of

#: What stands before the "=", by the kind of thing that it defines.
_HEADS = {
    "rate": rf"(?P<name>{_NAME})\s*['′’]|d(?P<other>{_NAME})\s*/\s*dt",
    "step": rf"(?P<name>{_NAME})\s*(?:\(\s*t\s*\+\s*1\s*\)|\[\s*(?P<index>{_NAME})\s*\+\s*1\s*\])",
    "start": rf"(?P<name>{_NAME})\s*(?:\(\s*0\s*\)|\[\s*0\s*\])",
    "function": rf"(?P<name>{_NAME})\s*\(\s*(?P<arguments>{_NAME}(?:\s*,\s*{_NAME})*)\s*\)",
    "quantity": rf"!?\s*(?P<name>{_NAME})",
}
#: A keyword may be cut short, down to its first letter. The first that fits is meant.
_LISTS = {"parameters": "parameter", "params": "parameter", "initial": "start", "numbers": "number"}
_IGNORED = ("auxiliary", "bdry", "bndry", "boundary", "set", "only")
_REFUSED = (
    "global",
    "wiener",
    "markov",
    "table",
    "tabular",
    "volterra",
    "special",
    "solve",
    "export",
    "options",
)
_FEATURES = {
    r"\[[^]]*\.\.": "arrays",
    r"\bint\s*[{\[]": "volterra integrals",
    r"^0\s*=": "algebraic equations (solv)",
}
_ITEM = re.compile(rf"[\s,]*({_NAME})(?:\s*=\s*([^\s,]+))?[\s,]*")


class Definition(NamedTuple):
    """A name, and the part of a line that gives its formula."""

    kind: str
    name: str
    line: Line
    start: int
    end: int
    arguments: tuple[str, ...] = ()


@dataclass
class Declarations:
    """All that a text says, with its formulas yet to be read.

    Attributes
    ----------
    names
        The components, parameters, numbers and quantities, in the order of the text.
    starts, options
        The last that is given for each name.
    counter
        The n of x[n+1].
    """

    names: dict[str, Definition] = field(default_factory=dict)
    functions: dict[str, Definition] = field(default_factory=dict)
    starts: dict[str, Definition] = field(default_factory=dict)
    options: dict[str, Definition] = field(default_factory=dict)
    counter: str = "t"

    def of_kind(self, *kinds: str) -> list[Definition]:
        """Those of the names."""
        return [each for each in self.names.values() if each.kind in kinds]

    def add(self, new: Definition) -> None:
        """Note a definition. A name has only one."""
        table = {"function": self.functions, "start": self.starts}.get(new.kind, self.names)
        if new.kind != "start" and (new.name in table or new.name == "t"):
            what = (
                "the time" if new.name == "t" else f"defined on line {table[new.name].line.number}"
            )
            at = new.line.text.rfind(new.name, 0, new.start)
            complaint = f"defines {new.name}, which is already {what}. Choose another name"
            raise new.line.error(complaint, at, at + len(new.name))
        table.pop(new.name, None)
        table[new.name] = new


def declarations_of(text: str) -> Declarations:
    """Read every statement."""
    found = Declarations()
    for line in statements_of(text):
        if line.text.startswith("@"):
            for item in re.finditer(r"(\w+)\s*=\s*([^\s,]+)", line.text):
                name = "meth" if item[1].lower().startswith("meth") else item[1].lower()
                found.options[name] = Definition("option", name, line, *item.span(2))
        elif keyword := re.match(r"([A-Za-z]+)\s+(?=[^\s=('′’\[/])", line.text):
            _read_list(line, keyword, found)
        else:
            _read_definition(line, found)
    components = [each.name for each in found.of_kind("rate", "step")]
    if not components:
        raise InputError("The model has no equation. Write one as x' = -x, or x(t+1) = x/2.")
    starts, found.starts = found.starts, {}
    for name, start in starts.items():
        if (at := find(name, components)) is None:
            complaint = f"gives a start to {name}, which has no equation."
            raise start.line.error(complaint + suggestion(name, components), start.start, start.end)
        found.starts[components[at]] = start
    return found


def _refuse_features(line: Line) -> None:
    for pattern, feature in _FEATURES.items():
        if match := re.search(pattern, line.text, re.IGNORECASE):
            raise line.unsupported(feature, *match.span())


def _read_list(line: Line, keyword: re.Match[str], found: Declarations) -> None:
    known = [*_LISTS, *_IGNORED, *_REFUSED]
    word = next((each for each in known if each.startswith(keyword[1].lower())), None)
    if word is None:
        complaint = (
            f"starts with {keyword[1]!r}, which is no keyword.{suggestion(keyword[1], known)}"
        )
        raise line.error(complaint, *keyword.span(1))
    if word in _REFUSED:
        raise line.unsupported(word, *keyword.span(1))
    if word in _IGNORED:
        return
    _refuse_features(line)
    at = keyword.end()
    while at < len(line.text):
        if (item := _ITEM.match(line.text, at)) is None:
            raise line.error("needs NAME=NUMBER here, with a point for decimals", at)
        # A name without a value stands for 0.
        span, at = item.span(2) if item[2] else (item.end(1),) * 2, item.end()
        found.add(Definition(_LISTS[word], item[1], line, *span))


def _read_definition(line: Line, found: Declarations) -> None:
    _refuse_features(line)
    head, equals, formula = line.text.partition("=")
    for kind, pattern in _HEADS.items():
        if (
            equals
            and formula.strip()
            and (match := re.fullmatch(pattern, head.strip(), re.IGNORECASE))
        ):
            parts = {key: value for key, value in match.groupdict().items() if value}
            found.counter = parts.get("index", found.counter)
            arguments = tuple(re.findall(_NAME, parts.get("arguments", "")))
            if len(set(arguments)) < len(arguments):
                raise line.error("has an argument twice", 0, len(head))
            name = parts.get("name") or parts["other"]
            return found.add(Definition(kind, name, line, len(head) + 1, len(line.text), arguments))
    raise line.error(
        "is not understood. Write x' = …, dx/dt = …, x(t+1) = …, f(x) = …, a = … or par a=1; for a "
        "second derivative, add a component",
        0,
        len(head.rstrip()),
    )
