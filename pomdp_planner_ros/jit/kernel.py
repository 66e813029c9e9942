"""The one way in which this package compiles a function."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numba
from numba.extending import is_jitted

from .kernel_cache import FOREIGN, attach_cache, source_digest
from .short_loops import ShortLoopCompiler

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It runs without the GIL, and other kernels may call it."""
    return function if is_jitted(function) else _dispatcher(function, "inferred")


def precompile(function: Any, *arguments: Any) -> None:
    """Compile a kernel for arguments like these, without running it."""
    if (signature := tuple(map(numba.typeof, arguments))) not in function.overloads:
        function.compile(signature)


def compile_as(function: Any, signature: Any, holds_gil: bool = False) -> Any:
    """Numba's result of compiling `function`, with its result converted as `signature` says."""
    # A dispatcher holds one version for given arguments, so direct calls must not share this one.
    dispatcher = _dispatcher(getattr(function, "py_func", function), "declared", holds_gil)
    if signature.args not in dispatcher.overloads:  # or it would wait for the compiler's lock
        dispatcher.compile(signature)
    return dispatcher.overloads[signature.args]


@cache
def _dispatcher(function: Callable[..., Any], return_type: str, holds_gil: bool = False) -> Any:
    dispatcher = numba.njit(
        function,
        nogil=not holds_gil,
        forceinline=True,  # lets LLVM drop the reference counting of arrays passed to helpers
        error_model="numpy",
        no_cfunc_wrapper=True,
        pipeline_class=ShortLoopCompiler,
        # In users' code a wrong index should be an error, not damaged memory.
        boundscheck=source_digest(function.__module__) == FOREIGN,
    )
    attach_cache(dispatcher)
    return dispatcher
