"""The bundled systems. They use the public interface alone, like anyone's plugin."""

import importlib
import pkgutil

import viakappa as vk


@vk.hookimpl
def viakappa_systems() -> list[vk.System]:
    """The `SYSTEM` of each file in this folder that has one."""
    modules = (
        importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)
    )
    return [module.SYSTEM for module in modules if hasattr(module, "SYSTEM")]
