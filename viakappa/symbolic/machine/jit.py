"""Compile LLVM's assembly language, and keep the latest results. Only this module uses llvmlite."""

import ctypes
import ctypes.util
import functools
import os
import re
import threading
from collections.abc import Callable, Hashable
from typing import Any

#: Functions of the C library are called under this prefix. Under their own names LLVM would
#: rewrite some calls, such as pow(8, x) to exp2(3x), and so change the result.
LIBRARY = "viakappa."
#: How many compiled modules are kept.
CACHED = 64

_ARGUMENTS = {"p": ctypes.c_void_p, "i": ctypes.c_int64, "d": ctypes.c_double}
#: In the order of their last use.
_cache: dict[Hashable, "Module"] = {}
_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    # A child that is forked in the middle of a compilation would hang in its next one.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


class Unavailable(Exception):
    """No machine code can be made here. The message says why."""


class Module:
    """Machine code. Calling its functions releases the GIL."""

    def __init__(self, assembly: str) -> None:
        llvm = _llvm()
        for name in set(re.findall(rf"@{re.escape(LIBRARY)}(\w+)", assembly)):
            llvm.add_symbol(LIBRARY + name, _address(name))
        # The engine takes the target machine over, and a pass manager runs only once.
        target = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
            cpu=llvm.get_host_cpu_name(), features=_features(), opt=2, jit=True
        )
        module = llvm.parse_assembly(assembly)
        module.triple, module.data_layout = target.triple, str(target.target_data)
        module.verify()
        # The code is written in lanes already. LLVM's full pipeline would take ten times as long.
        passes = llvm.create_new_module_pass_manager()
        for name in (
            "always_inliner",
            "sroa",
            "instruction_combine",
            "simplify_cfg",
            "loop_rotate",
        ):
            getattr(passes, f"add_{name}_pass")()
        passes.run(module, llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options()))
        self._engine = llvm.create_mcjit_compiler(module, target)
        self._engine.finalize_object()
        self._addresses: dict[str, int] = {}

    def function(self, name: str, arguments: str) -> Callable[..., None]:
        """A function whose arguments are, letter by letter, pointers, integers or doubles."""
        if name not in self._addresses:
            with _lock:
                self._addresses[name] = self._engine.get_function_address(name)
        function: Any = _prototype(arguments)(self._addresses[name])
        # The code lives only as long as its engine.
        function.module = self
        result: Callable[..., None] = function
        return result


def compiled(key: Hashable, assembly: Callable[[], str]) -> Module:
    """The module of that key, compiled if it is not among the latest. Raises `Unavailable`."""
    with _lock:
        module = _cache[key] = _cache.pop(key) if key in _cache else Module(assembly())
        if len(_cache) > CACHED:
            del _cache[next(iter(_cache))]
        return module


@functools.cache
def _prototype(arguments: str) -> Any:
    return ctypes.CFUNCTYPE(None, *(_ARGUMENTS[kind] for kind in arguments))


@functools.cache
def _llvm() -> Any:
    try:
        import llvmlite.binding as llvm

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        llvm.check_jit_execution()
    except Exception as error:
        raise Unavailable(f"llvmlite cannot run here ({type(error).__name__}: {error})") from error
    return llvm


@functools.cache
def _features() -> str:
    try:
        return str(_llvm().get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


@functools.cache
def _address(name: str) -> int:
    """Where a function of the C library is. Calling one that is missing would end the process."""
    try:
        library = ctypes.CDLL("ucrtbase" if os.name == "nt" else None)
        if not hasattr(library, name):
            library = ctypes.CDLL(ctypes.util.find_library("m"))
        return int(ctypes.cast(getattr(library, name), ctypes.c_void_p).value or 0)
    except (OSError, AttributeError) as error:
        raise Unavailable(f"the C library here has no {name}") from error
