"""Steps of fixed size, and SciPy's adaptive solvers."""

from collections.abc import Callable, Iterator
from typing import Any, Final, NamedTuple

import numpy as np

from viakappa.arguments import Floats, require_memory
from viakappa.errors import InputError, ViakappaError

#: ``rates(t, state, out)`` writes the system's function into `out`.
RateFunction = Callable[[float, Floats, Floats], None]
#: ``step(rates, t, dt, state, k)`` returns the next state. `k[0]` holds the rates at `state`.
Step = Callable[[RateFunction, float, float, Floats, Floats], Floats]

ADAPTIVE: Final = ("RK23", "RK45", "DOP853", "Radau", "BDF", "LSODA")
#: How many arrays of the size of its dense Jacobian an implicit solver holds at once.
_MATRICES: Final = {"Radau": 8, "BDF": 6, "LSODA": 1}
#: A solver that takes more steps than this between two landmarks has stalled.
MOST_STEPS: Final = 100_000


class GaveUp(Exception):
    """An adaptive solver cannot go on."""


def iterate(rates: RateFunction, t: float, dt: float, state: Floats, k: Floats) -> Floats:
    """A map's step: the function's value is the next state."""
    return np.array(k[0])


def euler(rates: RateFunction, t: float, dt: float, state: Floats, k: Floats) -> Floats:
    """r + δ F(r)."""
    return np.asarray(state + dt * k[0])


def rk4(rates: RateFunction, t: float, dt: float, state: Floats, k: Floats) -> Floats:
    """The classical Runge–Kutta step, of order 4."""
    k1, k2, k3, k4 = k
    rates(t + dt / 2, state + dt / 2 * k1, k2)
    rates(t + dt / 2, state + dt / 2 * k2, k3)
    rates(t + dt, state + dt * k3, k4)
    total: Floats = k2 + k3
    total += total
    total += k1
    total += k4
    total *= dt / 6
    total += state
    return total


FIXED: Final[dict[str, Step]] = {"euler": euler, "rk4": rk4}


class Accuracy(NamedTuple):
    """What an adaptive solver is held to."""

    rtol: float
    atol: float
    max_step: float


def adaptive(
    rates: RateFunction, times: Floats, state: Floats, method: str, accuracy: Accuracy
) -> Iterator[Floats]:
    """The state at each of `times` after the first, by the solver behind `solve_ivp`'s `method`."""
    import scipy.integrate

    def flat_rates(t: float, y: Floats) -> Floats:
        out = np.empty(state.shape)
        rates(t, y.reshape(state.shape), out)
        return out.ravel()

    # With NaN at the start, the explicit solvers would shrink a NaN step for ever.
    if not np.isfinite(flat_rates(times[0], state.ravel())).all():
        raise GaveUp("The rates are not finite.")
    if accuracy.atol == 0 and not state.all():
        raise InputError(
            "With atol=0, no error at all is allowed in a component that is 0, as one is here. "
            "Give a small atol, such as 1e-14."
        )
    if method in _MATRICES:
        mend = "Use an explicit method, such as 'RK45', or fewer sites."
        require_memory((_MATRICES[method], state.size, state.size), f"{method}'s Jacobian", mend)
    kind: Any = getattr(scipy.integrate, method)
    # A step of just max_step could land on both edges of a pulse that long, and see neither.
    options = accuracy._replace(max_step=(1 - 1e-9) * accuracy.max_step)._asdict()
    solver = kind(flat_rates, times[0], state.ravel(), times[-1], **options)
    done, steps = 1, 0
    while done < len(times):
        try:
            message = solver.step()
        except ViakappaError:
            raise
        except ValueError as error:
            raise GaveUp(str(error)) from error
        steps += 1
        if solver.status == "failed" or not np.isfinite(solver.y).all() or steps > MOST_STEPS:
            raise GaveUp(message or f"{method} stalled, or its state is no longer finite.")
        reached = int(np.searchsorted(times, solver.t, side="right"))
        if reached > done:
            yield from solver.dense_output()(times[done:reached]).T.reshape(-1, *state.shape)
            done, steps = reached, 0
