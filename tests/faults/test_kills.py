"""The server is killed or stopped in the middle of its work.

A lock held by the test stalls the server at a known point of a transaction.
"""

import asyncio
import os
import signal
from contextlib import asynccontextmanager
from pathlib import Path

import asyncpg
import httpx
import pytest

from tests.support.api import eventually, start_api
from tests.support.atlas import lines, result
from tests.support.process import serving, spawn

IMPORT = "/api/v1/imports/traceroutes"
RUNS = lines(
    *(
        result(probe, f"198.51.100.1 203.0.113.{1 + (step > 4)} 192.0.2.1", at=300 * step + probe)
        for probe in range(1, 11)
        for step in range(10)
    )
)


@asynccontextmanager
async def stalling(url, statement):
    """Hold the locks of a statement. Gives a function that waits until someone is stuck on them."""
    connection = await asyncpg.connect(url)
    stuck = """SELECT count(*) FROM pg_locks
               WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))"""
    try:
        await connection.execute(f"BEGIN; {statement}")
        yield lambda: eventually(lambda: connection.fetchval(stuck))
    finally:
        await connection.close()


async def test_a_kill_during_an_import_stores_nothing(database_url, start):
    async with serving("--database-url", database_url) as (process, client):
        await client.post(IMPORT, content=lines(result(99, "192.0.2.1")))
        async with stalling(database_url, "LOCK traceroute IN SHARE MODE") as stuck:
            importing = asyncio.create_task(client.post(IMPORT, content=RUNS))
            await stuck()
            process.kill()
            with pytest.raises(httpx.TransportError):
                await importing
    api = await start()
    status = (await api.get("/api/v1/status")).json()
    assert (status["traceroutes"], status["probes"]) == (1, 1)
    assert (await api.upload("traceroutes", RUNS))["stored"] == 100


async def test_inference_resumes_after_a_kill(database_url, start):
    async with (
        serving("--database-url", database_url) as (process, client),
        stalling(database_url, "LOCK feed IN SHARE MODE") as stuck,
    ):
        assert (await client.post(IMPORT, content=RUNS)).json()["stored"] == 100
        await stuck()
        process.kill()
    api = await start()
    await api.settle()
    assert await api.graphql("{ events { nodes { impact } } }") == {
        "events": {"nodes": [{"impact": 10}]}
    }
    async with api.runtime.database.read() as tx:
        assert await tx.sql.fetchval("SELECT count(*) FROM feed WHERE topic = 'events'") == 1


async def test_a_kill_during_a_migration_leaves_no_half_schema(postgres):
    async with postgres.database("template0") as url:
        async with stalling(url, "CREATE TABLE token ()") as stuck:  # one of the later tables
            process = await spawn("serve", "--port", 0, "--database-url", url)
            await stuck()
            process.kill()
            await process.wait()
        async with start_api(url) as api:
            assert (await api.upload("traceroutes", RUNS))["stored"] == 100


async def test_sigterm_finishes_requests_and_ends_streams(database_url):
    async with (
        serving("--database-url", database_url) as (process, client),
        client.stream("GET", "/api/v1/events/stream") as stream,
    ):
        async with stalling(database_url, "LOCK traceroute IN SHARE MODE") as stuck:
            importing = asyncio.create_task(client.post(IMPORT, content=RUNS))
            await stuck()
            process.terminate()
            await stream.aread()
            assert process.returncode is None
        assert (await importing).json()["stored"] == 100
        assert await process.wait() == 0


async def test_two_imports_of_one_file_at_once_store_it_once(start):
    servers = [await start(), await start()]
    summaries = await asyncio.gather(*(api.upload("traceroutes", RUNS) for api in servers * 2))
    assert sorted(summary["stored"] for summary in summaries) == [0, 0, 0, 100]
    await asyncio.gather(*(api.settle() for api in servers))
    totals = await servers[0].graphql("{ traceroutes { totalCount } events { totalCount } }")
    assert totals == {"traceroutes": {"totalCount": 100}, "events": {"totalCount": 1}}


async def test_a_server_whose_keeper_is_killed_ends_with_an_error(tmp_path):
    async with serving("--data-dir", tmp_path) as (process, _):
        postmaster = (tmp_path / "postgres" / "postmaster.pid").read_text().split()[0]
        status = Path(f"/proc/{postmaster}/stat").read_text()  # noqa: ASYNC240
        os.kill(int(status.rpartition(")")[2].split()[1]), signal.SIGKILL)
        assert await process.wait() == 1
    async with serving("--data-dir", tmp_path) as (_, client):
        assert (await client.get("/readyz")).status_code == 200
