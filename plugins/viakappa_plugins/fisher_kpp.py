"""The Fisher–KPP equation."""

import numpy as np

import viakappa as vk


def fisher_kpp(
    t: float, state: vk.State, *, diffusion: float = 1.0, growth: float = 1.0, spacing: float = 0.5
) -> vk.Rates:
    """A population invading a line, with no flux through its ends.

    du/dt = diffusion u_xx + growth u (1 - u)

    R. A. Fisher, Ann. Eugen. 7 (1937) 355.
    """
    (u,) = state
    return diffusion * vk.laplacian(u, spacing=spacing, periodic=False) + growth * u * (1 - u)


SYSTEM = vk.Lattice(
    fisher_kpp, initial={"u": np.arange(128) < 8}, periodic=False, dt=0.05, vectorized=True
)
