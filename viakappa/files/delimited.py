"""Delimited text to rows of cells."""

import csv
import re
from dataclasses import dataclass

from viakappa.errors import InputError, warn
from viakappa.files.cells import MISSING, is_value

#: In order of preference. A space stands for any run of white space.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_COMMENT = re.compile(r"\s*(?:#(?!N/A|NV\b|DIV/0!|VALUE!|NUM!|REF!)|%+(?![^\s,;]*[,;\t])|//|!)#*")
_WORD = re.compile(
    r'"((?:[^"]|"")*)"'  # a quoted cell
    r"|([0-9]{1,4}[-./][0-9]{1,2}[-./][0-9]{1,4} [0-9]{1,2}:\S+"  # a date with its time
    r"|\S+(?: [(\[][^)\]]*[)\]](?!\S))?)"  # a word, perhaps with its unit
)

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Grid:
    """Rows that are not empty, and comments, each with its line number."""

    rows: list[Row]
    comments: list[tuple[int, str]]
    delimiter: str | None = None


def grid_of(text: str, source: str, delimiter: str | None, decimal: str | None) -> Grid:
    """Split text into cells, at the given delimiter or at the one that yields most values."""
    lines, comments = [], []
    for number, line in enumerate(text.split("\n"), 1):
        if mark := _COMMENT.match(line):
            comments.append((number, line[mark.end() :].strip(" ")))
        elif hint := re.fullmatch(r'"?sep=(.)"?', line):
            delimiter = delimiter or hint[1]
        elif line.strip():
            lines.append(
                (number, re.sub(r"(?<=[0-9.])\s+#\s.*", "", line) if "#" in line else line)
            )
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter or "", delimiter)
    if delimiter is not None and len(delimiter) != 1:
        raise InputError(
            f"delimiter must be one character, 'tab' or 'space', but got {delimiter!r}."
        )
    delimiter = delimiter or _delimiter([line for _, line in lines], source, decimal)
    rows, pending = [], (0, "")
    for number, line in lines:
        number, line = (pending[0], f"{pending[1]} {line}") if pending[1] else (number, line)
        # A quoted cell may run over several lines.
        unclosed = '"' in line and re.search(rf'(?:^|{re.escape(delimiter)})"(?:[^"]|"")*$', line)
        pending = (number, line) if unclosed and line.count('"') % 2 else (0, "")
        if not pending[1] and any(cells := split(line, delimiter)):
            rows.append((number, cells))
    if pending[1]:
        raise InputError(
            f"{source}, line {pending[0]}: a quotation mark is never closed. Close it."
        )
    return Grid(rows, comments, delimiter)


def split(line: str, delimiter: str) -> list[str]:
    """One line's cells, trimmed."""
    if delimiter == " ":
        if re.search(r'[":(\[]', line):
            return [quoted.replace('""', '"') or plain for quoted, plain in _WORD.findall(line)]
        return line.split()
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _delimiter(lines: list[str], source: str, decimal: str | None) -> str:
    sample = lines[len(lines) // 4 :][:60]

    def score(delimiter: str) -> float:
        rows = [split(line.rstrip(), delimiter) for line in sample]
        cells = [cell for row in rows for cell in row if cell not in MISSING]
        if max(map(len, rows), default=0) < 2:
            return 0.5 * sum(map(is_value, cells))
        return sum(1 if is_value(cell) else -0.6 * any(map(str.isdigit, cell)) for cell in cells)

    quoted_only = decimal == "," and not any('"' in line for line in sample)
    best = max((d for d in _DELIMITERS if not (quoted_only and d == ",")), key=score)
    if best == "," and decimal is None and _one_column_of_decimals(lines, source):
        return "\t"
    return best


def _one_column_of_decimals(lines: list[str], source: str) -> bool:
    """Whether lines such as "1,5" are one number each, rather than two."""
    data = [line.strip() for line in lines if re.fullmatch(r"\s*[-+−]?[0-9]+(,[0-9]+)?\s*", line)]
    above = lines[: len(lines) - len(data)]
    if (
        not data
        or any(re.match(r"\s*[-+−]?[0-9]", line) for line in above)
        or "," in "".join(above[-1:])
    ):
        return False
    if not above and not any(re.search(",0[0-9]", line) for line in data):
        return False
    warn(
        f"{source} was read as one column with decimal commas. If its commas part two columns, "
        "pass delimiter=',' (--delimiter)."
    )
    return True
