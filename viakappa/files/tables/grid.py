"""Delimited text to rows of cells."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from viakappa.errors import InputError, LimitError
from viakappa.files.tables.cells import MISSING, is_value

#: In order of preference. A space stands for any run of white space.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_LONGEST_LINE = 10**6

COMMENT = re.compile(
    r"\s*(?:#(?!N/A|NV\b|DIV/0!|VALUE!|NUM!|REF!)"  # but not a spreadsheet's error value
    r"|%+(?![^\s,;]*[,;\t])"  # nor a name such as %CO2
    r"|//|!|```)#*"
)
#: How JSON starts: with an object, a nested list, or a list of numbers.
JSON = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[\[{]|-?[0-9.]+\s*,))')
_TRAILING_COMMENT = re.compile(r"(?<=[0-9.])\s+#\s.*")
_EXCEL_HINT = re.compile(r'"?sep=(.)"?')
_WORD = re.compile(
    r'"((?:[^"]|"")*)"'  # a quoted cell
    r"|([0-9]{1,4}[-./][0-9]{1,2}[-./][0-9]{1,4} [0-9]{1,2}:\S+"  # a date with its time
    r"|\S+(?: [(\[][^)\]]*[)\]](?!\S))?)"  # a word, perhaps with its unit
)

#: A line's number, with its text or its cells. Plain tuples, as there may be millions.
Line = tuple[int, str]
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Dialect:
    """What the caller says of how a table is written. None leaves it to be worked out."""

    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    skip: int = 0


@dataclass(frozen=True)
class Grid:
    """Rows that are not empty, and comments, each with its line number.

    `notices` tell of guesses. They become warnings only once a table is made from this grid.
    `continued` are the lines on which a quoted cell goes on.
    """

    rows: list[Row]
    comments: list[Line] = field(default_factory=list)
    delimiter: str | None = None
    notices: tuple[str, ...] = ()
    continued: frozenset[int] = frozenset()


def grid_of(text: str, source: str, dialect: Dialect) -> Grid:
    """Split text into cells, at the given delimiter or at the one that yields most values."""
    lines, comments, hinted = _classified_lines(text, source)
    delimiter = _delimiter_character(dialect.delimiter) or hinted
    notices = []
    if delimiter is None:
        texts = [line for _, line in lines]
        delimiter = _likeliest_delimiter(texts, dialect.decimal)
        if delimiter == "," and dialect.decimal is None and _is_one_column_of_decimals(texts):
            delimiter = ";"
            notices.append(
                f"{source} was read as one column with decimal commas. If its commas part two "
                "columns, pass delimiter=',' (--delimiter)."
            )
    records = list(_joined_lines(lines, delimiter, source))
    continued = dict(lines).keys() - dict(records) if len(records) < len(lines) else ()
    rows = [(number, cells) for number, line in records if any(cells := split(line, delimiter))]
    return Grid(rows, comments, delimiter, tuple(notices), frozenset(continued))


def _delimiter_character(delimiter: str | None) -> str | None:
    if delimiter is None:
        return None
    character = _DELIMITER_NAMES.get(str(delimiter), str(delimiter))
    if len(character) != 1 or character in '"\r\n':
        raise InputError(
            f"delimiter must be one character, 'tab' or 'space', but got {delimiter!r}."
        )
    return character


def _classified_lines(text: str, source: str) -> tuple[list[Line], list[Line], str | None]:
    """The lines with content, the comments, and the delimiter that a "sep=" line declares."""
    lines, comments, hinted = [], [], None
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > _LONGEST_LINE:
            raise LimitError(
                f"{source}, line {number} is longer than {_LONGEST_LINE:,} characters. Put each "
                "landmark on a line of its own."
            )
        if mark := COMMENT.match(line):
            comments.append((number, line[mark.end() :].strip(" ")))
        elif hint := _EXCEL_HINT.fullmatch(line):
            hinted = _delimiter_character(hint[1])
        elif line.strip():
            lines.append((number, _TRAILING_COMMENT.sub("", line) if "#" in line else line))
    return lines, comments, hinted


def _joined_lines(lines: list[Line], delimiter: str, source: str) -> Iterator[Line]:
    """The lines, joined where a quoted cell runs over several."""
    opens_quote = re.compile(rf'(?:^|{re.escape(delimiter)})"(?:[^"]|"")*+$')
    remaining = iter(lines)
    for number, line in remaining:
        parts = [line]
        is_open = line.count('"') % 2 == 1 and bool(opens_quote.search(line))
        while is_open:
            following = next(remaining, None)
            if following is None:
                raise InputError(
                    f"{source}, line {number}: a quotation mark is never closed. Close it."
                )
            parts.append(following[1])
            is_open = following[1].count('"') % 2 == 0
        yield number, " ".join(parts)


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


def _likeliest_delimiter(lines: list[str], decimal: str | None) -> str:
    # The first quarter may be titles.
    sample = lines[len(lines) // 4 :][:60]
    commas_are_decimal = decimal == "," and not any('"' in line for line in sample)
    candidates = [mark for mark in _DELIMITERS if mark != "," or not commas_are_decimal]
    return max(candidates, key=lambda mark: _delimiter_score(sample, mark))


def _delimiter_score(sample: list[str], delimiter: str) -> float:
    """One point for each cell that is a value, less some for each that is only partly a number."""
    rows = [split(line.rstrip(), delimiter) for line in sample]
    cells = [cell for row in rows for cell in row if cell not in MISSING]
    if max(map(len, rows), default=0) < 2:
        return 0.5 * sum(map(is_value, cells))
    score = 0.0
    for cell in cells:
        # "12,5 100,3" is two numbers, and not 12, 5 100 and 3.
        straddles = delimiter == "," and re.fullmatch("[0-9]+ [0-9]+", cell)
        if is_value(cell) and not straddles:
            score += 1
        elif any(map(str.isdigit, cell)):
            score -= 0.6
    return score


def _is_one_column_of_decimals(lines: list[str]) -> bool:
    """Whether lines such as "1,5" are one number each, rather than two."""
    data = [line for line in lines if re.fullmatch(r"\s*[-+−]?[0-9]+(,[0-9]+)?\s*", line)]
    above = lines[: len(lines) - len(data)]
    if not data or any(re.match(r"\s*[-+−]?[0-9]", line) for line in above):
        return False
    if above:
        return "," not in above[-1]
    # In "1,05", the 05 is not how a second column would write a number.
    return any(re.search(",0[0-9]", line) for line in data)
