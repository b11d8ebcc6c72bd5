"""The calls whose results a release stored in tests/release/, and a list of its public surface."""

import inspect

import numpy as np

import viakappa as vk

STARTS = [[0.1, 0.1], [0.2, -0.1], [-0.3, 0.2], [0.4, 0.0]]
LORENZ_STARTS = [[1.0, 2.0, 20.0], [-3.0, 0.5, 30.0]]
LORENZ_BOX = "abs(x) <= 30; abs(y) <= 40; 0 <= z <= 47"
TRIANGLE = [(0, 0), (4, 3), (7, 1)]
EXACT, FIXED, ADAPTIVE = 0.0, 1e-9, 1e-6


def henon_ensemble():
    return vk.ensemble(
        "henon",
        "abs(x) <= 1.25; abs(y) <= 0.4",
        6,
        n=12,
        kappa=[0.1, 1],
        samples=1,
        start="abs(x) <= 0.5; abs(y) <= 0.1",
        vary={"a": vk.Box(1.2, 1.4)},
        disturbance={"b": vk.Box(0.29, 0.31)},
        seed=7,
    )


#: For each Dataset: how it is made, and how closely its landmarks must be made again.
DATASETS = {
    "henon_batch": (lambda: vk.simulate("henon", 600, initial=STARTS[:2]), EXACT),
    "lorenz_rk4_batch": (lambda: vk.simulate("lorenz", 200, initial=LORENZ_STARTS), EXACT),
    "lorenz_euler_batch": (
        lambda: vk.simulate("lorenz", 50, initial=LORENZ_STARTS, method="euler", transient=500),
        EXACT,
    ),
    "disturbed_batch": (
        lambda: vk.simulate(
            "logistic", 40, initial=[0.2, 0.6], disturbance={"mu": vk.Box(3.5, 4)}, seed=3
        ),
        EXACT,
    ),
    "henon_ensemble": (henon_ensemble, EXACT),
    "lorenz_ensemble": (
        lambda: vk.ensemble("lorenz", LORENZ_BOX, 3, n=30, kappa=1, samples=1, seed=1),
        EXACT,
    ),
    "selected_ensemble": (
        lambda: vk.ensemble(np.arange(20.0), "x0 <= 15", 4, n=5, kappa=1, samples=1, seed=2),
        EXACT,
    ),
    "automaton_run": (lambda: vk.simulate("elementary_ca", 6), EXACT),
    "pendulum_run": (
        lambda: vk.simulate("pendulum", 30, params={"torque": lambda t, s: -0.5 * s[1]}),
        FIXED,
    ),
    "linear_run": (
        lambda: vk.simulate(
            vk.LinearMap([[0.5, 0.2], [-0.3, 0.9]], E=np.eye(2)),
            20,
            disturbance={"w": vk.Ball([0, 0], 0.1)},
            seed=5,
        ),
        FIXED,
    ),
    "adaptive_run": (lambda: vk.simulate("van_der_pol", 30, method="DOP853"), ADAPTIVE),
    "family": (lambda: vk.embed(vk.simulate("ikeda", 10), [0.1, 2], samples=3), FIXED),
    "scene": (
        lambda: vk.embed(vk.simulate("coupled_logistic", 3), 1, eta=[0.1, 1], samples=1),
        FIXED,
    ),
}


def sets():
    return {
        "box": vk.Box([0, -np.inf], [1, 2], components=("x", "y")),
        "polytope": vk.parse_set("x + 2y <= 1; 0 <= x <= 1; y >= -3"),
        "flat": vk.Polytope([[1, 0]], [1], [[1, 1]], [0]),
        "hull": vk.Hull(TRIANGLE, [(0, 1)]),
        "zonotope": vk.Zonotope([0, 1], [(1, 0), (1, 1), (0, 2)]),
        "ball": vk.Ball([1, 0], 2),
        "ellipsoid": vk.Ellipsoid([0, 0], [[2, 1], [1, 3]], components=("x", "y")),
        "intersection": vk.Ball([0, 0], 2) & vk.Hull(TRIANGLE),
    }


def systems():
    bundled = [name for name in vk.list_systems() if not name.startswith("dysts.")]
    return {
        **{name: vk.get_system(name) for name in bundled},
        "linear_map": vk.LinearMap([[1, 1], [0, 0.5]], [0.5, 1], np.eye(2)),
        "linear_flow": vk.LinearFlow([[0, 1], [-1, -1]], dt=0.1, initial={"x": 1, "v": 0}),
    }


def curves():
    family, ring = vk.KappaFamily(TRIANGLE), vk.KappaFamily(STARTS, closed=True)
    scene = vk.EtaScene([family.at(0.5), ring.at(0.1)], closed=True)
    return {"family": family, "shape": ring.at(0.3), "scenes": scene, "scene": scene.at(1)}


def parameters(function):
    """Each parameter's name, kind and default."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def public_names():
    """Every public function, class, method and attribute, with its parameters."""
    step = vk.LinearMap([[0.5]])
    things = {name: getattr(vk, name) for name in vk.__all__ if name not in ("State", "Rates")}
    things["testing.check_system"] = things.pop("testing").check_system
    surface = {name: parameters(thing) for name, thing in things.items()}
    surface |= {"State": [], "Rates": []}
    objects = {
        **sets(),
        **curves(),
        **{name: systems()[name] for name in ("lorenz", "life", "linear_map")},
        "certificate": vk.Box(0, 1).certificate(0.5),
        "report": vk.check_viability([0, 1], "x0 <= 2", kappa=1),
        "invariance": vk.check_invariance(step, vk.Box(-1, 1)),
        "maximal": vk.maximal_invariant_set(step, vk.Box(-1, 1)),
        "alignment": vk.procrustes(vk.KappaFamily(TRIANGLE), vk.KappaFamily(TRIANGLE)),
    }
    for label, thing in objects.items():
        for name in dir(thing):
            if not name.startswith("_") or name in ("__call__", "__and__"):
                member = getattr(type(thing), name, None)
                surface[f"{label}.{name}"] = parameters(member) if callable(member) else []
    return surface


def flags():
    """Each command's flags and arguments."""
    from viakappa.cli.main import application

    app, found = application(), {}
    for command in (name for name in app if not name.startswith("-")):
        taken = app[command].assemble_argument_collection(default_parameter=app.default_parameter)
        found[command] = sorted({name for each in taken for name in each.names} - {"*"})
    return found
