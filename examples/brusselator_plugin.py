"""A whole plugin in one file. Try: viakappa run brusselator --plugin brusselator_plugin.py"""

import viakappa as vk


def brusselator(t, state, *, a=1.0, b=3.0):
    """An oscillating chemical reaction.

    dx/dt = a - (b + 1) x + x² y, dy/dt = b x - x² y
    """
    x, y = state
    return a - (b + 1) * x + x**2 * y, b * x - x**2 * y


@vk.hookimpl
def viakappa_systems():
    return [vk.Flow(brusselator, initial={"x": 1.0, "y": 1.0}, dt=0.05)]


if __name__ == "__main__":
    vk.register(__file__)
    vk.testing.check_system("brusselator")
    print(vk.check_invariance("brusselator", "x >= 0; y >= 0"))
