"""A variant of `kernel` that lets the compiler use vector instructions on sums and divisions."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., object])


def vector_kernel(function: _Function) -> _Function:
    """A kernel that meets no NaN and never divides by zero, and whose sums may be regrouped."""
    flags = {"reassoc", "nnan", "nsz", "contract"}
    compiler = numba.njit(cache=True, nogil=True, fastmath=flags, error_model="numpy")
    return cast(_Function, compiler(function))
