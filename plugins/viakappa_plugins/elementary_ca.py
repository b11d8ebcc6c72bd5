"""The elementary cellular automata."""

import numpy as np

import viakappa as vk


def elementary_ca(t: int, state: vk.State, *, rule: int = 30) -> vk.Rates:
    """A ring of bits, each set from itself and its two neighbours.

    cell' = bit number 4 left + 2 cell + right of rule, which is 0 to 255

    S. Wolfram, Rev. Mod. Phys. 55 (1983) 601.
    """
    if np.ndim(rule) or rule not in range(256):
        raise ValueError(f"rule must be a whole number from 0 to 255, but got {rule!r}")
    (cell,) = state
    left, right = vk.neighbours(cell)
    return (int(rule) >> (4 * left + 2 * cell + right)) & 1


SYSTEM = vk.Automaton(elementary_ca, initial={"cell": np.arange(101) == 50}, vectorized=True)
