"""The forced Duffing oscillator."""

import numpy as np

import viakappa as vk


def duffing(
    t: float,
    state: vk.State,
    *,
    delta: float = 0.3,
    alpha: float = -1.0,
    beta: float = 1.0,
    gamma: float = 0.5,
    omega: float = 1.2,
) -> vk.Rates:
    """A driven mass on a cubic spring.

    dx/dt = y, dy/dt = gamma cos(omega t) - delta y - alpha x - beta x³

    G. Duffing, Erzwungene Schwingungen bei veränderlicher Eigenfrequenz (Vieweg, 1918).
    """
    x, y = state
    return y, gamma * np.cos(omega * t) - delta * y - alpha * x - beta * x**3


SYSTEM = vk.Flow(duffing, initial={"x": 1.0, "y": 0.0}, dt=0.05, vectorized=True)
