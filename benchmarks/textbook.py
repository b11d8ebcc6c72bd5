"""Invariance problems of the kinds that users bring. Each is kept at one size and lost at another.

An entry is (system, the set for a size, the size that is kept, the size that just fails, options).
The comments give the argument.
"""

import cmath
import math

import numpy as np

import viakappa as vk

PROBLEMS = {}


def add(name, kind, function, size, within, kept, lost, **options):
    PROBLEMS[name] = kind(function, [0.5] * size), within, kept, lost, options


def ball(size):
    return lambda radius: vk.Ball(np.zeros(size), radius)


def simplex(size, more=""):
    floors, total = (
        sep.join(f"x{i}{end}" for i in range(size)) for sep, end in (("; ", " >= 0"), (" + ", ""))
    )
    return lambda value: f"{floors}; {total} = 1; {more.format(value)}".strip("; ")


# Branches


def quota(t, state):
    x, y = 1.25 * state
    excess = x + y - 1
    if excess > 0:
        x, y = x - excess * x / (x + y), y - excess * y / (x + y)
    return x, y


def escapement(t, state):
    x, y = state
    grown = x + 0.5 * y
    return np.where(grown + 0.75 * y > 2, 2 - 0.75 * y, grown), 0.75 * y


def relay(t, state):
    x, v = state
    return v - x, -v - x - 0.5 * np.sign(v) + (1 if x > 0 else -1)


def skew_tent(t, state):
    return state[0] / 0.3 if state[0] < 0.3 else (1 - state[0]) / 0.7


# The catch brings the total down to 1 exactly, and to 2 exactly.
add("shared quota", vk.Map, quota, 2, "x0 >= 0; x1 >= 0; x0 + x1 <= {}".format, 1, 0.99)
add("fixed escapement", vk.Map, escapement, 2, "x0 >= 0; x1 >= 0; x0 + x1 <= {}".format, 2, 1.99)
# r r' = -r² - |v| / 2 ± v is negative beyond r = 1/2.
add("relay with dry friction", vk.Flow, relay, 2, ball(2), 0.52, 0.48)
add("skew tent", vk.Map, skew_tent, 1, lambda top: vk.Box(0, top), 1, 0.999)
# From the thermostat's switch at 1 the room cools on one side, but warms up to it on the other.
add(
    "thermostat",
    vk.Flow,
    lambda t, s: 2.0 * (s < 1) - s,
    1,
    lambda top: vk.Box(0, top),
    1.001,
    0.999,
)

# Many dimensions

TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(12, 12)))[0]


def triads(t, x):
    ahead, behind = np.roll(x, -1, axis=0), np.roll(x, 1, axis=0)
    return behind**2 - x * ahead - 0.5 * x + 1


# The quadratic terms conserve energy, so r r' = -r² / 2 + Σ x, which is 0 at r = 2 √25.
add("shell model, 25 modes", vk.Flow, triads, 25, ball(25), 10.1, 9.9)
# |tanh| < √12 = 3.47, and the weights are a rotation, scaled by 2.
add("recurrent network, 12 units", vk.Map, lambda t, x: 2 * TURN @ np.tanh(x), 12, ball(12), 7, 6.5)
# r r' = r² - Σ x⁴ <= r² - r⁴ / 9, with equality on the diagonal.
add("double wells, 9 sites", vk.Flow, lambda t, x: x - x**3, 9, ball(9), 3.03, 2.97)
add(
    "forced rotation, 12 components",
    vk.Flow,
    lambda t, x, w=0.0: (
        (TURN - TURN.T) @ x
        - x
        + np.sin(t) * w * np.eye(12)[0]
        + x * np.roll(x, 1)
        - np.roll(x, -1) ** 2
    ),
    12,
    ball(12),
    1.02,
    0.98,
    disturbance={"w": (-1, 1)},
    t=(0, np.inf),
)

# Quotients and equalities

FITNESS = np.array(
    [[1.0, 2.0, 0.5, 1.0], [0.5, 1.0, 2.0, 1.5], [2.0, 0.5, 1.0, 1.0], [1.0, 1.0, 1.0, 1.0]]
)


def selection(t, x):
    offspring = x * (FITNESS @ x)
    return offspring / np.sum(offspring, axis=0)


def allele(t, state):
    (p,) = state
    return p * (1.2 * p + 1.1 * (1 - p)) / (1.2 * p**2 + 2.2 * p * (1 - p) + (1 - p) ** 2)


def chemostat(t, state):
    s, x = state
    uptake = 2 * s * x / (0.5 + s)
    return 1 - s - uptake, uptake - x


def sirs(t, state):
    s, e, i, r = state
    force = 0.9 * s * i / (1 + 2 * i)
    return 0.1 * r - force, force - 0.3 * e, 0.3 * e - 0.2 * i, 0.2 * i - 0.1 * r


