"""The conformance check that plugin authors call from their own tests."""

from dataclasses import replace

import numpy as np

from viakappa.arguments import Floats
from viakappa.errors import PluginError, listing
from viakappa.systems import kinds, registry, simulation

__all__ = ["check_system"]


def check_system(system: str | kinds.System) -> None:
    """Raise a `ViakappaError` that says what is wrong, unless the system is fit to be a plugin.

    Over 20 steps from its default state, the system must run on its default parameters, return
    one real value for each component, stay finite, and give the same landmarks twice. If it says
    ``vectorized=True``, a batch must agree with its members run alone.

    Examples
    --------
    >>> check_system("lorenz")
    """
    model = registry.get_system(system)
    if lacking := [name for name, value in model.parameters.items() if value is kinds.REQUIRED]:
        raise PluginError(f"{model.name} has no default for {listing(lacking)}. Give each one.")
    run = simulation.plan_run(model, 21, model.parameters, None, None, 0, None, None)
    first = run(model._state[None])
    if first.diverged[0]:
        raise PluginError(
            f"{model.name} blows up within 20 steps of its default state. Choose another initial "
            "state, or a smaller dt."
        )
    if not np.array_equal(first.landmarks, run(model._state[None]).landmarks):
        raise PluginError(
            f"{model.name} gives different landmarks on a second run. Keep no state between calls, "
            "and take noise as a parameter, which simulate draws with a seed."
        )
    if model.vectorized:
        states, short = _nearby_states(model, first.landmarks[0]), replace(run, n=4)
        alone = np.concatenate([short(state[None]).landmarks for state in states])
        size = np.abs(np.nan_to_num(alone)).max()
        if not np.allclose(short(states).landmarks, alone, 0, 1e-9 * size, equal_nan=True):
            raise PluginError(
                f"{model.name} says vectorized=True, but a batch gives other results than its "
                "members alone. Give each sum, norm or roll an axis, or drop vectorized=True."
            )


def _nearby_states(system: kinds.System, landmarks: Floats) -> Floats:
    """Five distinct states (member, component, *sites) on or near the default run."""
    states = np.moveaxis(landmarks, (-2, -1), (0, 1))[::5]
    rng = np.random.default_rng(0)
    if isinstance(system, kinds.Automaton):
        return rng.integers(system.states, size=states.shape).astype(float)
    return np.asarray(states + 1e-3 * (np.abs(states) + 1e-3) * rng.random(states.shape))
