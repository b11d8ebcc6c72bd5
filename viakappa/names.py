"""The one rule that matches whatever has names to whatever else has.

Names are matched exactly, or else whatever their letter case. Position decides if either side has
no names. Names that fit nothing are an error, unless they are `Lent`.
"""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from viakappa.arguments import Ints, real_array
from viakappa.errors import InputError, listing, plural, suggestion, warn

Names = tuple[str, ...]

#: A name that needs no quotes in text.
PLAIN_NAME = r"[^\W\d]\w*"
#: Dimensions that run over components: ours, and the one of `Dataset.to_dataarray`.
COMPONENT_AXES = ("component", "variable")
_TIME_AXES = ("landmark", "time", "t", "step")


class Lent(Names):
    """Names taken from an array's labels, which their owner may not have meant as components.

    Where they fit nothing, position decides, with a warning.
    """


class Alphabetical(Names):
    """Names that were sorted, from a text that has them in another order.

    Matching them by position gives a warning, since the writer may expect the text's order.
    """


def component_names(names: Iterable[str], dimension: int | None = None) -> Names:
    """Distinct, non-empty names, one for each dimension."""
    several = isinstance(names, Iterable) and not isinstance(names, str)
    items: tuple[Any, ...] = tuple(names) if several else (names,)
    if not all(isinstance(name, str) and name for name in items):
        raise InputError(f'Components are named by text, such as ("x", "y"), but got {names!r}.')
    if len(set(items)) < len(items):
        raise InputError(f"Each component needs a name of its own, but got {listing(items)}.")
    if dimension is not None and len(items) != dimension:
        raise InputError(
            f"Got {plural(len(items), 'component name')} ({listing(items)}) for "
            f"{plural(dimension, 'dimension')}. Give one name for each."
        )
    return names if isinstance(names, Lent | Alphabetical) else tuple(map(str, items))


def default_names(dimension: int) -> Names:
    """The names of components that have none."""
    return tuple(f"x{i}" for i in range(dimension))


def quoted(name: str) -> str:
    """A component's name, in double quotes if it is not a plain word."""
    plain = re.fullmatch(PLAIN_NAME, name) and name not in ("abs", "and", "inf", "pi")
    return name if plain else '"{}"'.format(name.replace('"', '""'))


