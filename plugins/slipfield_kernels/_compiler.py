"""A kernel is compiled in full where Python calls it, and only in part where a kernel does.

numba optimises every function, wraps it for Python and for C, and turns it into machine code. It
then does all that again for the copy that it links into each caller, which is the copy that runs.
"""

from __future__ import annotations

import logging
from functools import cached_property, partial
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

_WRAPPERS = ("no_cpython_wrapper", "no_cfunc_wrapper")
_LINKABLE = {"nogil", "error_model", "fastmath", "boundscheck", "inline", "forceinline", "_nrt"}


def dispatcher(function: Any, options: dict[str, Any]) -> Any:
    """As ``numba.njit``, but that it makes the wrappers where they are needed and nowhere else."""
    options = {key: value for key, value in options.items() if key not in _WRAPPERS}
    if numba.config.DISABLE_JIT or options.keys() - _LINKABLE:
        return numba.njit(**{"pipeline_class": _Logged, **options})(function)
    return _Kernel(function, {}, {"nopython": True, "no_cfunc_wrapper": True, **options})


class _Unwrapped(CPUDispatcher):
    def get_compile_result(self, sig: Any) -> Any:
        """The code of a function that is passed as a value, which needs its wrapper for C."""
        return self._wrapped.get_compile_result(sig)

    @cached_property
    def _wrapped(self) -> Any:
        options = self.targetoptions | dict.fromkeys(_WRAPPERS, False)
        return CPUDispatcher(self.py_func, {}, options, pipeline_class=_Logged)


class _Kernel(_Unwrapped):
    """What Python calls. To a kernel that calls it, it is a second function, made for linking."""

    def __init__(self, py_func: Any, locals: Any, targetoptions: dict[str, Any]) -> None:
        super().__init__(py_func, locals, targetoptions, pipeline_class=_Logged)

    @cached_property
    def _numba_type_(self) -> Any:
        options = {**self.targetoptions, "no_cpython_wrapper": True}
        self._callee = _Callee(self.py_func, {}, options, pipeline_class=_ForLinking)
        return numba.typeof(self._callee)


class _Callee(_Unwrapped):
    def add_overload(self, cres: Any) -> None:
        self.overloads[tuple(cres.signature.args)] = cres


class _Logged(Compiler):
    def compile_extra(self, func: Any) -> Any:
        name = f"{func.__module__}.{func.__qualname__}"
        logging.getLogger("slipfield.compiling").info("Compiling %s for its first use", name)
        result = super().compile_extra(func)
        for callee in result._find_referenced_environments():  # as loading from the cache does
            result.library.codegen.set_env(callee.env_name, callee)
        return result


class _ForLinking(Compiler):
    def compile_extra(self, func: Any) -> Any:
        target = self.state.targetctx
        self.state.flags.no_compile = True
        self.state.library = _Unassembled(target.codegen(), func.__qualname__)
        # numba finds a callee's code by its entry point, so each needs one of its own.
        result = super().compile_extra(func)._replace(entry_point=partial(func))
        target.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result


class _Unassembled(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
