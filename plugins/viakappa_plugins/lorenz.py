"""The Lorenz system."""

import viakappa as vk


def lorenz(
    t: float, state: vk.State, *, sigma: float = 10.0, rho: float = 28.0, beta: float = 8 / 3
) -> vk.Rates:
    """Convection in a heated layer of fluid.

    dx/dt = sigma (y - x), dy/dt = x (rho - z) - y, dz/dt = x y - beta z

    E. N. Lorenz, J. Atmos. Sci. 20 (1963) 130.
    """
    x, y, z = state
    return sigma * (y - x), x * (rho - z) - y, x * y - beta * z


SYSTEM = vk.Flow(lorenz, initial={"x": 2.5704, "y": 3.6945, "z": 16.4286}, dt=0.01, vectorized=True)
