"""Kernels for the inner steps of a route, which are called hundreds of millions of times."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., object])


def borrowing_kernel(function: _Function) -> _Function:
    """Like `kernel`, for code that makes no array and so need not count references to any.

    Counting them at every call costs several times as much as choosing a hop.
    """
    return cast(_Function, numba.njit(cache=True, nogil=True, _nrt=False)(function))
