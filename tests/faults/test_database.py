"""PostgreSQL crashes, or runs out of space, under a running server."""

import asyncio
import base64
import os
import random
import signal
import subprocess

import pytest

from server.store.embedded import embedded_postgres
from tests.support.api import eventually, start_api
from tests.support.atlas import lines, result

IMPORT = "/api/v1/imports/traceroutes"


async def is_ready(api):
    return (await api.get("/readyz")).status_code == 200


async def test_a_crash_under_load_loses_and_doubles_nothing(tmp_path):
    statuses, acknowledged, recovered = set(), [], asyncio.Event()

    async def load(api, probe):
        for step in range(2_000):
            runs = lines(*(result(probe, "192.0.2.1", at=5 * step + n) for n in range(5)))
            while (status := (await api.post(IMPORT, content=runs)).status_code) == 503:
                statuses.add(status)
                await asyncio.sleep(0.05)
            statuses.update((status, (await api.get("/api/v1/targets")).status_code))
            acknowledged.append((probe, step))
            if recovered.is_set():
                return

    async def is_down():
        return not await is_ready(api)

    with embedded_postgres(tmp_path) as url:
        async with start_api(url) as api, asyncio.timeout(240):
            loads = asyncio.gather(*(load(api, probe) for probe in (1, 2, 3)))
            await eventually(lambda: len(acknowledged) > 6)
            pid = int((tmp_path / "postgres" / "postmaster.pid").read_text().split()[0])
            os.kill(pid, signal.SIGQUIT)  # it stops at once, and must recover from its log
            await eventually(is_down)
            for path in ("/healthz", "/metrics"):
                assert (await api.get(path)).status_code == 200
            await eventually(lambda: is_ready(api))
            recovered.set()
            await loads

            async def caught_up():
                return not (await api.get("/api/v1/status")).json()["queuedJobs"]

            await eventually(caught_up)
            async with api.runtime.database.read() as tx:
                rows = await tx.sql.fetchval("SELECT count(*) FROM traceroute")
            counted = (await api.get("/api/v1/status")).json()["traceroutes"]
    assert statuses == {200, 503}
    assert rows == counted == 5 * len(acknowledged)


@pytest.fixture
def small_disk(tmp_path):
    """A 100 MB file system. Gives its folder."""
    command = ["mount", "-t", "tmpfs", "-o", "size=100m", "tmpfs", tmp_path]
    if os.geteuid() != 0 or subprocess.run(command, capture_output=True).returncode != 0:
        pytest.skip("a disk to fill takes the right to mount one")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


async def test_a_full_disk_refuses_an_import_and_keeps_the_rest(small_disk):
    chance = random.Random(1)
    name = lambda: base64.b32encode(chance.randbytes(20)).decode().lower()  # noqa: E731
    many = lines(
        *(result(2, "192.0.2.1", at=n, dst_name=f"{name()}.example") for n in range(3_000))
    )
    with embedded_postgres(small_disk / "data") as url:
        async with start_api(url) as api:
            await api.upload("traceroutes", lines(result(1, "192.0.2.1")))
            await api.settle()
            space = os.statvfs(small_disk)
            (small_disk / "filler").write_bytes(bytes(space.f_bavail * space.f_frsize - 100_000))

            refused = await api.post(IMPORT, content=many)
            assert refused.status_code == 503
            assert "disk is full" in refused.json()["detail"]

            (small_disk / "filler").unlink()
            await eventually(lambda: is_ready(api))
            assert (await api.get("/api/v1/status")).json()["traceroutes"] == 1
            assert (await api.upload("traceroutes", many))["stored"] == 3_000


async def test_a_read_only_database_is_read_and_refuses_writes(api, database_url):
    await api.upload("traceroutes", lines(result(1, "192.0.2.1")))
    async with start_api(f"{database_url}&default_transaction_read_only=on") as frozen:
        assert (await frozen.get("/api/v1/probes")).json()["totalCount"] == 1
        refusal = await frozen.post("/api/v1/probes", json={"id": "new"})
        assert (refusal.status_code, "read-only" in refusal.text) == (503, True)
        assert (await frozen.get("/readyz")).status_code == 503
