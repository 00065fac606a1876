"""The ways to compile a hot loop: on first use, with the machine code kept on disk."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property, update_wrapper
from typing import Any, TypeVar, cast

from server.errors import SetupError
from server.kernels.sources import fingerprint

_Function = TypeVar("_Function", bound=Callable[..., object])


def kernel(function: _Function) -> _Function:
    return cast(_Function, _Deferred(function))


def lean_kernel(function: _Function) -> _Function:
    """A kernel that makes no array, and so need not count references to any.

    Where a short step takes arrays or slices of them, the counting costs more than the work.
    """
    return cast(_Function, _Deferred(function, _nrt=False))


def inner_kernel(function: _Function) -> _Function:
    """A lean kernel that only kernels call. With no way in from Python, it compiles much sooner."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, _Deferred(function, _nrt=False, **options))


def vector_kernel(function: _Function) -> _Function:
    """A kernel that meets no NaN and never divides by zero, and whose sums may be regrouped."""
    flags = {"reassoc", "nnan", "nsz", "contract"}
    return cast(_Function, _Deferred(function, fastmath=flags, error_model="numpy"))


class _Observer(threading.local):
    callbacks: tuple[Callable[[], None], Callable[[], None]] | None = None
    depth = 0
    """Kernels that call kernels are compiled one inside the other."""


_observer = _Observer()


@contextmanager
def around_compiling(before: Callable[[], None], after: Callable[[], None]) -> Iterator[None]:
    """In this block and thread, make these calls whenever a kernel must be compiled or loaded."""
    _observer.callbacks = before, after
    try:
        yield
    finally:
        _observer.callbacks = None


@cache
def _prepare_numba() -> None:
    from numba.core import config, event

    from server.kernels import locators

    os.environ["NUMBA_CACHE_LOCATOR_CLASSES"] = locators.IN_ORDER
    config.reload_config()

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            _observer.depth += 1
            if _observer.depth == 1 and _observer.callbacks:
                _observer.callbacks[0]()

        def on_end(self, _: object) -> None:
            _observer.depth -= 1
            if _observer.depth == 0 and _observer.callbacks:
                _observer.callbacks[1]()

    event.register("numba:compiler_lock", Listener())


class _Deferred:
    """Stands in for a compiled function, so that a process which runs none never loads Numba."""

    def __init__(self, function: Callable[..., object], **options: object) -> None:
        self._function, self._options = function, options
        update_wrapper(self, function)
        fingerprint(
            function.__module__
        )  # now: by the first call, an upgrade may have changed the files

    @cached_property
    def _compiled(self) -> Any:
        import numba

        from server.kernels.locators import stamped

        _prepare_numba()
        compiled = numba.njit(cache=True, nogil=True, **self._options)(self._function)
        if self._function not in stamped and not numba.config.DISABLE_JIT:
            raise SetupError(
                "this Numba could run stale kernels; install the version in constraints.txt"
            )
        return compiled

    @property
    def _numba_type_(self) -> Any:
        """Numba asks for this when one kernel calls another."""
        return self._compiled._numba_type_

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._compiled(*arguments, **keywords)

    def __reduce__(self) -> str:
        return self._function.__qualname__
