import numpy as np
import pytest

from reference import plain_weights
from viakappa.embedding.kernel import Kernel
from viakappa.viability.chord_bounds import Axis


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("n", [2, 3, 9])
@pytest.mark.parametrize("kappa", [0.1, 0.5, 1, 3, 40])
def test_every_weight_lies_between_p_and_big_p_times_its_chord(closed, n, kappa):
    axis, share = Axis.of([Kernel.of(n, kappa, closed)]), np.linspace(0, 1, 21)[:, None]
    for width in np.minimum(np.array([0.1, 1, 2.5]) / axis.beta, axis.span):
        p, P = axis.factors(width)
        for start in np.linspace(0, axis.span - width, 23):
            weights = plain_weights(n, start + width * share[:, 0], kappa, closed)
            chord = (1 - share) * weights[0] + share * weights[-1]
            assert (p * chord <= weights + 1e-14).all() and (weights <= P * chord + 1e-14).all()
