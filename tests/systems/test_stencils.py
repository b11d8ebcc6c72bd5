import numpy as np
import pytest
import scipy.ndimage

import viakappa as vk

FIELDS = np.random.default_rng(0).random((5, 4, 3))


@pytest.mark.parametrize(
    ("options", "mode"),
    [
        ({}, "wrap"),
        ({"periodic": False}, "nearest"),
        ({"periodic": False, "edge": 2.0}, "constant"),
    ],
)
def test_laplacian_matches_scipy_for_each_member(options, mode):
    ours = vk.laplacian(FIELDS, rank=2, spacing=0.5, **options)
    for member in range(3):
        assert np.allclose(
            ours[..., member], 4 * scipy.ndimage.laplace(FIELDS[..., member], mode=mode, cval=2)
        )
