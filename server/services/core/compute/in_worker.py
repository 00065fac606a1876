"""What a worker process runs around each call. It imports little, to start quickly."""

import gc
import os
from collections.abc import Callable
from functools import cache
from typing import TypeVar

T = TypeVar("T")


def run_in_worker(function: Callable[[], T]) -> T:
    _prepare()
    return function()


@cache
def _prepare() -> None:
    os.nice(10)  # where cores are short, quick requests go before computations
    gc.set_threshold(50_000)  # engines make many small objects and hardly any cycles
