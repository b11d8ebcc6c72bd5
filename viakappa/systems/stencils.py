"""Neighbours and Laplacians for the functions of lattices and automata.

They act on the leading axes of one field, so they also serve a batch of members on a last axis.
"""

from typing import Any, TypeAlias

import numpy as np

from viakappa.systems.kinds import State

#: What lies beyond the edges: one value, or a pair for the start and the end of the axis.
Edge: TypeAlias = float | tuple[float | None, float | None] | None


def neighbours(
    field: State, axis: int = 0, *, periodic: bool = True, edge: Edge = None
) -> tuple[State, State]:
    """The field at the previous and at the next site along an axis.

    Parameters
    ----------
    field : ndarray
    axis : int
    periodic : bool
        Whether the last site is next to the first.
    edge : float or pair of float, optional
        If not, the value beyond the ends, or beyond each of the two. By default the end site is
        repeated, so that nothing flows out.

    Returns
    -------
    before, after : ndarray

    Examples
    --------
    >>> [side.tolist() for side in neighbours(np.array([1, 2, 3]))]
    [[3, 1, 2], [2, 3, 1]]
    """
    size = field.shape[axis]
    sides = []
    pair = edge if isinstance(edge, tuple | list) and len(edge) == 2 else (edge, edge)
    for shift, value in zip((-1, 1), pair, strict=True):
        wanted = np.arange(size) + shift
        sites = wanted % size if periodic else np.clip(wanted, 0, size - 1)
        side: Any = np.take(field, sites, axis=axis)
        if value is not None and not periodic:
            beyond = (wanted != sites).reshape(size, *[1] * (field.ndim - axis % field.ndim - 1))
            side = np.where(beyond, value, side)
        sides.append(side)
    return sides[0], sides[1]


def laplacian(
    field: State,
    rank: int = 1,
    *,
    spacing: float = 1.0,
    periodic: bool = True,
    edge: Edge = None,
) -> State:
    """The second difference, summed over the lattice's axes.

    Parameters
    ----------
    field : ndarray
    rank : int
        How many axes the lattice has.
    spacing : float
        The distance between sites.
    periodic, edge
        As for `neighbours`.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> laplacian(np.array([0.0, 1.0, 0.0, 0.0])).tolist()
    [1.0, -2.0, 1.0, 0.0]
    """
    total: Any = -2 * rank * field
    for axis in range(rank):
        before, after = neighbours(field, axis, periodic=periodic, edge=edge)
        total = total + (before + after)
    result: State = total / spacing**2
    return result
