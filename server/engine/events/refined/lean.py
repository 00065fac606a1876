"""Kernels that allocate nothing, and so can slice arrays without counting references."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from server.engine.arrays import Ints

_Function = TypeVar("_Function", bound=Callable[..., object])

ZERO: int = np.int64(0)  # type: ignore[assignment]
"""Numba would compile a kernel a second time for a plain 0."""


def lean_kernel(function: _Function) -> _Function:
    """Comparing two paths takes a dozen slices, whose counts would cost more than the work."""
    return cast(_Function, numba.njit(cache=True, nogil=True, _nrt=False)(function))


@lean_kernel
def put(found: Ints, count: int, value: int) -> int:
    """Append a value if there is room. Gives the new count either way."""
    if count < len(found):
        found[count] = value
    return count + 1


def collect(kernel: Callable[..., int], guess: int, *arguments: Any) -> Ints:
    """What a kernel `put`s into its first argument. It runs again if `guess` was too few."""
    found = np.empty(guess, np.int64)
    if (count := kernel(found, *arguments)) > guess:
        kernel(found := np.empty(count, np.int64), *arguments)
    return found[:count]
