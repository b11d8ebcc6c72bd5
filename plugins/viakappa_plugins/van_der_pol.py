"""The van der Pol oscillator."""

import viakappa as vk


def van_der_pol(t: float, state: vk.State, *, mu: float = 1.0) -> vk.Rates:
    """A self-sustained oscillation.

    dx/dt = y, dy/dt = mu (1 - x²) y - x

    B. van der Pol, Phil. Mag. 2 (1926) 978.
    """
    x, y = state
    return y, mu * (1 - x**2) * y - x


SYSTEM = vk.Flow(van_der_pol, initial={"x": 2.0, "y": 0.0}, dt=0.05, vectorized=True)
