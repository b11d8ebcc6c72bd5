"""The logistic map."""

import viakappa as vk


def logistic(t: int, state: vk.State, *, mu: float = 3.5) -> vk.Rates:
    """Growth limited by crowding.

    x' = mu x (1 - x)

    R. M. May, Nature 261 (1976) 459.
    """
    (x,) = state
    return mu * x * (1 - x)


SYSTEM = vk.Map(logistic, initial={"x": 0.3}, vectorized=True)
