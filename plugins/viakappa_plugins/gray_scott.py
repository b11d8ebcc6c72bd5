"""The Gray–Scott model."""

import numpy as np

import viakappa as vk


def gray_scott(
    t: float,
    state: vk.State,
    *,
    du: float = 0.16,
    dv: float = 0.08,
    feed: float = 0.035,
    kill: float = 0.06,
) -> vk.Rates:
    """Two chemicals that react and diffuse on a torus.

    du/dt = du Δu - u v² + feed (1 - u), dv/dt = dv Δv + u v² - (feed + kill) v

    J. E. Pearson, Science 261 (1993) 189.
    """
    u, v = state
    reaction = u * v**2
    return (
        du * vk.laplacian(u, rank=2) - reaction + feed * (1 - u),
        dv * vk.laplacian(v, rank=2) + reaction - (feed + kill) * v,
    )


_SPOT = np.pad(np.ones((8, 6)), ((12, 12), (13, 13)))
SYSTEM = vk.Lattice(
    gray_scott, initial={"u": 1 - _SPOT / 2, "v": _SPOT / 4}, dt=1.0, vectorized=True
)
