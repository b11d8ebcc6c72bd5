"""Random questions with known answers, asked after changes that mean nothing.

The answers come from Qhull, `linprog` and dense samples, in plain units. To run a campaign:

    python tests/disguises.py FIRST_SEED COUNT
"""

import collections
import sys
import warnings
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

import viakappa as vk

CHANGES = ("units", "shift", "order", "repeat", "redundant", "far", "speed")
INPUTS = ("none", "disturbance", "control", "both", "time")


@dataclass
class Disguise:
    """The coordinates y = units · (x + shift), and other ways to restate a question."""

    rng: np.random.Generator
    changes: set
    units: np.ndarray
    shift: np.ndarray

    @classmethod
    def draw(cls, rng, size, gap):
        changes = {change for change in CHANGES if rng.random() < 0.45}
        units = 10.0 ** rng.uniform(-12, 12, size) if "units" in changes else np.ones(size)
        # A greater shift would round the gap away.
        shift = rng.normal(size=size) * 10.0 ** rng.uniform(0, np.log10(gap) + 9, size)
        return cls(rng, changes, units, shift * ("shift" in changes))

    @property
    def names(self):
        return np.array(list("pqrs"[: len(self.units)]))

    def forth(self, x):
        return self.units * (x + self.shift)

    def order(self):
        size = len(self.units)
        return self.rng.permutation(size) if "order" in self.changes else np.arange(size)

    def polytope(self, A, b):
        """A bound of inf may become a far one."""
        if "far" in self.changes:
            b = np.where(np.isinf(b), 10.0 ** self.rng.uniform(6, 30), b)
        A, b = A[np.isfinite(b)], b[np.isfinite(b)]
        i, j = self.rng.integers(len(b), size=2)
        if "redundant" in self.changes and (A[i] + A[j]).any():
            A, b = np.vstack([A, A[i] + A[j]]), np.append(b, b[i] + b[j] + self.rng.choice([0, 1]))
        A, b, order = A / self.units, b + A @ self.shift, self.order()
        if "repeat" in self.changes:
            A, b = np.vstack([A, 0.1 * A[j]]), np.append(b, 0.1 * b[j])
        return vk.Polytope(A[:, order], b, components=self.names[order].tolist())

    def ball(self):
        order = self.order()
        P = np.diag(self.units[order] ** -2.0)
        return vk.Ellipsoid(self.forth(0)[order], P, components=self.names[order].tolist())


def random_polytope(rng, size):
    """Vertices, and rows A x ≤ 1."""
    if size == 1 or rng.random() < 0.4:
        ends = rng.uniform(0.5, 2, (size, 2)) * [-1, 1]
        corners = np.array(np.meshgrid(*ends)).reshape(size, -1).T
        return corners, np.vstack([np.diag(1 / ends[:, 0]), np.diag(1 / ends[:, 1])])
    points = rng.normal(size=(size + 3, size))
    hull = ConvexHull(points - points.mean(axis=0))
    return hull.points[hull.vertices], hull.equations[:, :-1] / -hull.equations[:, -1:]


def least_peak(heights, gains):
    """The least, over |u| ≤ 1, of the greatest height + gain · u."""
    rows = np.column_stack([gains, -np.ones(len(gains))])
    return linprog([0, 1], rows, -heights, bounds=[(-1, 1), (None, None)]).fun


