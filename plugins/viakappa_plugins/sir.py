"""The SIR epidemic."""

import viakappa as vk


def sir(t: float, state: vk.State, *, beta: float = 0.3, gamma: float = 0.1) -> vk.Rates:
    """The susceptible, infected and recovered shares of a population.

    ds/dt = -beta s i, di/dt = beta s i - gamma i, dr/dt = gamma i

    W. O. Kermack and A. G. McKendrick, Proc. R. Soc. A 115 (1927) 700.
    """
    s, i, _ = state
    return -beta * s * i, beta * s * i - gamma * i, gamma * i


SYSTEM = vk.Flow(sir, initial={"s": 0.99, "i": 0.01, "r": 0.0}, dt=0.2, vectorized=True)
