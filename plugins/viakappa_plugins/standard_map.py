"""The Chirikov standard map."""

import numpy as np

import viakappa as vk


def standard_map(t: int, state: vk.State, *, k: float = 0.971635) -> vk.Rates:
    """A kicked rotor on the torus [0, 2π)².

    p' = p + k sin(theta), theta' = theta + p', both modulo 2π

    B. V. Chirikov, Phys. Rep. 52 (1979) 263.
    """
    theta, p = state
    p = p + k * np.sin(theta)
    return (theta + p) % (2 * np.pi), p % (2 * np.pi)


SYSTEM = vk.Map(standard_map, initial={"theta": 1.0, "p": 2.0}, vectorized=True)
