"""Names for the array types that the engines pass around, and the one way to compile a loop."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Points = NDArray[np.float64]
"""One row a point."""

_Function = TypeVar("_Function", bound=Callable[..., object])


def kernel(function: _Function) -> _Function:
    """Compile a hot loop on first use, and keep the machine code on disk."""
    return cast(_Function, numba.njit(cache=True, nogil=True)(function))
