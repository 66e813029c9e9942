"""The one way in which this package compiles a function."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numba
from numba.extending import is_jitted

from .kernel_cache import FOREIGN, attach_cache, source_digest

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It runs without the GIL, and other kernels may call it."""
    return function if is_jitted(function) else _dispatcher(function)


@cache
def _dispatcher(function: Callable[..., Any]) -> Any:
    # In users' code a wrong index should be an error, not damaged memory.
    checked = source_digest(function.__module__) == FOREIGN
    dispatcher = numba.njit(
        function, nogil=True, boundscheck=checked, error_model="numpy", no_cfunc_wrapper=True
    )
    attach_cache(dispatcher)
    return dispatcher
