"""The side of a computation that runs on a Dask worker."""

import asyncio
from collections.abc import Callable
from typing import TypeVar

import anyio.to_process
from distributed import get_worker

T = TypeVar("T")


async def run_stoppable(name: str, function: Callable[[], T]) -> T:
    """Run in a child process, which is killed once no client wants the result.

    Dask cannot interrupt a task: it only marks it as cancelled and lets it finish.
    """
    task = get_worker().state.tasks[f"hopscope-{name}"]
    call = asyncio.ensure_future(anyio.to_process.run_sync(function, cancellable=True))
    try:
        while not call.done():
            if task.state == "cancelled":
                raise TimeoutError("the client has stopped waiting")
            await asyncio.wait([call], timeout=0.1)
        return call.result()
    finally:
        call.cancel()
