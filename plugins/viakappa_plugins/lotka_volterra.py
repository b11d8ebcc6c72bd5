"""The Lotka–Volterra equations."""

import viakappa as vk


def lotka_volterra(
    t: float,
    state: vk.State,
    *,
    alpha: float = 1.5,
    beta: float = 1.0,
    gamma: float = 3.0,
    delta: float = 1.0,
) -> vk.Rates:
    """Prey x and predators y.

    dx/dt = x (alpha - beta y), dy/dt = y (delta x - gamma)

    V. Volterra, Nature 118 (1926) 558.
    """
    x, y = state
    return x * (alpha - beta * y), y * (delta * x - gamma)


SYSTEM = vk.Flow(lotka_volterra, initial={"x": 1.0, "y": 1.0}, dt=0.02, vectorized=True)
