"""Decorators for compiled kernels that allocate nothing. Importing this loads numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])


def _compiled(cache: bool = False, **own: Any) -> Callable[[Function], Function]:
    # With no allocation, arrays need no reference counts, which are slow to compile.
    options: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy"}
    options |= {"fastmath": {"contract"}, **own}

    def decorate(function: Function) -> Function:
        try:
            return cast(Function, numba.njit(cache=cache, **options)(function))
        except RuntimeError:  # neither the package's folder nor the user's cache can be written
            return cast(Function, numba.njit(**options)(function))

    return decorate


inner = _compiled(no_cpython_wrapper=True)
"""Compiles a function that only other compiled functions call."""
entry = _compiled(cache=True)
"""Compiles and caches a function that Python calls. Only edits to its own file renew the cache."""
threaded_entry = _compiled(cache=True, nogil=True)
"""The same as `entry`, but it releases the GIL, so that threads can run it in parallel."""


def _widen_vectors(typing_context: Any) -> Any:
    def mark_caller(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # llvmlite's own `add` refuses the attributes that it has no name for.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return numba.types.none(), mark_caller


widen_vectors = cast(Callable[[], None], intrinsic(_widen_vectors))
"""Lets the calling kernel use AVX-512 where the processor has it. LLVM avoids it by default."""
