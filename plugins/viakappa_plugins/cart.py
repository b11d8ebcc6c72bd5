"""The double integrator."""

import viakappa as vk


def cart(t: float, state: vk.State, *, u: float = 0.0, w: float = 0.0) -> vk.Rates:
    """A cart on a rail, pushed by a motor u and by the wind w.

    dx/dt = v, dv/dt = u + w

    L. S. Pontryagin et al., The Mathematical Theory of Optimal Processes (1962).
    """
    _, v = state
    return v, u + w


SYSTEM = vk.Flow(cart, initial={"x": 0.0, "v": 0.2}, dt=0.05, vectorized=True)
