"""Find the plugins and the systems they offer. A broken plugin never takes the others down."""

import importlib.util
import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path

import pluggy

from viakappa.errors import InputError, PluginError, listing, suggestion, warn
from viakappa.systems import hooks
from viakappa.systems.kinds import System
from viakappa.systems.text.models import is_model_file, read_system
from viakappa.text import PathLike

#: Bundled systems whose names were free in some release, so that a user's plugin may have them.
_YIELDING = ("cart", "fishery", "lake")


@dataclass(frozen=True)
class Entry:
    """A system, and the plugin that it came from."""

    system: System
    plugin: str
    version: str


class Registry:
    """Systems by name. Of two with one name, the first keeps it, unless it is `_YIELDING`."""

    def __init__(self, installed: Iterable[EntryPoint]) -> None:
        self.entries: dict[str, Entry] = {}
        self.problems: list[str] = []
        # pluggy's own loader would stop at the first broken plugin.
        for point in sorted(
            installed, key=lambda p: (not p.module.startswith("viakappa_plugins"), p.name)
        ):
            version = point.dist.version if point.dist else "unknown"
            mend = f" Mend it, or run: pip uninstall {point.dist.name}" if point.dist else ""
            try:
                clashes = self._add(_systems_of(point.load(), point.name), point.name, version)
                self.problems += clashes
            except PluginError as error:
                self.problems.append(f"{error}{mend}")
            except (Exception, SystemExit) as error:
                self.problems.append(f"{_failed(point.name, 'to load', error)}{mend}")

    def register(self, plugin: object) -> None:
        """Add a plugin that is not installed, in place of an earlier one of its name."""
        if isinstance(plugin, str | os.PathLike):
            name, plugin = Path(plugin).stem, _module_from(Path(plugin))
        else:
            name = getattr(plugin, "__name__", type(plugin).__name__)
        systems = _systems_of(plugin, name)
        before = self.entries
        self.entries = {key: entry for key, entry in before.items() if entry.plugin != name}
        if clashes := self._add(systems, name, str(getattr(plugin, "__version__", "unknown"))):
            self.entries = before
            raise PluginError(clashes[0])

    def find(self, name: str) -> Entry:
        """The entry of that name."""
        if name in self.entries:
            return self.entries[name]
        mend = " ".join(self.problems) or "Run 'viakappa list' to see them all."
        if "=" in name:
            mend = "To make a system from equations, use vk.parse_system."
        if name.startswith("dysts.") and not any(key.startswith("dysts.") for key in self.entries):
            mend = "Its package comes with the extra: pip install '.[dysts]' in viakappa's folder."
        raise InputError(f"There is no system {name!r}.{suggestion(name, self.entries)} {mend}")

    def _add(self, systems: list[System], plugin: str, version: str) -> list[str]:
        clashes = []
        for system in systems:
            taken = self.entries.get(system.name)
            if taken is not None and system.name in _YIELDING and _is_bundled(taken.system):
                del self.entries[system.name]
            first = self.entries.setdefault(system.name, Entry(system, plugin, version))
            if first.system is not system:
                clashes.append(
                    f"The plugin {plugin!r} offers a system {system.name!r}, but the plugin "
                    f"{first.plugin!r} already has that name and keeps it. Choose another with "
                    "name=."
                )
        return clashes


def _is_bundled(system: System) -> bool:
    return str(getattr(system.function, "__module__", "")).startswith("viakappa_plugins.")


def _systems_of(plugin: object, name: str) -> list[System]:
    manager = pluggy.PluginManager(hooks.GROUP)
    manager.add_hookspecs(hooks)
    try:
        manager.register(plugin, name)
        manager.check_pending()
    except pluggy.PluginValidationError as error:
        marked = [caller.name for caller in manager.get_hookcallers(plugin) or ()]
        raise PluginError(
            f"The plugin {name!r} marks {listing(marked)} with @vk.hookimpl, but the only hook is "
            "viakappa_systems(), without arguments."
        ) from error
    if not manager.hook.viakappa_systems.get_hookimpls():
        raise PluginError(
            f"The plugin {name!r} has no function viakappa_systems() marked with @vk.hookimpl."
        )
    try:
        (offered,) = manager.hook.viakappa_systems() or [None]
        systems = list(offered) if isinstance(offered, Iterable) else [offered]
    except (Exception, SystemExit) as error:
        raise PluginError(_failed(name, "in viakappa_systems()", error)) from error
    for system in systems:
        if not isinstance(system, System):
            raise PluginError(
                f"The plugin {name!r} offers {system!r}, but viakappa_systems() must return a list "
                "of systems, such as [vk.Flow(f, initial=..., dt=...)]."
            )
    return systems


def _module_from(path: Path) -> object:
    spec = importlib.util.spec_from_file_location(f"_viakappa_plugin_{path.stem}", path)
    if spec is None or spec.loader is None or not path.is_file():
        raise InputError(
            f"There is no Python file {str(path)!r}. A plugin is a module or a .py file."
        )
    module = importlib.util.module_from_spec(spec)
    # Dataclasses look their module up while it runs. Afterwards it must be absent, so that its
    # functions travel to worker processes by value.
    sys.modules[spec.name] = module
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise PluginError(_failed(str(path), "to load", error)) from error
    finally:
        del sys.modules[spec.name]
    return module


def _failed(plugin: str, when: str, error: BaseException) -> str:
    return f"The plugin {plugin!r} failed {when} ({type(error).__name__}: {error})."


@cache
def registry() -> Registry:
    """The installed plugins, loaded on first use, and those added with `register`."""
    loaded = Registry(entry_points(group=hooks.GROUP))
    for problem in loaded.problems:
        warn(problem)
    return loaded


def list_systems() -> list[str]:
    """The names of all systems, in alphabetical order.

    Returns
    -------
    list of str

    Examples
    --------
    >>> "lorenz" in list_systems()
    True
    """
    return sorted(registry().entries)


def get_system(name: PathLike | System) -> System:
    """Look a system up in the registry, or read its model file.

    Parameters
    ----------
    name : str, path or system
        A system is returned as it is, and a model file is read.

    Returns
    -------
    System

    Examples
    --------
    >>> dict(get_system("henon").parameters)
    {'a': 1.4, 'b': 0.3}
    """
    if isinstance(name, System):
        return name
    if isinstance(name, os.PathLike) or (is_model_file(name) and name not in list_systems()):
        return read_system(name)
    if not isinstance(name, str):
        raise InputError(
            f"Expected a system or its name, but got a {type(name).__name__}. Wrap a function in "
            "vk.Flow(f, initial=..., dt=...) or vk.Map(f, initial=...)."
        )
    return registry().find(name).system


def register(plugin_module: object) -> None:
    """Add the systems of a plugin that is not installed, in place of any earlier one of its name.

    Parameters
    ----------
    plugin_module : module or path
        Whatever has a function ``viakappa_systems`` marked with `hookimpl`, or a Python file.

    Examples
    --------
    >>> import viakappa as vk
    >>> class Plugin(list):
    ...     @vk.hookimpl
    ...     def viakappa_systems(self):
    ...         return self
    >>> register(Plugin([vk.Map(lambda t, state: state / 2, [1.0], name="halving")]))
    >>> get_system("halving")
    <Map halving: x0>
    >>> register(Plugin([]))
    >>> "halving" in list_systems()
    False
    """
    registry().register(plugin_module)


def origin_of(system: System) -> tuple[str, str]:
    """The name and version of the plugin that offers a system."""
    entry = registry().entries.get(system.name) if registry.cache_info().currsize else None
    return (entry.plugin, entry.version) if entry and entry.system is system else ("none", "none")
