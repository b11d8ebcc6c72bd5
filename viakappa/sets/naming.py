"""Match a set's coordinates to the data's components."""

from collections.abc import Sequence

import numpy as np

from viakappa.arguments import Ints, default_names
from viakappa.errors import InputError, listing, plural, suggestion
from viakappa.sets.notation import quoted


def position_of(name: str, known: Sequence[str]) -> int:
    """Where a name stands among the known ones. Letter case counts only where it must."""
    if name in known:
        return list(known).index(name)
    alike = [i for i, candidate in enumerate(known) if candidate.casefold() == name.casefold()]
    if len(alike) != 1:
        odd = not all(candidate.isidentifier() for candidate in known)
        raise InputError(
            f"The set names {name!r}, but there is no such component.{suggestion(name, known)} "
            f"The components are {listing(known)}."
            + " In inequalities, a name that is not a plain word goes in quotes."
            * odd
        )
    return alike[0]


def columns_for(own: Sequence[str] | None, dimension: int, names: Sequence[str]) -> Ints:
    """Which of the data's components each coordinate of a set stands for.

    Position decides if either side has no names of its own.
    """
    nameless = tuple(names) == default_names(len(names)) and not set(own or ()) & set(names)
    if own is None or (nameless and dimension == len(names)):
        if dimension != len(names):
            raise InputError(
                f"The set has {plural(dimension, 'dimension')}, but the data have "
                f"{plural(len(names), 'component')} ({listing(names)}). Name the ones you mean, "
                f"with components= or as in '{quoted(names[-1])} <= 1'."
            )
        return np.arange(dimension)
    columns = [position_of(name, names) for name in own]
    if len(set(columns)) < len(columns):
        raise InputError(
            f"The set's components {listing(own)} name one of {listing(names)} twice. Spell them "
            "as the data do."
        )
    return np.array(columns)


def binds_whole_lattice(
    own: Sequence[str] | None, dimension: int, names: Sequence[str], sites: int
) -> bool:
    """Whether a set binds the whole state of a lattice, rather than each of its sites."""
    total = sites * len(names)
    if dimension == total > len(names) and not set(own or ()) & set(names):
        return True
    if sites > 1 and own is None and dimension != len(names):
        raise InputError(
            f"The set has {plural(dimension, 'dimension')}, but one site has {len(names)} "
            f"({listing(names)}) and the whole lattice {total}. Match one of the two."
        )
    return False
