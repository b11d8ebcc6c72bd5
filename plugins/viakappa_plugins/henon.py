"""The Hénon map."""

import viakappa as vk


def henon(t: int, state: vk.State, *, a: float = 1.4, b: float = 0.3) -> vk.Rates:
    """A quadratic map of the plane with a strange attractor.

    x' = 1 - a x² + y, y' = b x

    M. Hénon, Commun. Math. Phys. 50 (1976) 69.
    """
    x, y = state
    return 1 - a * x**2 + y, b * x


SYSTEM = vk.Map(henon, initial={"x": 0.0, "y": 0.0}, vectorized=True)
