"""What a worker process runs around each call. It imports little, to start quickly."""

import gc
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

from server.kernels import around_compiling

T = TypeVar("T")


class CompileMarker:
    """A file that exists while a call compiles, since a worker can say nothing until it is done.

    That of a worker on another machine is not seen, so there compiling counts as computing.
    """

    def __init__(self) -> None:
        self._path = Path(tempfile.gettempdir(), f"hopscope-compiling-{os.urandom(12).hex()}")

    def run(self, function: Callable[[], T]) -> T:
        with around_compiling(self._set, self.clear):
            return function()

    def is_set(self) -> bool:
        return self._path.exists()

    def clear(self) -> None:
        self._path.unlink(missing_ok=True)

    def _set(self) -> None:
        with suppress(OSError):  # a full disk must not fail the call
            self._path.touch()


def run_in_worker(function: Callable[[], T]) -> T:
    _prepare()
    return function()


@cache
def _prepare() -> None:
    os.nice(10)  # where cores are short, quick requests go before computations
    gc.set_threshold(50_000)  # engines make many small objects and hardly any cycles
