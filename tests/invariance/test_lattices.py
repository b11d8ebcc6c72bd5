import numpy as np
import pytest

import viakappa as vk


def automaton(rule, sites=50):
    return vk.Automaton(rule, initial={"c": np.zeros(sites)}, states=3)


@pytest.mark.parametrize(
    ("system", "within", "params", "answer"),
    [
        ("coupled_logistic", "0 <= u <= 1", {"mu": 4}, "proved"),
        ("coupled_logistic", "0 <= u <= 1", {"mu": 4.01}, "refuted"),
        ("fisher_kpp", "0 <= u <= 1", {}, "proved"),
        ("fisher_kpp", "0 <= u <= 0.9", {}, "refuted"),
        ("elementary_ca", "cell <= 0", {}, "proved"),
        ("elementary_ca", "cell >= 1", {}, "refuted"),
        ("life", "0 <= cell <= 1", {}, "proved"),
    ],
)
def test_the_set_binds_each_site(system, within, params, answer):
    assert vk.check_invariance(system, within, params=params).status == answer


@pytest.mark.parametrize(("edge", "answer"), [(1.0, "proved"), (1.001, "refuted")])
def test_the_edge_of_a_lattice_is_checked_too(edge, answer):
    def heat(t, state):
        return vk.laplacian(state[0], periodic=False, edge=edge)

    system = vk.Lattice(heat, initial={"u": np.zeros(9)}, periodic=False, dt=0.1)
    assert vk.check_invariance(system, "0 <= u <= 1").status == answer


def test_an_automaton_is_proved_by_its_neighbourhoods():
    assert vk.check_invariance(automaton(lambda t, s: np.maximum(*vk.neighbours(s[0]))), "c <= 1")


def test_an_automatons_witness_leaves_in_a_simulation():
    system = automaton(lambda t, s: sum(vk.neighbours(s[0])) % 3)
    witness = vk.check_invariance(system, "c <= 1").witness
    run = vk.simulate(system, 2, initial={"c": witness[0]})
    assert witness.max() <= 1 < run.landmarks.max()


def test_an_automaton_that_depends_on_t_or_on_chance_is_undecided():
    rng = np.random.default_rng(0)
    for rule in (lambda t, s: s + (t == 7), lambda t, s: s + (rng.random() < 1e-9)):
        assert vk.check_invariance(automaton(rule, 3), "c <= 1").status == "undecided"
