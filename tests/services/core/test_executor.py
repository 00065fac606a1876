import asyncio
import os
import threading
import time

import pytest

from server.errors import BusyError, TimeLimitError
from server.services.core import status
from server.services.core.compute import executor as module
from server.services.core.compute.executor import Executor, in_thread
from server.services.core.compute.workers import Processes, Threads
from tests.support.api import eventually
from tests.support.atlas import lines, result
from tests.support.computations import compile_slowly, die, die_once, is_running, spin


async def test_the_time_limit_kills_the_worker(tmp_path):
    executor = Executor(Processes(1))
    worker = await executor.run(os.getpid)
    with pytest.raises(TimeLimitError, match="HOPSCOPE_MAX_COMPUTE_SECONDS"):
        await executor.limited(seconds=0.3, queue=0).run(spin, tmp_path / "pid")
    await eventually(lambda: not is_running(worker), 30)
    assert await executor.run(os.getpid) not in (worker, os.getpid())


async def test_the_calls_of_a_request_share_its_time():
    limited = Executor(Threads()).limited(seconds=1, queue=9)
    request = limited.for_one_request()
    with request.governing_threads():
        await request.run(time.sleep, 0.4)
        with pytest.raises(TimeLimitError):
            await in_thread(time.sleep, 0.7)
    with pytest.raises(TimeLimitError):
        await request.run(abs, -1)
    assert await limited.for_one_request().run(abs, -1) == 1


async def test_a_thread_that_outlives_its_request_keeps_its_turn(monkeypatch):
    monkeypatch.setattr(module, "_THREADS", 1)
    limited, gate = Executor(Threads()).limited(seconds=0.05, queue=0), threading.Event()

    async def request(function, *arguments):
        with limited.for_one_request().governing_threads():
            return await in_thread(function, *arguments)

    with pytest.raises(TimeLimitError):
        await request(gate.wait, 60)
    with pytest.raises(BusyError):
        await request(abs, -1)
    gate.set()
    await eventually(lambda: not limited._for_threads.slots.locked())


async def test_a_query_and_a_batch_have_one_time_limit(start, monkeypatch):
    api, totals = await start(max_compute_seconds=1), status.store.totals

    async def slow(tx, *arguments):
        await in_thread(time.sleep, 0.35)
        return await totals(tx, *arguments)

    monkeypatch.setattr(status.store, "totals", slow)
    one = "status { probes }"
    assert (await api.error(f"{{ a: {one} b: {one} c: {one} }}"))[0] == "TIMEOUT"
    answers = (await api.post("/graphql", json=3 * [{"query": f"{{ {one} }}"}])).json()
    assert "errors" not in answers[0]
    assert answers[2]["errors"][0]["extensions"]["code"] == "TIMEOUT"


async def test_compiling_does_not_count_against_the_limit():
    executor = Executor(Processes(1))
    await executor.run(compile_slowly, 0)
    assert await executor.limited(seconds=1, queue=0).run(compile_slowly, 1.5) == 1


async def test_a_full_queue_answers_busy(tmp_path):
    patient = Executor(Processes(1))
    executor = patient.limited(seconds=100, queue=1)
    running = asyncio.create_task(executor.run(spin, tmp_path / "pid"))
    waiting = [asyncio.create_task(each.run(abs, -1)) for each in (executor, patient)]
    await eventually((tmp_path / "pid").exists)
    with pytest.raises(BusyError, match="HOPSCOPE_MAX_QUEUED_COMPUTATIONS"):
        await executor.run(abs, -1)
    running.cancel()
    assert await asyncio.gather(*waiting) == [1, 1]


async def test_a_dead_worker_is_replaced(tmp_path):
    executor = Executor(Processes(1))
    assert await executor.run(die_once, tmp_path / "died") == "survived"
    with pytest.raises(BusyError, match="died twice"):
        await executor.run(die)
    assert await executor.run(abs, -1) == 1


async def test_an_abandoned_request_stops_its_work_and_holds_up_no_other(
    start, tmp_path, monkeypatch
):
    api, marker = await start(workers=1), tmp_path / "pid"
    await api.runtime.executor.run(abs, -1)
    monkeypatch.setattr(status.store, "totals", lambda tx: api.runtime.executor.run(spin, marker))
    request = asyncio.create_task(api.graphql("{ status { probes } }"))
    await eventually(marker.exists)
    assert (await api.get("/api/v1/probes")).status_code == 200
    assert (await api.upload("traceroutes", lines(result(1, "192.0.2.1"))))["stored"] == 1
    assert not request.done()
    request.cancel()
    await eventually(lambda: not is_running(int(marker.read_text())), 30)
