"""The ways to compile a hot loop: on first use, with the machine code kept on disk."""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., object])


def kernel(function: _Function) -> _Function:
    return cast(_Function, _Deferred(function))


def lean_kernel(function: _Function) -> _Function:
    """A kernel that makes no array, and so need not count references to any.

    Where a short step takes arrays or slices of them, the counting costs more than the work.
    """
    return cast(_Function, _Deferred(function, _nrt=False))


def vector_kernel(function: _Function) -> _Function:
    """A kernel that meets no NaN and never divides by zero, and whose sums may be regrouped."""
    flags = {"reassoc", "nnan", "nsz", "contract"}
    return cast(_Function, _Deferred(function, fastmath=flags, error_model="numpy"))


class _Deferred:
    """Stands in for a compiled function, so that a process which runs none never loads Numba."""

    def __init__(self, function: Callable[..., object], **options: object) -> None:
        self._function, self._options = function, options
        update_wrapper(self, function)

    @cached_property
    def _compiled(self) -> Any:
        import numba

        return numba.njit(cache=True, nogil=True, **self._options)(self._function)

    @property
    def _numba_type_(self) -> Any:
        """Numba asks for this when one kernel calls another."""
        return self._compiled._numba_type_

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._compiled(*arguments, **keywords)

    def __reduce__(self) -> str:
        return self._function.__qualname__
