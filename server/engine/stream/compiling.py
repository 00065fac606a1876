"""A variant of `kernel` that lets the compiler use vector instructions on sums over time."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., object])


def summing_kernel(function: _Function) -> _Function:
    """A kernel on finite numbers whose sums may be regrouped."""
    flags = {"reassoc", "nnan", "nsz", "contract"}
    compiler = numba.njit(cache=True, nogil=True, fastmath=flags, error_model="numpy")
    return cast(_Function, compiler(function))
