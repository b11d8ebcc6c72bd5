"""What the text in one cell means: a number, a date, or a missing value."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from viakappa.errors import InputError

MISSING = frozenset(
    ["", "NA", "NaN", "nan", "NAN", "-nan", "N/A", "n/a", "<NA>", "NaT", "null", "NULL", "None",
     "-", "--", "–", "—", "?", ".", "#N/A", "#NV", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!"]
)  # fmt: skip

_SIGNS = str.maketrans("−–dD\u00a0\u202f\u2009’", "--ee   '")
_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{3}})+)"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}"
    )
    for mark, group in ((".", ","), (",", "."))
}
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\\.?"
_CLOCK = r"[0-9]{1,3}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?"
_DAY_OR_MONTH_FIRST = r"([0-9]{1,2})([-./])([0-9]{1,2})\2(?:[0-9]{4}|[0-9]{2})"
_DAY = (
    rf"[0-9]{{4}}-[0-9]{{2}}|[0-9]{{4}}[-./][0-9]{{1,2}}[-./][0-9]{{1,2}}|{_DAY_OR_MONTH_FIRST}"
    rf"|(?:[0-9]{{1,2}}[-. ]+)?{_MONTH}[- ](?:[0-9]{{1,2}},? )?[0-9]{{2,4}}"
)
_DATE = re.compile(
    rf"(?:{_DAY})(?:[T ,]+{_CLOCK}(?: ?[AP]M)?(?: ?(?:Z|UTC|[-+][0-9]{{2}}:?(?:[0-9]{{2}})?))?)?",
    re.IGNORECASE,
)


def number(cell: str, decimal: str) -> float | None:
    """The number in a cell, whose decimal mark is known; None if it holds none."""
    text = cell.translate(_SIGNS)
    # Fortran drops the letter from an exponent of three digits.
    text = re.sub(r"^([-+]?[0-9]*\.[0-9]+)([-+][0-9]{3})$", r"\1e\2", text)
    if not _NUMBER[decimal].fullmatch(text):
        return None
    digits = re.sub("[, ']" if decimal == "." else "[. ']", "", text)
    return float(digits.replace(",", "."))


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return number(cell, ".") is not None or number(cell, ",") is not None


def is_date(cell: str) -> bool:
    """Whether the cell is a date or a time of day."""
    return bool(_DATE.fullmatch(cell) or re.fullmatch(_CLOCK, cell))


def is_value(cell: str) -> bool:
    """Whether the cell is data, as opposed to a word."""
    return is_number(cell) or is_date(cell)


def decimal_mark(cells: Iterable[tuple[int, str]], source: str, semicolons: bool) -> str:
    """The decimal mark that numbered cells show. If they could have either, ask."""
    evidence: dict[str, tuple[int, str]] = {}
    whole = False
    for line, cell in cells:
        point, comma = number(cell, "."), number(cell, ",")
        if point != comma:
            kind = (
                "."
                if comma is None
                else ","
                if point is None
                else f"either{',' if ',' in cell else '.'}"
            )
            evidence.setdefault(kind, (line, cell))
        whole |= point == comma is not None and point != 0
    if "." in evidence and "," in evidence:
        (one, first), (other, second) = evidence["."], evidence[","]
        raise InputError(
            f"{source} has a decimal point in {first!r} (line {one}) but a decimal comma in "
            f"{second!r} (line {other}). Use one of them throughout."
        )
    for mark in ".,":
        if mark in evidence:
            return mark
    if semicolons and "either," in evidence and "either." not in evidence:
        return ","
    doubt = evidence.get("either,") or (evidence.get("either.") if semicolons and whole else None)
    if doubt:
        raise InputError(
            f"{source}, line {doubt[0]}: in {doubt[1]!r} the mark could be decimal or could group "
            "thousands. Say which mark is decimal, with decimal='.' or ',' (--decimal)."
        )
    return "."


def dates(cells: Sequence[str], lines: Sequence[int], where: str, dayfirst: bool | None) -> Any:
    """Dates in UTC, or seconds if the cells are times of day. Missing ones are NaT or NaN."""
    if all(cell in MISSING or re.fullmatch(_CLOCK, cell) for cell in cells):
        return np.array([np.nan if cell in MISSING else _seconds(cell) for cell in cells])
    found = [
        (line, m)
        for line, cell in zip(lines, cells, strict=True)
        if (m := re.match(_DAY_OR_MONTH_FIRST, cell))
    ]
    if found and dayfirst is None:
        first, second = (max(int(match[i]) for _, match in found) for i in (1, 3))
        dayfirst = first > 12 or (second <= 12 and found[0][1][2] == ".")
        unclear = [(line, match[0]) for line, match in found if int(match[1]) != int(match[3])]
        if not dayfirst and second <= 12 and unclear:
            raise InputError(
                f"{where}, line {unclear[0][0]}: in {unclear[0][1]!r} either the day or the month "
                "could come first. Say which, with dayfirst=True or False (--dayfirst, "
                "--no-dayfirst)."
            )
    texts = [None if cell in MISSING else _year_first(cell, bool(dayfirst)) for cell in cells]
    parsed = pd.to_datetime(pd.Series(texts), format="mixed", utc=True, errors="coerce")
    values = parsed.dt.tz_localize(None).to_numpy().astype("datetime64[us]")
    for line, cell, value in zip(lines, cells, values, strict=True):
        if np.isnat(value) and cell not in MISSING:
            raise InputError(f"{where}, line {line}: {cell!r} is not a date. Mend it.")
    return values


def _year_first(cell: str, dayfirst: bool) -> str:
    match = re.match(_DAY_OR_MONTH_FIRST, cell)
    if not match:
        return cell
    day, month = (match[1], match[3]) if dayfirst else (match[3], match[1])
    year = match[0].rpartition(match[2])[2]
    year = year if len(year) == 4 else ("20" if int(year) < 69 else "19") + year
    # A month above 12 must fail, rather than be swapped with the day.
    return (
        f"{year}-{int(month):02}-{int(day):02}{cell[match.end() :]}"
        if int(month) <= 12
        else "invalid"
    )


def _seconds(clock: str) -> float:
    parts = map(float, clock.replace(",", ".").split(":"))
    return sum(part * unit for part, unit in zip(parts, (3600, 60, 1), strict=False))