def find(name: str, known: Sequence[str]) -> int | None:
    """Where a name stands among the known ones. Letter case counts only where it must."""
    if name in known:
        return known.index(name)
    alike = [i for i, candidate in enumerate(known) if candidate.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else None


def position_of(name: str, known: Sequence[str], owner: str = "The set") -> int:
    """As `find`, but a name that is not known is an error."""
    if (found := find(name, known)) is not None:
        return found
    if isinstance(known, Lent) and (found := find(name, default_names(len(known)))) is not None:
        warn(f"The data have no component {name}, so {known[found]} is taken for it. Write that.")
        return found
    plain = all(candidate.isidentifier() for candidate in known)
    raise InputError(
        f"{owner} names {name!r}, but there is no such component.{suggestion(name, known)} "
        f"The components are {listing(known)}."
        + ("" if plain else " In inequalities, a name that is not a plain word goes in quotes.")
    )


def columns_for(
    own: Sequence[str] | None, dimension: int, names: Sequence[str], owner: str = "The set"
) -> Ints:
    """For each of the `dimension` coordinates called `own`, its position among `names`.

    Two coordinates whose names differ only in case may get the same position.
    """
    if own is None:
        if dimension != len(names):
            raise InputError(
                f"{owner} has {plural(dimension, 'dimension')}, but the data have "
                f"{plural(len(names), 'component')} ({listing(names)}). Name the ones you mean, "
                f"with components= or as in '{quoted(names[-1])} <= 1'."
            )
        return np.arange(dimension)
    if tuple(names) == default_names(dimension) and not any(name in names for name in own):
        warn_if_reordered(own)
        return np.arange(dimension)
    if taken_by_position(own, names):
        return np.arange(dimension)
    return np.array([position_of(name, names, owner) for name in own])


def taken_by_position(own: Sequence[str], names: Sequence[str]) -> bool:
    """Whether two lists of names are to be matched by position, in which case this warns.

    They are if one list is `Lent`, some name has no match, and no name that has a match stands in
    another place.
    """
    if len(own) != len(names) or not (isinstance(own, Lent) or isinstance(names, Lent)):
        return False
    if isinstance(names, Lent) and set(own) == set(default_names(len(own))):
        return False
    found = [find(name, names) for name in own]
    if None not in found or any(at not in (None, i) for i, at in enumerate(found)):
        return False
    warn(
        f"The names {listing(own)} do not fit {listing(names)}, so they are matched by position. "
        "Rename them, or pass a plain array, if that is what you mean."
    )
    return True


def warn_if_reordered(own: Sequence[str] | None) -> None:
    """Warn if names that were sorted are about to be matched by position."""
    if isinstance(own, Alphabetical):
        warn(
            f"The set's coordinates are {listing(own)}, in alphabetical order and not in that of "
            "its text, and they are matched by position. Give parse_set the components in the "
            "order that you mean, or name the points' coordinates, as in a dict."
        )


def binds_whole_lattice(
    own: Sequence[str] | None, dimension: int, names: Sequence[str], sites: int
) -> bool:
    """Whether a set binds the whole state of a lattice, rather than each of its sites."""
    total = sites * len(names)
    fits = any(find(name, names) is not None for name in own or ())
    if dimension == total > len(names) and not fits:
        warn_if_reordered(own)
        return True
    if sites > 1 and own is None and dimension != len(names):
        raise InputError(
            f"The set has {plural(dimension, 'dimension')}, but one site has {len(names)} "
            f"({listing(names)}) and the whole lattice {total}. Match one of the two."
        )
    return False


def is_xarray(value: object) -> bool:
    """Whether a value is a DataArray or a Dataset, told without the cost of importing xarray."""
    return hasattr(value, "dims") and hasattr(value, "coords")


def unlabelled(value: Any, what: str) -> tuple[Any, Names | None]:
    """A value with its components on the last axis, and their names if it has any.

    Names come from a DataArray's labels, a DataFrame's columns, a Series' index, a dict's keys, a
    named tuple's fields, or the items of a list of such things.
    """
    if hasattr(value, "data_vars"):
        return value, None
    if is_xarray(value):
        if "component" in value.coords and "component" not in value.dims:
            value = value.expand_dims("component", axis=-1)
        axis, names = component_axis(value)
        return value.transpose(..., axis).data if value.ndim else value, names
    if hasattr(value, "iloc"):
        return value, _as_names(value.axes[-1])
    if isinstance(value, Mapping):
        return _stacked(value, what), component_names(tuple(value))
    if hasattr(value, "_asdict"):
        return unlabelled(value._asdict(), what)
    if isinstance(value, list | tuple) and any(map(_may_have_names, set(map(type, value)))):
        names = next(filter(None, (unlabelled(item, what)[1] for item in value)), None)
        return [arranged(item, names, what) if names else item for item in value], names
    return value, None


def component_axis(array: Any) -> tuple[Hashable, Names | None]:
    """A DataArray's dimension of components, by default its last; and their names."""
    labels = {axis: _as_names(array[axis].values) for axis in array.dims if axis in array.coords}
    named = [axis for axis, names in labels.items() if names]
    candidates = [axis for axis in COMPONENT_AXES if axis in array.dims]
    if len(named) == 1 and array.dims[-1] in _TIME_AXES:
        candidates += named
    axis = next(iter((*candidates, *array.dims[-1:])), None)
    return axis, labels.get(axis)


def arranged(value: Any, names: Sequence[str], what: str) -> Any:
    """A value with its last axis in the order of `names`. One without names is left as it is."""
    values, own = unlabelled(value, what)
    return values if own is None else real_array(values, what)[..., order_of(own, names, what)]


def order_of(own: Sequence[str], names: Sequence[str], what: str) -> Ints:
    """The indices that put values labelled `own` into the order of `names`, each used once."""
    columns = columns_for(Lent(own), len(own), names, what)
    if sorted(columns) != list(range(len(names))):
        raise InputError(f"{what} has {listing(own)}, but needs each of {listing(names)} once.")
    return np.argsort(columns)


def arranged_rows(table: Any, names: Sequence[str] | None, what: str) -> Any:
    """A table with its rows in the order of `names`, if both have names."""
    own = row_names(table)
    if names is None or own is None:
        return table
    rows = order_of(own, names, what)
    return table.iloc[rows] if hasattr(table, "iloc") else table[rows]


def arranged_square(matrix: Any, names: Sequence[str] | None, what: str) -> Any:
    """A square matrix with its columns, and its rows along with them, in the order of `names`."""
    own = unlabelled(matrix, what)[1]
    if names is None or own is None:
        return matrix
    values = real_array(arranged_rows(matrix, own, what), what)
    order = order_of(own, names, what)
    return values[np.ix_(order, order)] if values.shape == (len(own),) * 2 else values


def row_names(table: Any) -> Names | None:
    """The names along the first axis of a DataFrame, a Series or a DataArray."""
    if hasattr(table, "iloc"):
        return _as_names(table.index)
    labelled = is_xarray(table) and hasattr(table, "ndim") and table.ndim
    return _as_names(table[table.dims[0]].values) if labelled else None


def in_one_order(
    components: Sequence[str] | None, **values: Any
) -> tuple[Sequence[str] | None, list[Any]]:
    """The components' names, and the values with their last axes in that order.

    Without `components`, the first value that has labels lends them. If none has, there are no
    names, and the values stay as they are.
    """
    if components is None:
        lent = next(filter(None, (unlabelled(v, what)[1] for what, v in values.items())), None)
        if lent is None:
            return None, list(values.values())
        components = Lent(lent)
    names = component_names(components)
    return names, [arranged(value, names, what) for what, value in values.items()]


def _may_have_names(kind: type) -> bool:
    return issubclass(kind, Mapping) or any(hasattr(kind, a) for a in ("iloc", "dims", "_asdict"))


def _as_names(labels: Iterable[object]) -> Names | None:
    """The labels as names, if all are text."""
    names = []
    for label in labels:
        if not isinstance(label, str | bytes):
            return None
        names.append(label.decode() if isinstance(label, bytes) else str(label))
    return tuple(names) or None


def _stacked(columns: Mapping[str, Any], what: str) -> Any:
    arrays = [real_array(column, f"{what} for {name!r}") for name, column in columns.items()]
    try:
        return np.stack(np.broadcast_arrays(*arrays), axis=-1)
    except ValueError:
        shapes = listing(f"{name} {a.shape}" for name, a in zip(columns, arrays, strict=True))
        raise InputError(f"{what} needs values of one shape by name, but got {shapes}.") from None
