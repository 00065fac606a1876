import asyncio
import os

import pytest

from server.errors import BusyError, TimeLimitError
from server.services.core import status
from server.services.core.compute.executor import Executor
from server.services.core.compute.workers import Processes
from tests.support.api import eventually
from tests.support.atlas import lines, result
from tests.support.computations import die, die_once, is_running, spin


async def test_the_time_limit_kills_the_worker(tmp_path):
    executor = Executor(Processes(1))
    worker = await executor.run(os.getpid)
    with pytest.raises(TimeLimitError, match="HOPSCOPE_MAX_COMPUTE_SECONDS"):
        await executor.limited(seconds=0.3, queue=0).run(spin, tmp_path / "pid")
    await eventually(lambda: not is_running(worker), 30)
    assert await executor.run(os.getpid) not in (worker, os.getpid())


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
