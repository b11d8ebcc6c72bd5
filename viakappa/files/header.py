"""Where a grid's data start, and what its columns are called."""

import re
from collections import Counter
from dataclasses import dataclass

from viakappa.errors import InputError, plural, warn
from viakappa.files.cells import MISSING, is_value
from viakappa.files.delimited import Grid, Row, split

_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[/°%].*|-|1|deg.*|rad|sec|min|h|d|days?|years?|yr|px|a\.u\.|[kMcmµμunp]?(?:m|s|g|[lL]|V|A|W|N|J|K|C|M|Hz|Pa|mol)"
)


@dataclass(frozen=True)
class Layout:
    """Data rows of one length, with a name and a unit, perhaps empty, for each column."""

    rows: list[Row]
    names: list[str] | None
    units: list[str]


def layout_of(grid: Grid, source: str, header: bool | None) -> Layout:
    """Set titles, header rows and footers apart from the data."""
    rows = list(grid.rows)
    sample = [cells for _, cells in rows[len(rows) // 4 :][:200] if any(map(is_value, cells))]
    sample = sample or [cells for _, cells in rows if any(map(is_value, cells))]
    if not sample:
        raise InputError(f"{source} holds no numbers. Give a table with one landmark in each row.")
    lengths = Counter(map(len, sample))
    width = max(lengths, key=lambda length: (lengths[length], length))
    typical = [cells for cells in sample if len(cells) == width]
    numeric = [
        j
        for j, column in enumerate(zip(*typical, strict=True))
        if 2 * sum(map(is_value, column)) > sum(cell not in MISSING for cell in column)
    ]
    start = _first_data_row(rows, width, numeric, source, header)
    while len(rows) > start + 1 and _is_footer(rows[-1][1], width):
        warn(f"{source}, line {rows.pop()[0]}: this text below the table is left out.")
    above, rows = rows[:start], rows[start:]
    for line, cells in rows:
        if any(cells[width:]):
            raise InputError(
                f"{source}, line {line} has {len(cells)} cells, but other rows have {width}. Mend "
                "that row, or name the delimiter with delimiter= (--delimiter)."
            )
        cells[width:] = []
        cells += [""] * (width - len(cells))
    if header is False:
        return Layout(rows, None, [""] * width)
    names, units = _names(above, rows, grid, source)
    return Layout(rows, names, units)


def _is_footer(cells: list[str], width: int) -> bool:
    words = [cell for cell in cells if cell not in MISSING]
    return len(words) == 1 < width and not is_value(words[0]) and words[0][0].isalpha()


def _first_data_row(
    rows: list[Row], width: int, numeric: list[int], source: str, header: bool | None
) -> int:
    def kinds(index: int) -> tuple[int, int]:
        """How many values and how many words a row has where numbers belong."""
        cells = [
            cell for j, cell in enumerate(rows[index][1]) if j in numeric and cell not in MISSING
        ]
        values = sum(map(is_value, cells))
        return values, len(cells) - values

    filled = [i for i in range(min(len(rows), 500)) if kinds(i)[0]]
    start = next((i for i in filled if kinds(i) == (len(numeric), 0)), filled[0] if filled else 0)
    # Rows just above may be data with a gap or a typing error. They must not pass as titles.
    while start:
        cells, (values, words) = rows[start - 1][1], kinds(start - 1)
        named = start > 1 and kinds(start - 2) == (0, len(numeric))
        gaps = not values and not words and any(cell in MISSING for cell in cells if cell) and named
        damaged = (
            values and (named or is_value(cells[0]) or not words) and (named or len(cells) == width)
        )
        if not gaps and not damaged:
            break
        start -= 1
    if start and kinds(start - 1)[0] and not kinds(start - 1)[1]:
        warn(
            f"{source}, line {rows[start - 1][0]}: this row is shorter than the rest and is left "
            "out."
        )
    first = rows[start][1]
    if header is None and start == 0 and len(rows) > 1:
        counting = [str(j) for j in range(width)]
        if first == ["", *counting[:-1]]:
            return 1
        if (
            first == counting
            and width > 1
            and all("." in cell for _, cells in rows[1:20] for cell in cells)
        ):
            raise InputError(
                f"{source}, line {rows[0][0]}: {', '.join(first[:4])} could be a landmark or the "
                "columns' numbers. Say which, with header=False or True (--no-header, --header)."
            )
    return max(start, 1) if header and len(rows) > 1 else start


def _names(
    above: list[Row], rows: list[Row], grid: Grid, source: str
) -> tuple[list[str] | None, list[str]]:
    width = len(rows[0][1])
    used = [j for j in range(width) if any(cells[j] for _, cells in rows[:1000])]
    labels = [cells[0] for _, cells in rows[:1000]]
    # R leaves its column of row names out of the header.
    row_names = all(cell.isdecimal() or not is_value(cell) for cell in labels) and len(
        set(labels)
    ) == len(labels)

    def fitted(cells: list[str]) -> list[str] | None:
        if len(cells) == width - 1 and row_names and used[-1] == width - 1 and grid.delimiter:
            cells = ["", *cells]
        if len(cells) <= used[-1] or any(cells[width:]):
            return None
        cells = (cells + [""] * width)[:width]
        return (
            cells
            if 2 * sum(map(bool, cells)) > len(used) or (len(used) == 2 and cells[used[1]])
            else None
        )

    candidates: list[list[str]] = []
    for _, cells in reversed(above):
        if (found := fitted(cells)) is None:
            break
        candidates.insert(0, found)
    if not candidates:
        remarks = [text for line, text in grid.comments if line < rows[0][0]][-1:]
        ways = (split(text, mark) for text in remarks for mark in (grid.delimiter or ",", ",", " "))
        candidates = [c for c in map(fitted, ways) if c and not any(map(is_value, c))][:1]
    if not candidates:
        if above and (count := sum(map(bool, above[-1][1]))) > 1:
            warn(
                f"{source}, line {above[-1][0]} has {plural(count, 'word')} for "
                f"{plural(len(used), 'column')}, so it was read as a title and not as their names."
            )
        return None, [""] * width
    while len(candidates) > 1 and not _is_annotation(candidates[1]):
        candidates.pop(0)
    units = [cell.strip("()[]") for cell in candidates[1]] if len(candidates) > 1 else [""] * width
    return _without_units(candidates[0], units)


def _is_annotation(cells: list[str]) -> bool:
    """Whether a header row gives units or the like, rather than names."""
    words = [cell for cell in cells if cell]
    return len(set(words)) < len(words) or 2 * sum(bool(_UNIT.fullmatch(w)) for w in words) > len(
        words
    )


def _without_units(cells: list[str], units: list[str]) -> tuple[list[str], list[str]]:
    """Split "x (m)" into a name and a unit, as long as the names stay distinct."""
    # A leading apostrophe is how a spreadsheet, and our own CSV, marks a cell as text.
    cells = [cell[1:] if re.match("'[-=+@0-9.']", cell) else cell for cell in cells]
    matches = [re.fullmatch(r"(.*?\S)(\s*)[(\[]([^()\[\]]*)[)\]]", cell) for cell in cells]
    parts = [
        (m[1], m[3]) if m and (m[2] or _UNIT.fullmatch(m[3])) else (c, u)
        for m, c, u in zip(matches, cells, units, strict=True)
    ]
    counts = Counter(name for name, _ in parts)
    parts = [
        part if counts[part[0]] == 1 else (c, u)
        for part, c, u in zip(parts, cells, units, strict=True)
    ]
    return [name for name, _ in parts], [unit for _, unit in parts]
