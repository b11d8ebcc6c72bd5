"""The Rössler system."""

import viakappa as vk


def rossler(
    t: float, state: vk.State, *, a: float = 0.2, b: float = 0.2, c: float = 5.7
) -> vk.Rates:
    """A spiral that folds back on itself.

    dx/dt = -y - z, dy/dt = x + a y, dz/dt = b + z (x - c)

    O. E. Rössler, Phys. Lett. A 57 (1976) 397.
    """
    x, y, z = state
    return -y - z, x + a * y, b + z * (x - c)


SYSTEM = vk.Flow(rossler, initial={"x": 0.0, "y": -6.78, "z": 0.02}, dt=0.05, vectorized=True)
