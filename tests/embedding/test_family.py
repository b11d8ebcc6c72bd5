import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import nnls

import viakappa as vk
from reference import exact_curve, plain_weights

SIGNAL = [1, 4, 2, 2, 1]
pytestmark = pytest.mark.filterwarnings("ignore:The last landmark repeats")

clouds = arrays(
    float, st.tuples(st.integers(1, 12), st.integers(1, 3)), elements=st.integers(-9, 9)
)
kappas = st.floats(-2.5, 2.5).map(lambda exponent: 10**exponent)
times = st.integers(-160, 400).map(lambda sixteenths: sixteenths / 16)


@pytest.mark.parametrize(
    ("closed", "t", "kappa", "expected"),
    [
        (False, 1.25, 0.3, 3.662205760656016),
        (False, 0, 1, 1.972810561145325),
        (False, -3, 0.1, 1.000000006183461),
        (False, 3.7, 50, 1.999934156128544),
        (True, 1.25, 0.3, 3.238460832168378),
        (True, 1e9 + 1.25, 0.3, 3.238460832168378),
        (True, 4.5, 0.1, 1.000182571356398),
    ],
)
def test_known_values(closed, t, kappa, expected):
    assert vk.KappaFamily(SIGNAL, closed)(t, kappa) == pytest.approx(expected, abs=4e-15)


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("kappa", [1e-3, 0.04, 0.3, 2, 1e3])
@pytest.mark.parametrize("nu", [0, 1, 2])
def test_values_and_derivatives_match_mpmath_inside_and_outside_the_range(closed, kappa, nu):
    t = [-30, -0.501, 0, 0.4995, 1.5, 2.25, 4, 4.6, 77.3]
    expected = [exact_curve(SIGNAL, each, kappa, closed, nu) for each in t]
    error = vk.KappaFamily(SIGNAL, closed)(t, kappa, nu) - expected
    assert np.abs(error).max() <= 3e-12 / min(kappa, 1) ** nu


@pytest.mark.parametrize("n", [2, 3, 4])
def test_tiny_kappa_resolves_the_last_bit_around_a_half_integer(n):
    landmarks, t = np.arange(n) ** 2, np.nextafter([0.5, 0.5, -0.5], [0, 1, 0])
    for closed in (False, True):
        expected = [exact_curve(landmarks, each, 1e-16, closed) for each in t]
        assert vk.KappaFamily(landmarks, closed)(t, 1e-16) == pytest.approx(expected, abs=1e-13)


@given(clouds, times, kappas, st.booleans())
def test_curve_stays_in_hull_for_every_kappa(landmarks, t, kappa, closed):
    point = vk.KappaFamily(landmarks, closed)(t, kappa)
    _, miss = nnls(np.vstack([landmarks.T, np.ones(len(landmarks))]), np.append(point, 1))
    assert miss < 1e-11


@given(clouds, st.booleans())
def test_limits_are_the_landmarks_and_the_centroid(landmarks, closed):
    family, steps = vk.KappaFamily(landmarks / 7, closed), np.arange(len(landmarks))
    assert np.array_equal(family(steps + 0.3, 0), landmarks / 7)
    assert np.allclose(family(steps[1:] - 0.5, 0), (landmarks[1:] + landmarks[:-1]) / 14)
    assert np.allclose(family(steps, [1e9, np.inf]), landmarks.mean(axis=0) / 7)
    assert np.allclose(family.centroid, landmarks.mean(axis=0) / 7)


@given(clouds, times, kappas, st.booleans())
def test_affine_maps_commute_with_the_curve(landmarks, t, kappa, closed):
    matrix = np.random.default_rng(0).normal(size=(landmarks.shape[1], 2))
    moved = vk.KappaFamily(landmarks @ matrix + 3, closed)(t, kappa)
    assert np.allclose(moved, vk.KappaFamily(landmarks, closed)(t, kappa) @ matrix + 3, 0, 1e-11)


@given(clouds, times, kappas, st.booleans())
def test_reversed_landmarks_run_backwards(landmarks, t, kappa, closed):
    backwards = vk.KappaFamily(landmarks[::-1], closed)(len(landmarks) - 1 - t, kappa)
    assert np.allclose(backwards, vk.KappaFamily(landmarks, closed)(t, kappa), 0, 1e-12)


@given(clouds, times, kappas, st.integers(-20, 20))
def test_closed_curve_shifts_cyclically_and_has_period_n(landmarks, t, kappa, shift):
    family = vk.KappaFamily(landmarks, closed=True)
    rolled = vk.KappaFamily(np.roll(landmarks, shift, axis=0), closed=True)
    assert np.allclose(rolled(t + shift, kappa), family(t, kappa), 0, 1e-12)
    assert np.array_equal(family(t + shift * len(landmarks), kappa), family(t, kappa))


@pytest.mark.parametrize("closed", [False, True])
def test_weights_are_those_of_the_definition(closed):
    t = np.linspace(0, 59, 14).reshape(2, 7)
    for kappa in (0.03, 0.7):
        weights = vk.KappaFamily(np.arange(60), closed).weights(t, kappa)
        assert np.allclose(weights, plain_weights(60, t, kappa, closed), 0, 1e-13)


