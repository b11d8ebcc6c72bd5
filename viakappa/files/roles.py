"""Which of a table's columns are components, which is time, and which tell shapes apart."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from viakappa import schema
from viakappa.errors import InputError, listing, plural, warn
from viakappa.files import cells
from viakappa.files.table import Column, Table

_TIME = re.compile(
    r"(?:t|time|zeit|temps|tiempo|tempo)"
    r"(?:[ _/.-](?:in )?(?:[mµun]?s|secs?|seconds|min|h|hours|d|days|yr|years))?"
    r"|times|date|datum|fecha|date[ _]?time|time[ _]?stamp|years?|yr|jahr|année|año"
    r"|month|week|days?|hours?"
    r"|minutes?|seconds?|step|iteration|frame|generation",
    re.IGNORECASE,
)
_INDEX = re.compile(
    r"|unnamed: 0|\.\.\.1|index|idx|row|rownames|#|no\.?|nr\.?|id|landmark|point", re.IGNORECASE
)
_KEY = re.compile(
    r"(?:shape|specimen|member|run|trial|group|track|trajectory|subject|curve|contour|outline|series"
    r"|individual|replicate|particle|kappa|eta|site)(?:[ _.]?(?:id|no|nr|number))?|id|.*[ _.]id",
    re.IGNORECASE,
)


def dataset_of(
    table: Table,
    columns: Sequence[Any] | None,
    time: Any,
    drop_missing: bool,
    *,
    guess_time: bool = True,
    key: int | None = None,
) -> xr.Dataset:
    """The table as landmarks. `time` is a column, None to guess, or False for none.

    `key` is the column by which the caller has already split the table, if any.
    """
    if not len(table.lines) or not table.columns:
        raise InputError(f"{table.source} has no rows. Give a table with one landmark in each.")
    wanted = None if columns is None else [table.find(key) for key in columns]
    others = [j for j in range(len(table.columns)) if j not in (wanted or ()) and j != key]
    clock = (
        None
        if time is False
        else table.find(time)
        if time is not None
        else _clock(table, others, guess_time)
    )
    others = [j for j in others if j != clock]
    if key is None and (key := _key(table, others, clock)) is not None:
        shapes = plural(len(np.unique(table.columns[key].values)), "shape")
        found = f"{table.source} seems to hold {shapes}, told apart by {_label(table, key)}"
        if wanted is None:
            raise InputError(
                f"{found}. Read them with vk.read_shapes(path, "
                f"by={table.columns[key].name or key!r}) (--by and --shape), or name the columns= "
                "(--columns) to join them into one curve."
            )
        warn(f"{found}. They are joined into one curve; vk.read_shapes keeps them apart.")
    chosen = _components(table, others, clock) if wanted is None else wanted
    for j in [*chosen, *([] if clock is None else [clock])]:
        if table.columns[j].kind != "f" and (j in chosen or table.columns[j].kind != "M"):
            raise InputError(
                f"{table.source}: {_label(table, j)} holds {str(table.columns[j].values[0])!r}, "
                "not numbers. Choose another."
            )
    if not chosen:
        raise InputError(
            f"{table.source} has no column of numbers left. Name them with columns= (--columns)."
        )
    table = _complete(table, [*chosen, *([] if clock is None else [clock])], drop_missing)
    return _labelled(table, [table.columns[j] for j in chosen], clock)


def _label(table: Table, j: int) -> str:
    return f"column {table.columns[j].name or j!r}"


def _rises(column: Column) -> bool:
    values = column.values[~column.missing]
    return column.kind != "U" and bool((values[1:] > values[:-1]).all())


def _counts_rows(column: Column) -> bool:
    values = column.values
    return column.kind == "f" and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _named_as_time(column: Column, j: int) -> bool:
    # A capital T is as often a temperature.
    plausible = column.name != "T" or (j == 0 and _rises(column))
    return column.kind == "M" or (
        column.kind == "f" and plausible and bool(_TIME.fullmatch(column.name))
    )


def _clock(table: Table, free: list[int], guess: bool) -> int | None:
    if len(table.columns) < 2:
        return None
    if named := [j for j in free if _named_as_time(table.columns[j], j)]:
        return next((j for j in named if _rises(table.columns[j])), named[0])
    first, rows = table.columns[0], len(table.lines)
    if 0 not in free or first.name or not _rises(first) or not guess:
        return None
    if table.named:
        return None if _counts_rows(first) else 0
    steps = np.diff(first.values)
    if rows < 8 and not (rows > 3 and len(table.columns) > 2 and np.allclose(steps, steps[0])):
        return None
    warn(
        f"{table.source} has no header, and its first column only rises, so that is taken as time. "
        "To keep it as a component, pass time=False (--time none)."
    )
    return 0


def _key(table: Table, free: list[int], clock: int | None) -> int | None:
    rows = len(table.lines)
    one_run = clock is not None and _rises(table.columns[clock])
    for j in free:
        column = table.columns[j]
        labels = column.values[~column.missing]
        groups, changes = len(np.unique(labels)), np.flatnonzero(labels[1:] != labels[:-1]) + 1
        if column.kind == "M" or not 1 < groups <= rows // 2:
            continue
        lengths = np.diff([0, *changes, len(labels)])
        blocks = len(changes) == groups - 1 and lengths.min() >= 3
        if _KEY.fullmatch(column.name) and (column.kind == "U" or blocks or not one_run):
            return j
        if one_run or _TIME.fullmatch(column.name):
            continue
        if clock is not None:
            pairs = pd.DataFrame({"key": column.values, "time": table.columns[clock].values})
            if (column.kind == "U" or blocks) and not pairs.duplicated().any():
                return j
        elif blocks and (
            column.kind == "U"
            or (j == 0 and len(free) > 2 and (np.diff(labels[[0, *changes]]) == 1).all())
        ):
            return j
    return None


def _components(table: Table, free: list[int], clock: int | None) -> list[int]:
    chosen, left_out = [], []
    for j in free:
        column = table.columns[j]
        index = table.named and j == 0 and bool(_INDEX.fullmatch(column.name))
        lone_key = bool(_KEY.fullmatch(column.name)) and len(np.unique(column.values)) == 1
        if index and (not column.name or _counts_rows(column)) and len(free) > 1:
            if not _counts_rows(column):
                left_out.append(f"{_label(table, j)} (row labels)")
        elif column.kind != "f" or column.missing.all():
            left_out.append(
                f"{_label(table, j)} ({'empty' if column.missing.all() else 'not numbers'})"
            )
        elif len(free) > 1 and (lone_key or (clock is not None and _named_as_time(column, j))):
            left_out.append(f"{_label(table, j)} ({'a label' if lone_key else 'another time'})")
        else:
            chosen.append(j)
    if left_out and chosen:
        warn(f"{table.source}: left out {listing(left_out)}. Choose with columns= (--columns).")
    return chosen


def _complete(table: Table, used: list[int], drop_missing: bool) -> Table:
    gaps = np.column_stack([table.columns[j].missing for j in used])
    for row, k in np.argwhere(gaps):
        column = table.columns[used[k]]
        cell = "" if column.cells is None else str(column.cells[row])
        place = f"{table.source}, {table.step} {table.lines[row]}: {_label(table, used[k])}"
        if cell not in cells.MISSING:
            raise InputError(f"{place} holds {cell!r}, which is not a finite number. Mend it.")
        if not drop_missing or gaps.any(axis=1).all():
            raise InputError(
                f"{place} is {f'missing ({cell})' if cell else 'empty'}. Fill it in, or skip such "
                "rows with drop_missing=True (--drop-missing)."
            )
    return table.rows(~gaps.any(axis=1))


def _labelled(table: Table, chosen: list[Column], clock: int | None) -> xr.Dataset:
    names: list[str] = []
    for i, column in enumerate(chosen):
        name = column.name if column.name and not column.name.isdecimal() else f"x{i}"
        if name in names:
            warn(f"{table.source} has two columns {name!r}. The later one is called '{name}_{i}'.")
        names.append(f"{name}_{i}" if name in names else name)
    times = None if clock is None else table.columns[clock].values
    values = np.column_stack([column.values for column in chosen])
    dataset = schema.landmark_dataset(
        values, names, title=f"Landmarks from {table.source}", times=times
    )
    if any(column.unit for column in chosen):
        units = [column.unit for column in chosen]
        dataset.coords[schema.UNIT] = schema.variable(schema.UNIT, (schema.COMPONENT,), units)
    if clock is not None:
        column = table.columns[clock]
        dataset.attrs["time_column"] = (
            column.name or "the first column"
        ) + f" ({column.unit})" * bool(column.unit)
        _check_spacing(table, column)
    return dataset


def _check_spacing(table: Table, column: Column) -> None:
    steps = np.diff(column.values)
    steps = steps / np.timedelta64(1, "D") if column.kind == "M" else steps
    if not steps.size:
        return
    usual = float(np.median(steps))
    # Months and years differ by a few days, and printed times by their rounding.
    leeway = 3.0 if column.kind == "M" and usual >= 28 else 0.02 * usual
    for odd, fault in (
        (steps <= 0, "are not in increasing order"),
        (np.abs(steps - usual) > leeway, "are unevenly spaced"),
    ):
        if odd.any():
            warn(
                f"{table.source}: the times {fault}, first at {table.step} "
                f"{table.lines[odd.argmax() + 1]}. The curve takes the rows as they stand, as "
                "equal steps."
            )
            return
