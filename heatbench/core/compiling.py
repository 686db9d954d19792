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
"""For what only other compiled code calls."""
entry = _compiled(cache=True)
"""For what Python calls. The cache notices changes to the function's own file alone."""
threaded_entry = _compiled(cache=True, nogil=True)
"""An entry that several threads can be in at once."""


def _widen_vectors(typing_context: Any) -> Any:
    def mark_caller(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # llvmlite's own `add` refuses the attributes that it has no name for.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return numba.types.none(), mark_caller


widen_vectors = cast(Callable[[], None], intrinsic(_widen_vectors))
"""Lets the calling kernel's loops use AVX-512 where there is one, which LLVM avoids unasked."""