def test_result_has_the_shapes_of_kappa_t_and_a_landmark():
    assert vk.KappaFamily(np.eye(3))(np.zeros((4, 5)), [1, 2]).shape == (2, 4, 5, 3)
    assert vk.KappaFamily(SIGNAL)([], 1).shape == (0,)
    assert vk.KappaFamily(SIGNAL).at(0.3)(1.25) == vk.KappaFamily(SIGNAL)(1.25, 0.3)


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("size", [1, 1e300])
def test_extreme_arguments_stay_finite_and_inside_without_warnings(closed, size):
    t = np.append([-1e300, -1e9, 0.5, 1e15, 1e300], np.arange(5000) / 8)
    with np.errstate(all="raise"):
        values = vk.KappaFamily(np.multiply(SIGNAL, size), closed)(t, [0, 1e-300, 9, 1e300, np.inf])
    assert ((size <= values) & (values <= 4 * size)).all()


def test_flat_stretches_have_no_slope_at_kappa_zero():
    assert vk.KappaFamily(SIGNAL)([0, 0.2, 0.5, 3], 0, nu=1).tolist() == [0, 0, np.inf, 0]


def test_a_large_offset_costs_only_its_own_rounding():
    landmarks, t = np.random.default_rng(0).integers(0, 64, 3000) / 64, np.arange(11_000) / 4
    far, near = (vk.KappaFamily(landmarks + shift)(t, [0.4, 30]) for shift in (1e9, 0))
    assert np.abs(far - 1e9 - near).max() <= np.spacing(1e9)


def test_repeats_add_weight_and_equal_landmarks_stay_put():
    assert vk.KappaFamily([0, 0, 0, 4]).centroid == 1
    assert (vk.KappaFamily([0.1] * 5)(np.linspace(-3, 9, 50), [0.1, 3]) == 0.1).all()


def test_any_layout_works_and_later_writes_do_not_reach_the_family():
    landmarks = np.asfortranarray([[0.0, 1], [2, 3]])
    family = vk.KappaFamily(landmarks)
    landmarks[0] = 99
    assert family(0, 0).tolist() == [0, 1]
    assert vk.KappaFamily(family.landmarks)(1, 0).tolist() == [2, 3]


def test_closed_outline_that_repeats_its_start_is_used_with_a_warning():
    with pytest.warns(vk.ViakappaWarning, match="counts twice"):
        assert vk.KappaFamily([(0, 0), (3, 6), (0, 0)], closed=True).centroid.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: vk.KappaFamily([]), "at least one landmark"),
        (lambda: vk.KappaFamily(None), "real numbers"),
        (lambda: vk.KappaFamily(vk.load_example("star")), "dataset.landmarks"),
        (lambda: vk.KappaFamily([1j]), "real numbers"),
        (lambda: vk.KappaFamily([[0, 1], [2, np.nan]]), "row 1, column 1 is nan"),
        (lambda: vk.KappaFamily(np.ma.masked_equal([1, 2], 2)), "entry 1 is nan"),
        (lambda: vk.KappaFamily([[0, 1], [2]]), "row 1 has length 1"),
        (lambda: vk.KappaFamily(SIGNAL)(0, -1), "kappa must be from 0 to inf, but got -1"),
        (lambda: vk.KappaFamily(SIGNAL)(0, np.nan), "got nan"),
        (lambda: vk.KappaFamily(SIGNAL)(np.inf, 1), "t must be finite"),
        (lambda: vk.KappaFamily(SIGNAL)(0, 1, nu=3), "0, 1 or 2"),
        (lambda: vk.KappaFamily(SIGNAL)(np.zeros(10**6), np.ones(10**6)), "8 TB"),
    ],
)
def test_bad_input_is_refused_by_name(attempt, message):
    with pytest.raises(ValueError, match=message) as caught:
        attempt()
    assert isinstance(caught.value, vk.ViakappaError)


@pytest.mark.parametrize("protocol", [2, 4, 5])
def test_an_unpickled_family_has_read_only_landmarks(protocol):
    family = pickle.loads(pickle.dumps(vk.KappaFamily(SIGNAL), protocol))
    assert family.landmarks.tolist() == SIGNAL
    assert not family.landmarks.flags.writeable
    assert not copy.deepcopy(family).landmarks.flags.writeable


def test_using_a_curve_or_a_scene_adds_nothing_to_its_pickle():
    family = vk.KappaFamily(SIGNAL)
    scenes = vk.EtaScene([family.at(0.5), family.at(1)])
    things = [family, family.at(0.5), scenes, scenes.at(1)]
    before = pickle.dumps(things)
    for thing in things:
        assert not vk.check_viability(thing, "x0 <= 2").margin.isnull().any()
    scenes(np.linspace(0, 4, 50), 0.5, eta=1)
    assert pickle.dumps(things) == before