add("selection among four types", vk.Map, selection, 4, simplex(4, "x0 <= {}"), 1, 0.3)
add("one locus", vk.Map, allele, 1, lambda top: vk.Box(0, top), 1, 0.999)
# The total has n' = 1 - n.
add("chemostat", vk.Flow, chemostat, 2, "x0 >= 0; x1 >= 0; x0 + x1 <= {}".format, 1, 0.999)
add("SEIRS with saturation", vk.Flow, sirs, 4, simplex(4, "x3 <= {}"), 1, 0.66)
add(
    "repressor on a half-line",
    vk.Flow,
    lambda t, s: (3 * s[1] ** 2 / (2 + s[1] ** 2) - s[0], s[0] - s[1]),
    2,
    "0 <= x0 <= {}; x1 >= 0".format,
    3,
    2.99,
)

# Controls

# No one effort serves both ends of the range of prey, but neither species can cross 0.
add(
    "prey held by effort",
    vk.Flow,
    lambda t, s, u=0.0, w=0.0: (s[0] * (w - u - 0.25 * s[1]), s[1] * (s[0] - 3 * s[1])),
    2,
    "1 <= x0 <= 2; 0 <= x1 <= {}".format,
    1,
    0.66,
    control={"u": (-1, 1)},
    disturbance={"w": (-0.25, 0.25)},
)
add(
    "harvest rate",
    vk.Flow,
    lambda t, s, u=0.0, w=1.0: s * (w * (1 - s) - u**2),
    1,
    lambda top: vk.Box(0, top),
    0.8,
    0.74,
    control={"u": (0, 0.5)},
    disturbance={"w": (0.5, 1)},
)

# Removable singularities


def gated_membrane(t, state):
    v, n = state
    x = (v + 55) / 10
    opening = 0.1 * (1 + x / 2 if abs(x) < 1e-6 else x / (1 - math.exp(-x)))
    closing = 0.125 * math.exp(-(v + 65) / 80)
    return -36 * n**4 * (v + 77) - 0.3 * (v + 54), opening * (1 - n) - closing * n


add(
    "gated membrane", vk.Flow, gated_membrane, 2, lambda top: vk.Box([-77, 0], [top, 1]), -54, -54.1
)

# Free directions


def phases(t, theta):
    return [
        own + sum(np.sin(other - theta[i]) for other in theta) / 4
        for i, own in enumerate((0.0, 0.1, 0.2, 0.3))
    ]


def within_of_each_other(size):
    pairs = [(i, j) for i in range(size) for j in range(i)]
    return lambda gap: "; ".join(f"abs(x{i} - x{j}) <= {gap}" for i, j in pairs)


# The widest gap grows at most at 0.3 - sin(gap).
add("four phases", vk.Flow, phases, 4, within_of_each_other(4), 0.5, 0.3)
# The gap g has g' = 1 - 2 tanh g, which is 0 at 0.549.
add(
    "two cars",
    vk.Flow,
    lambda t, s: (1 + np.tanh(s[1] - s[0]), np.tanh(s[0] - s[1])),
    2,
    within_of_each_other(2),
    0.56,
    0.54,
)

# Roots

add(
    "three tanks",
    vk.Flow,
    lambda t, h: (
        1 - np.sqrt(2 * h[0]),
        np.sqrt(2 * h[0]) - np.sqrt(2 * h[1]),
        np.sqrt(2 * h[1]) - h[2] ** 0.5,
    ),
    3,
    lambda top: vk.Box([0, 0, 0], [0.6, 0.7, top]),
    1.41,
    1.39,
)
add(
    "von Bertalanffy",
    vk.Flow,
    lambda t, m: 2 * m ** (2 / 3) - m,
    1,
    lambda top: vk.Box(0, top),
    8.01,
    7.99,
)
add(
    "drift between fixations",
    vk.Flow,
    lambda t, p: np.sqrt(p * (1 - p)) * (p - 0.5),
    1,
    lambda top: vk.Box(0, top),
    1,
    0.99,
)

# Complex numbers and norms


def laser(t, state):
    z = complex(*state)
    z = 1 + 0.9 * z * cmath.exp(1j * (0.4 - 6 / (1 + abs(z) ** 2)))
    return z.real, z.imag


def landau(t, state):
    z = state[0] + 1j * state[1]
    rate = (4 + 3j) * z - (1 + 2j) * z * z.conjugate() * z
    return np.real(rate), np.imag(rate)


def blaschke(t, state):
    z = state[0] + 1j * state[1]
    w = z * (z - 0.5) / (1 - 0.5 * z)
    return w.real, w.imag


def radial(t, state):
    x, y = state
    growth = 1 - np.sqrt(x**2 + y**2)
    return growth * x - y, growth * y + x


# |z| goes to at most 1 + 0.9 |z|.
add("Ikeda's laser", vk.Map, laser, 2, ball(2), 10.1, 9.9)
add("Stuart-Landau", vk.Flow, landau, 2, ball(2), 2, 1.99)
# A Blaschke product keeps the unit circle.
add("Blaschke product", vk.Map, blaschke, 2, ball(2), 1, 1.01)
add("radial limit cycle", vk.Flow, radial, 2, ball(2), 1, 0.99)


def ask(name, kept):
    system, within, *sizes, options = PROBLEMS[name]
    return vk.check_invariance(system, within(sizes[not kept]), **options)
