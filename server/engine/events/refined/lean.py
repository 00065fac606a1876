"""How a kernel that may not allocate gives a list of results."""

from collections.abc import Callable
from typing import Any

import numpy as np

from server.engine.arrays import Ints
from server.kernels import lean_kernel

ZERO: int = np.int64(0)  # type: ignore[assignment]
"""Numba would compile a kernel a second time for a plain 0."""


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
