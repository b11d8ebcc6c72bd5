"""A shallow lake that can tip into a turbid state."""

import viakappa as vk


def lake(t: float, state: vk.State, *, u: float = 0.0, b: float = 0.8, r: float = 1.0) -> vk.Rates:
    """Phosphorus P in a lake, fed by a load L that policy changes at the rate u.

    dL/dt = u, dP/dt = -b P + L + r P^8 / (1 + P^8)

    After S. R. Carpenter, D. Ludwig and W. A. Brock, Ecol. Appl. 9 (1999) 751.
    """
    L, P = state
    return u, -b * P + L + r * P**8 / (1 + P**8)


SYSTEM = vk.Flow(lake, initial={"L": 0.2, "P": 0.3}, dt=0.1, vectorized=True)
