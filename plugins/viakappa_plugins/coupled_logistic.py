"""A ring of coupled logistic maps."""

import numpy as np

import viakappa as vk


def coupled_logistic(t: int, state: vk.State, *, mu: float = 3.9, epsilon: float = 0.3) -> vk.Rates:
    """Logistic maps f(u) = mu u (1 - u) on a ring, each pulled towards its neighbours.

    u'[i] = (1 - epsilon) f(u[i]) + epsilon / 2 (f(u[i-1]) + f(u[i+1]))

    K. Kaneko, Prog. Theor. Phys. 72 (1984) 480.
    """
    (u,) = state
    grown = mu * u * (1 - u)
    left, right = vk.neighbours(grown)
    return (1 - epsilon) * grown + epsilon / 2 * (left + right)


SYSTEM = vk.Lattice(
    coupled_logistic, initial={"u": 0.5 + 0.4 * np.sin(np.arange(64.0) ** 2)}, vectorized=True
)
