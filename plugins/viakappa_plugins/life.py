"""Conway's Game of Life, and its relatives."""

import re

import numpy as np

import viakappa as vk


def life(t: int, state: vk.State, *, rule: str = "B3/S23") -> vk.Rates:
    """Cells on a torus that live or die by how many of their eight neighbours live.

    A dead cell is born at the counts after B; a live one survives at those after S.

    M. Gardner, Sci. Am. 223(4) (1970) 120.
    """
    counts = re.fullmatch("B([0-8]*)/S([0-8]*)", str(rule).upper())
    if counts is None:
        raise ValueError(f"rule must look like 'B3/S23', but got {rule!r}")
    fate = np.array([[str(alive) in side for alive in range(9)] for side in counts.groups()])
    (cell,) = state
    column = cell + sum(vk.neighbours(cell, axis=0))
    return fate[cell, column + sum(vk.neighbours(column, axis=1)) - cell]


_GLIDER = np.pad([[0, 1, 0], [0, 0, 1], [1, 1, 1]], (1, 12))
SYSTEM = vk.Automaton(life, initial={"cell": _GLIDER}, vectorized=True)
