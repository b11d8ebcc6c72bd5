"""A fish stock under a fleet whose effort changes slowly."""

import viakappa as vk


def fishery(
    t: float, state: vk.State, *, u: float = 0.0, r: float = 1.0, K: float = 1.0, q: float = 1.0
) -> vk.Rates:
    """A stock x, fished with an effort e that policy changes at the rate u.

    dx/dt = r x (1 - x / K) - q e x, de/dt = u

    After M. B. Schaefer, Bull. Inter-Am. Trop. Tuna Comm. 1 (1954) 27.
    """
    x, e = state
    return r * x * (1 - x / K) - q * e * x, u


SYSTEM = vk.Flow(fishery, initial={"x": 0.8, "e": 0.4}, dt=0.1, vectorized=True)
