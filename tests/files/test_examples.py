import numpy as np
import pytest

import viakappa as vk

SIZES = {
    "elephant": (160, 2),
    "graph": (10, 2),
    "hexagon": (6, 2),
    "lemniscate": (4, 2),
    "lemniscate_pinched": (6, 2),
    "random_points": (50, 2),
    "star": (12, 2),
    "sunspots": (309, 1),
    "trefoil": (9, 3),
    "triangle": (3, 2),
    "triangle_repeated": (5, 2),
    "waveform": (5, 1),
}


def test_every_example_loads_with_its_source():
    examples = {name: vk.load_example(name) for name in vk.list_examples()}
    assert {name: example.landmarks.shape for name, example in examples.items()} == SIZES
    assert all(example.attrs["source"] for example in examples.values())
    assert [name for name, example in examples.items() if not example.closed] == [
        "random_points",
        "sunspots",
    ]


def test_the_random_points_are_what_their_source_says():
    assert np.allclose(
        vk.load_example("random_points").landmarks,
        np.random.default_rng(0).random((50, 2)),
        0,
        1e-6,
    )


def test_example_sets_are_what_they_claim():
    assert vk.check_invariance("henon", vk.load_example_set("henon_quadrilateral"))
    assert vk.check_invariance("sir", vk.load_example_set("population_shares"))
    assert vk.check_invariance("lorenz", vk.load_example_set("lorenz_box")).status == "refuted"


def test_an_unknown_example_gets_a_suggestion():
    with pytest.raises(vk.ViakappaError, match="Did you mean 'elephant'"):
        vk.load_example("elefant")
