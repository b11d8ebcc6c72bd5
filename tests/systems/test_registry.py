import pickle
import sys
from importlib.metadata import EntryPoint

import numpy as np
import pytest

import viakappa as vk
from viakappa.systems.registry import Registry

GOOD = """
import viakappa as vk

@vk.hookimpl
def viakappa_systems():
    return [vk.Map(lambda t, state: state / 2, initial={"x": 1.0}, name="halving")]
"""
BROKEN = {
    "import no_such_module": "failed to load .*no_such_module",
    "raise SystemExit(3)": "failed to load",
    "def f(:": "SyntaxError",
    GOOD.replace("def viakappa_systems", "def viakappa_system"): "marks viakappa_system with",
    GOOD.replace("systems()", "systems(config)"): "without arguments",
    GOOD.replace("@vk.hookimpl", ""): "no function viakappa_systems",
    GOOD.replace("return [", "return [3, "): "offers 3",
    GOOD.replace("return", "1 / 0; return"): "ZeroDivisionError",
    GOOD.replace("halving", "lorenz"): "'viakappa' already has that name",
}


@pytest.mark.parametrize(("source", "message"), BROKEN.items())
def test_a_broken_plugin_is_named_and_the_others_work(tmp_path, monkeypatch, source, message):
    (tmp_path / "a_faulty.py").write_text(source)
    (tmp_path / "z_sound.py").write_text(GOOD)
    monkeypatch.syspath_prepend(tmp_path)
    modules = {"faulty": "a_faulty", "sound": "z_sound", "viakappa": "viakappa_plugins"}
    try:
        registry = Registry(
            EntryPoint(name, module, "viakappa") for name, module in modules.items()
        )
    finally:
        sys.modules.pop("a_faulty", None)
        sys.modules.pop("z_sound", None)
    assert registry.find("halving").plugin == "sound"
    assert registry.find("lorenz").plugin == "viakappa"
    with pytest.raises(vk.ViakappaError, match=f"plugin 'faulty'.*{message}"):
        registry.find("absent")


def test_a_file_registers_without_packaging_and_can_be_registered_again(fresh_registry, tmp_path):
    for divisor in (2, 10):
        (tmp_path / "mine.py").write_text(GOOD.replace("/ 2", f"/ {divisor}"))
        vk.register(tmp_path / "mine.py")
        run = vk.simulate("halving", 2)
        assert (run.landmarks[1].item(), run.plugin) == (1 / divisor, "mine")


def test_registering_a_taken_name_fails_and_changes_nothing(fresh_registry, tmp_path):
    (tmp_path / "mine.py").write_text(GOOD.replace("halving", "lorenz"))
    with pytest.raises(vk.ViakappaError, match="'mine' offers a system 'lorenz'"):
        vk.register(tmp_path / "mine.py")
    assert vk.get_system("lorenz").components == ("x", "y", "z")


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (vk.Map(lambda t, s, a: s, {"x": 1}), "no default for a"),
        (vk.Map(lambda t, s: s**9, {"x": 2}), "blows up"),
        (vk.Map(lambda t, s: s + np.random.default_rng().random(), {"x": 0}), "second run"),
        (vk.Map(lambda t, s: s / (2 + s.sum()), {"x": 1}, vectorized=True), "other results"),
        (vk.Map(lambda t, s: [float(s[0])], {"x": 1}, vectorized=True), "on a batch"),
    ],
)
def test_the_conformance_check_names_each_fault(system, message):
    with pytest.raises(vk.ViakappaError, match=message):
        vk.testing.check_system(system)


def test_a_users_plugin_keeps_a_name_that_was_bundled_later(fresh_registry):
    own = vk.Map(lambda t, state: state / 2, [1.0], name="lake")

    class Mine:
        @vk.hookimpl
        def viakappa_systems(self):
            return [own]

    vk.register(Mine())
    assert vk.get_system("lake") is own


def test_every_marked_function_of_a_plugin_counts(folder, fresh_registry):
    second = GOOD.replace("hookimpl", 'hookimpl(specname="viakappa_systems")')
    second = second.replace("def viakappa_systems", "def more").replace("halving", "second")
    (folder / "two.py").write_text(GOOD + second)
    vk.register("two.py")
    assert {"halving", "second"} <= set(vk.list_systems())


def test_an_unpickled_system_keeps_its_plugin():
    copy = pickle.loads(pickle.dumps(vk.get_system("henon")))
    assert vk.simulate(copy, 2).identical(vk.simulate("henon", 2))