def invariance(seed):
    """A verdict on a system that keeps its set, or leaves it, by a small gap; and the truth."""
    rng = np.random.default_rng(seed)
    flow, bent, kept = rng.random(3) < (0.5, 0.3, 0.5)
    size, inputs = rng.integers(1, 3 if bent else 4), rng.choice(INPUTS)
    curved = size == 2 and inputs not in ("control", "both") and rng.random() < 0.3
    gap = 10.0 ** rng.uniform(-2 if bent or curved else -6, -1)
    M, W = rng.normal(size=(2, size, size))
    c, B, E, T = rng.normal(size=(4, size)) / 2
    B, E = B * (inputs in ("control", "both")), E * (inputs in ("disturbance", "both"))
    T = T * (inputs == "time")

    def drift(x):
        """For states (component, ...)."""
        return M @ x + (W @ np.sin(x) * x[0] / 2 if bent else 0)

    if curved:
        angles = np.linspace(0, 2 * np.pi, 720)
        A = np.column_stack([np.cos(angles), np.sin(angles)])
        states = A if flow else (np.linspace(0, 1, 30)[:, None, None] * A).reshape(-1, 2)
    else:
        states, A = random_polytope(rng, size)
        if bent:
            shares = np.linspace(0, 1, 201)[:, None, None, None]
            edges = (shares * states + (1 - shares) * states[:, None]).reshape(-1, size)
            states = np.unique(np.vstack([edges * r for r in np.linspace(0, 1, 21)]), axis=0)
    # t is 0, 1, 2 or 3.
    heights = drift(states.T).T @ A.T + A @ c + np.abs(A @ E) + np.maximum(3 * A @ T, 0)
    heights = np.where((states @ A.T > 1 - 1e-9) | (not flow), heights, -np.inf)
    heights = heights[np.isfinite(heights).any(axis=1)]
    if B.any() and bent:
        peaks = [(heights + u * (A @ B)).max(axis=1) for u in np.linspace(-1, 1, 401)]
        peak, spread = np.min(peaks, axis=0).max(), 1 + np.abs(A @ B).max()
    elif B.any():
        peak = max(least_peak(h[np.isfinite(h)], (A @ B)[np.isfinite(h)]) for h in heights)
        spread = 1
    else:
        peak, spread = heights.max(), 1
    # One more component, bounded on one side only, may have the leak instead.
    extra = not curved and rng.random() < 0.5
    aside = extra and not kept and rng.random() < 0.5
    level = peak + gap * (abs(peak) + spread) * (1 if kept or aside else -1)
    if not flow and level <= 0:
        return invariance(seed + 10**9)
    disguise = Disguise.draw(rng, size + extra, gap)
    speed = 10.0 ** rng.uniform(-12, 12) if flow and "speed" in disguise.changes else 1.0
    input_unit = 10.0 ** rng.uniform(-12, 12) if "units" in disguise.changes else 1.0

    def function(t, state, *, u=0.0, w=0.0):
        x = [
            y / unit - shift
            for y, unit, shift in zip(state, disguise.units, disguise.shift, strict=True)
        ]
        pushes = [c[i] + (B[i] * u + E[i] * w) / input_unit for i in range(size)]
        f = [d + p for d, p in zip(drift(np.array(x[:size])), pushes, strict=True)]
        f = [each + slope * t * speed for each, slope in zip(f, T, strict=True)] if T.any() else f
        f = [each - level * x[i] if flow else each / level for i, each in enumerate(f)]
        if extra:
            f.append((-0.5 if flow else 0.5) * x[-1] + (-gap if aside else gap))
        if flow:
            return [speed * unit * each for unit, each in zip(disguise.units, f, strict=True)]
        return [
            unit * (each + s)
            for unit, each, s in zip(disguise.units, f, disguise.shift, strict=True)
        ]

    b = np.ones(len(A))
    if extra:
        A = np.block([[A, np.zeros((len(A), 1))], [np.zeros((2, size)), np.array([[-1], [1]])]])
        b = np.append(b, [0, np.inf])
    reach = (-input_unit, input_unit)
    result = vk.check_invariance(
        (vk.Flow if flow else vk.Map)(function, dict.fromkeys(disguise.names.tolist(), 0.0)),
        disguise.ball() if curved else disguise.polytope(A, b),
        control={"u": reach} if B.any() else None,
        disturbance={"w": reach} if E.any() else None,
        t=(0, 3 / speed) if T.any() else None,
        budget=10_000,
    )
    kind = f"{'nonlinear' if bent else 'affine'} {'flow' if flow else 'map'}, {inputs}"
    return kind, {"proved": True, "refuted": False}.get(result.status), kept


def _polytope_and_points(seed):
    """Points that lie in a polytope, or of which one just does not."""
    rng = np.random.default_rng(seed)
    size, inside, gap = rng.integers(1, 4), rng.random() < 0.5, 10.0 ** rng.uniform(-6, -1)
    A = random_polytope(rng, size)[1]
    points = rng.normal(size=(size + 4, size))
    points -= points.mean(axis=0)
    points *= (1 + gap * (-1 if inside else 1)) / (points @ A.T).max()
    # One more component is bounded below alone, and may be the one that sticks out.
    aside = not inside and rng.random() < 0.5
    points = np.column_stack([points / (1 + 2 * gap * aside), rng.random(len(points))])
    points[0, -1] = -gap if aside else 0
    A = np.block([[A, np.zeros((len(A), 1))], [np.zeros((2, size)), np.array([[-1], [1]])]])
    disguise = Disguise.draw(rng, size + 1, gap)
    return disguise, points, A, np.append(np.ones(len(A) - 2), [0, np.inf]), inside


def inclusion(seed):
    """Whether a hull, or the same as a polytope, lies in a polytope; and the truth."""
    disguise, points, A, b, inside = _polytope_and_points(seed)
    inner = vk.Hull(disguise.forth(points), components=disguise.names.tolist())
    if seed % 2:
        planes = ConvexHull(points).equations
        inner = disguise.polytope(planes[:, :-1], -planes[:, -1])
        # Its lowest point is now rounded, so it must not lie on the face.
        b = b + 1e-7 * inside
        b[-2] += 1e-14 * np.abs(disguise.shift).max() * 100 * inside
    return "inclusion", inner <= disguise.polytope(A, b), inside


def viability(seed):
    """Whether landmarks lie in a polytope; and the truth. A far bound needs tol=0."""
    disguise, points, A, b, inside = _polytope_and_points(seed)
    order = disguise.order()
    data = dict(zip(disguise.names[order].tolist(), disguise.forth(points).T[order], strict=True))
    tol = 0 if "far" in disguise.changes else None
    status = vk.check_viability(data, disguise.polytope(A, b), kappa=0.001, tol=tol).status.item()
    return "viability", {"viable": True, "violated": False}.get(status), inside


def campaign(first, count):
    tally = collections.defaultdict(collections.Counter)
    for seed in range(first, first + count):
        ask = {0: inclusion, 1: viability}.get(seed // 2 % 10, invariance)
        try:
            kind, verdict, truth = ask(seed)
            outcome = "undecided" if verdict is None else "right"
            if verdict not in (None, truth):
                outcome = "wrong yes" if verdict else "wrong no"
        except vk.SolverError:
            kind, outcome = ask.__name__, "solver error"
        tally[kind][outcome] += 1
        if outcome not in ("right", "undecided"):
            print(seed, kind, outcome, flush=True)
    for kind in sorted(tally):
        print(f"{kind:32} {dict(tally[kind])}")
    print(dict(sum(tally.values(), collections.Counter())))


if __name__ == "__main__":
    warnings.simplefilter("error")
    campaign(*map(int, sys.argv[1:]))
