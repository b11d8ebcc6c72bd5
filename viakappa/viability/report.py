"""What `check_viability` found, as labelled arrays, a table, a Dataset or JSON."""

import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from viakappa import schema
from viakappa.embedding.dataset import model_time
from viakappa.errors import plural
from viakappa.sets.base import ConvexSet
from viakappa.sets.operations import as_attribute, recorded
from viakappa.viability.verdicts import Verdicts

STATUSES = ("viable", "undecided", "violated")
_SYMBOLS = {schema.KAPPA: "κ", schema.ETA: "η"}
_MOST_ROWS = 24


class ViabilityReport:
    """The verdicts on some curves or scenes. True only if every one of them is viable.

    Each array is a DataArray over ``[member,] [kappa,] [eta]``.

    Attributes
    ----------
    status
        "viable", "violated" or "undecided".
    first_exit
        The first t outside the set, or NaN.
    constraint
        The constraint that is broken there, or "".
    within : ConvexSet
    """

    def __init__(
        self,
        source: xr.Dataset | None,
        within: ConvexSet,
        axes: Mapping[str, xr.Variable],
        verdicts: Sequence[Verdicts],
        margins: Callable[[], Sequence[tuple[Any, Any]]],
        hides_exit: bool,
    ) -> None:
        self._hides_exit = hides_exit
        self._source, self.within, self._axes, self._find_margins = source, within, axes, margins
        codes = [each.codes for each in verdicts]
        self.status = self._labelled("status", np.array(STATUSES)[np.array(codes)])
        self.first_exit = self._labelled("first_exit", [each.first_exit for each in verdicts])
        self.constraint = self._labelled("constraint", [each.constraints for each in verdicts])

    @property
    def viable(self) -> xr.DataArray:
        """The status as booleans, true only for "viable"."""
        return self._like("viable", self.status.values == "viable")

    @cached_property
    def exit_time(self) -> xr.DataArray:
        """The model time of the first exit; t itself if the landmarks have no times."""
        exits = self.first_exit.values
        if self._source is None or schema.LANDMARK_TIME not in self._source.coords:
            return self._like("exit_time", exits)
        times = self._source[schema.LANDMARK_TIME].transpose(..., schema.LANDMARK).values
        values = model_time(times, exits.reshape(*times.shape[:-1], -1))
        return self._like("exit_time", values.reshape(exits.shape))

    @property
    def margin(self) -> xr.DataArray:
        """The least margin along the curve. It is computed when first asked for."""
        return self._labelled("margin", [least for least, _ in self._margins])

    @property
    def margin_at(self) -> xr.DataArray:
        """The t at which the margin is least."""
        return self._labelled("margin_at", [where for _, where in self._margins])

    @cached_property
    def _margins(self) -> Sequence[tuple[Any, Any]]:
        return self._find_margins()

    def __bool__(self) -> bool:
        return bool(self.viable.all())

    def to_dataset(self) -> xr.Dataset:
        """Every array of the report, with the set in the attribute ``within``."""
        names = ("status", "viable", "first_exit", "exit_time", "constraint", "margin", "margin_at")
        attrs = {**schema.header("Viability report"), "within": as_attribute(self.within)}
        return xr.Dataset({name: getattr(self, name) for name in names}, attrs=attrs)

    def to_json(self) -> str:
        """The overall status, the set, and one record for each curve. NaN becomes null."""
        results = [{k: _plain(v) for k, v in row.items()} for row in _rows(self.to_dataset())]
        whole = {"status": self._overall, "viable": bool(self), "within": recorded(self.within)}
        return json.dumps({**whole, "results": results}, ensure_ascii=False, indent=2)

    @property
    def _overall(self) -> str:
        return next(status for status in STATUSES[::-1] if (self.status == status).any())

    def __repr__(self) -> str:
        if self.status.size > _MOST_ROWS and schema.MEMBER in self.status.dims:
            counts = {status: (self.status == status).sum(schema.MEMBER) for status in STATUSES}
            table = xr.Dataset(
                {**counts, "earliest exit": self.first_exit.reduce(np.fmin.reduce, schema.MEMBER)}
            )
            members = plural(self.status.sizes[schema.MEMBER], "member")
            return f"{members}\n{_table(table)}"
        table = xr.Dataset({"status": self.status})
        if (self.status == "violated").any():
            table["first exit t"] = self.first_exit
            if not self.exit_time.equals(self.first_exit):
                table["model time"] = self.exit_time
            table["constraint broken"] = self.constraint
        return "\n".join([_table(table), *self._remarks()])

    def _remarks(self) -> Iterator[str]:
        """What the verdicts cover, where the source might suggest otherwise."""
        if self._source is None:
            return
        if schema.KAPPA not in self._axes:
            yield "This is for every κ at once: the landmarks decide."
        rank, coords = schema.lattice_rank(self._source), self._source.coords
        for name, nodes in zip(
            (schema.T, *schema.SCENE[rank]), (schema.LANDMARK, *schema.SITES[rank]), strict=True
        ):
            last = self._source.sizes[nodes] - 1
            if (
                name in coords
                and coords[name].size
                and (coords[name].min() > 0 or coords[name].max() < last)
            ):
                yield f"This is for every {name}, and not only for the range that is sampled."

    def _labelled(self, name: str, by_case: Any) -> xr.DataArray:
        """An array (case, member), where the cases run over κ and then η."""
        values = np.array(by_case).T.reshape([axis.size for axis in self._axes.values()])
        return self._like(name, values)

    def _like(self, name: str, values: Any) -> xr.DataArray:
        variable = schema.variable(name, list(self._axes), values)
        return xr.DataArray(variable, self._axes, name=name)


def _rows(table: xr.Dataset) -> Iterator[dict[str, Any]]:
    dims = next(iter(table.data_vars.values())).dims
    labels = [table[name].values for name in dims]
    columns = {str(name): column.values for name, column in table.data_vars.items()}
    for index in np.ndindex(*map(len, labels)):
        place = {str(name): label[i] for name, label, i in zip(dims, labels, index, strict=True)}
        yield {**place, **{name: column[index] for name, column in columns.items()}}


def _table(table: xr.Dataset) -> str:
    rows = list(_rows(table))
    lines = [[_SYMBOLS.get(name, name) for name in rows[0]]]
    lines += [[_cell(name, value) for name, value in row.items()] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _cell(name: str, value: Any) -> str:
    value = _plain(value)
    if isinstance(value, float):
        return (
            f"{value:g}"
            if name in _SYMBOLS
            else f"{value:.6f}"
            if abs(value) >= 1e-3
            else f"{value:.6g}"
        )
    return "" if value is None else str(value)


def _plain(value: Any) -> Any:
    if isinstance(value, np.datetime64):
        return None if np.isnat(value) else str(value.astype("datetime64[s]"))
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
