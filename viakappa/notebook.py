"""How results look in a notebook. Whatever text is given stays text."""

import html
from collections.abc import Mapping, Sequence

_COLOURS = {"yes": "#009E73", "no": "#D55E00", "undecided": "#E69F00", "": "#999999"}
_MOODS = {"viable": "yes", "proved": "yes", "violated": "no", "refuted": "no"}


def card(text: object, verdict: str = "", *markup: str) -> str:
    """A sentence and some markup of our own, beside a bar in the verdict's colour."""
    colour = _COLOURS[_MOODS.get(verdict, verdict)]
    # Those classes keep MathJax from reading a $ in a name as the start of a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore" style="border-left: 4px solid {colour}; '
        f'padding-left: 0.8em"><p>{html.escape(str(text))}</p>{"".join(markup)}</div>'
    )


def table(rows: Sequence[Sequence[object]]) -> str:
    """The first row is the heading."""
    tags = ["th", *["td"] * (len(rows) - 1)]
    cells = (
        "".join(f'<{tag} style="text-align: left">{html.escape(str(cell))}</{tag}>' for cell in row)
        for tag, row in zip(tags, rows, strict=True)
    )
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table>"


def facts(values: Mapping[str, object]) -> str:
    """Values under their names; nothing if there are none."""
    return table([list(values), list(values.values())]) if values else ""
