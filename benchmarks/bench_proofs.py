"""Proofs beside the experiments that they replace. Pass a path to chart the Lorenz threshold."""

import sys
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

import viakappa as vk
from timing import heading, row, seconds

THRESHOLD = 100_352 / 3


def experiment():
    def lorenz(t, state):
        x, y, z = state.tolist()
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    return solve_ivp(lorenz, (0, 10), [2.5704, 3.6945, 16.4286])


def henon():
    corners = [(-1.33, 0.42), (1.32, 0.133), (1.245, -0.14), (-1.06, -0.5)]
    return vk.check_invariance("henon", vk.Hull(corners))


def ellipsoid(level):
    return vk.check_invariance("lorenz", vk.Ellipsoid([0, 0, 56], np.diag([28, 10, 10]) / level))


def runs_spent(name, proof):
    status = proof().status
    mine, theirs = seconds(proof, experiment)
    row(name, status, mine / theirs)
    return mine / theirs


def proofs(chart):
    heading("Invariance", "set", "answer", "time ÷ one solve_ivp run's")
    runs_spent("Hénon's quadrilateral", henon)
    runs_spent("Lorenz, C = 34,000", partial(ellipsoid, 34_000))
    gaps = 10.0 ** np.arange(-1, -11, -1)
    costs = [
        runs_spent(
            f"Lorenz, {gap:.0e} above the threshold", partial(ellipsoid, THRESHOLD * (1 + gap))
        )
        for gap in gaps
    ]
    if chart:
        ax = Figure((5.5, 3.2), layout="constrained").add_subplot()
        ax.semilogx(gaps, costs, "o-", color="#0072B2")
        ax.set(xlabel="C ÷ threshold − 1", ylabel="cost, in solve_ivp runs", ylim=0, xinverted=True)
        ax.figure.savefig(chart)


def curves():
    heading(
        "Certifying 100,000 landmarks, 1% outside a polytope",
        "κ",
        "answer",
        "time ÷ sampling and testing",
    )
    rng = np.random.default_rng(0)
    landmarks, A = rng.normal(size=(100_000, 3)), rng.normal(size=(12, 3))
    A /= np.linalg.norm(A, axis=1, keepdims=True)
    b, t = np.full(12, np.quantile((landmarks @ A.T).max(axis=1), 0.99)), np.arange(999_991) / 10

    def certify(kappa):
        return vk.check_viability(landmarks, vk.Polytope(A, b), kappa=kappa)

    def sample(kappa):
        return vk.Polytope(A, b).contains(vk.KappaFamily(landmarks)(t, kappa)).all()

    for kappa in (0.01, 0.3, 0.8, 1, 2, 5, 30):
        mine, theirs = seconds(partial(certify, kappa), partial(sample, kappa))
        row(kappa, certify(kappa).status.item(), mine / theirs)


if __name__ == "__main__":
    proofs(sys.argv[1] if len(sys.argv) > 1 else None)
    curves()
