"""Two servers on an operator's PostgreSQL, with a replica and a Dask cluster, all on loopback."""

import asyncio
import json
import os
import sys
from contextlib import asynccontextmanager, suppress

import pytest

from server.errors import TimeLimitError
from tests.support.api import eventually, start_api
from tests.support.atlas import lines, result
from tests.support.computations import is_running, parent_after, spin
from tests.support.process import ROOT
from tests.support.system_postgres import system_postgres

# Long enough to be parsed in several parts, with one path change at each of two targets.
RUNS = lines(
    *(
        result(probe, f"198.51.100.{n} 203.0.113.{2 * n + (step > 100 * n)} 192.0.2.{n}", at=at)
        for n in (1, 2)
        for probe in range(1, 31)
        for step in range(300)
        for at in [300 * step + probe]
    )
)
RESULTS = """{
  traceroutes { totalCount }
  events { nodes { start end impact targets causes { address } } }
  radialLayout(target: "192.0.2.1") { nodes { id x y } edges { points } }
}"""


@asynccontextmanager
async def dask_cluster(folder):
    file, processes = folder / "scheduler.json", []
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    worker = ("worker", "--nthreads", "1", "--no-nanny")
    try:
        for command in (("scheduler", "--port", "0"), worker, worker):
            processes.append(
                await asyncio.create_subprocess_exec(
                    *(sys.executable, "-m", "dask", *command, *local, "--scheduler-file", file),
                    env=os.environ
                    | {"PYTHONPATH": str(ROOT), "DASK_TEMPORARY_DIRECTORY": str(folder)},
                )
            )
        await eventually(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        yield json.loads(file.read_text())["address"], processes[1:]
    finally:
        for process in processes:
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
async def test_a_cluster_gives_the_local_results_although_a_worker_dies(api, tmp_path):
    await api.upload("traceroutes", RUNS)
    await api.settle()
    expected = await api.graphql(RESULTS)
    assert len(expected["events"]["nodes"]) == 2

    with system_postgres() as system:
        url = system.primary()
        async with (
            dask_cluster(tmp_path) as (scheduler, workers),
            start_api(url, scheduler=scheduler) as first,
            start_api(url, scheduler=scheduler) as second,
        ):
            executor, by_pid = first.runtime.executor, {w.pid: w for w in workers}
            spinning = asyncio.create_task(executor.run(spin, tmp_path / "spinning"))
            await eventually(lambda: spinning.done() or (tmp_path / "spinning").exists())
            spinning.cancel()
            await eventually(lambda: not is_running(int((tmp_path / "spinning").read_text())), 30)
            with pytest.raises(TimeLimitError):
                await executor.limited(seconds=0.2, queue=0).run(spin, tmp_path / "late")

            held = asyncio.create_task(
                executor.run(parent_after, tmp_path / "held", tmp_path / "go")
            )
            await eventually((tmp_path / "held").exists)
            uploads = asyncio.gather(*(s.upload("traceroutes", RUNS) for s in (first, second)))
            by_pid.pop(int((tmp_path / "held").read_text())).kill()
            (tmp_path / "go").touch()
            assert [await held] == list(by_pid)

            assert sorted(summary["stored"] for summary in await uploads) == [0, 18_000]
            await asyncio.gather(first.settle(), second.settle())
            assert await first.graphql(RESULTS) == await second.graphql(RESULTS) == expected


async def test_queries_read_the_replica_and_writes_do_not():
    with system_postgres() as system:
        primary = system.primary()
        async with start_api(primary) as api:
            await api.post("/api/v1/probes", json={"id": "early"})
        async with start_api(primary, replica_url=system.standby()) as api:

            async def on_replica(query):
                async with api.runtime.replica.read() as tx:
                    return await tx.sql.fetchval(query)

            async def probes():
                return (await api.get("/api/v1/probes")).json()["totalCount"]

            await on_replica("SELECT pg_wal_replay_pause()")
            await eventually(
                lambda: on_replica("SELECT pg_get_wal_replay_pause_state() = 'paused'")
            )
            assert (await api.post("/api/v1/probes", json={"id": "late"})).json()["id"] == "late"
            assert await probes() == 1
            await on_replica("SELECT pg_wal_replay_resume()")
            await eventually(lambda: on_replica("SELECT count(*) = 2 FROM probe"))
            assert await probes() == 2
