import asyncio

import pytest

from server.services.core import feed
from server.services.core import jobs as background
from server.services.core.runtime import running
from server.store import jobs
from server.store.feed import publish
from tests.support.api import eventually
from tests.support.process import hopscope


async def enqueue(runtime, *payloads):
    async with runtime.database.write() as tx:
        for payload in payloads:
            await jobs.enqueue(tx, "test", payload)


async def test_concurrent_workers_do_each_job_once(api):
    done = []

    async def handler(runtime, tx, payloads):
        await asyncio.sleep(0.05)
        done.extend(payloads)

    await enqueue(api.runtime, *range(450))
    await asyncio.gather(*(background._run_batch(api.runtime, "test", handler) for _ in range(4)))
    assert sorted(done) == list(range(450))


async def test_a_failing_job_is_kept_and_holds_up_no_other(api):
    done = []

    async def handler(runtime, tx, payloads):
        done.extend([10 // payload for payload in payloads])

    async def retry():
        async with api.runtime.database.write() as tx:
            await tx.sql.execute("UPDATE job SET run_after = now()")
        await background._run_batch(api.runtime, "test", handler)

    await enqueue(api.runtime, 5, 0)
    with pytest.raises(ZeroDivisionError):
        await retry()
    await retry()
    with pytest.raises(ZeroDivisionError):
        await retry()
    async with api.runtime.database.read() as tx:
        assert (done, (await jobs.backlog(tx))["test"][0]) == ([2], 1)


async def test_a_job_that_always_fails_is_set_aside_until_it_is_retried(api):
    divisor = 0

    async def handler(runtime, tx, payloads):
        return 1 / divisor

    async def run_when_due():
        async with api.runtime.database.write() as tx:
            await tx.sql.execute("UPDATE job SET run_after = now() WHERE isfinite(run_after)")
        return await background._run_batch(api.runtime, "test", handler)

    await enqueue(api.runtime, "payload")
    for _ in range(jobs.ATTEMPTS):
        with pytest.raises(ZeroDivisionError):
            await run_when_due()
    assert not await run_when_due()
    assert (await api.get("/api/v1/status")).json()["queuedJobs"] == 0
    _, output, _ = await hopscope("jobs", "list", "--server", api.url)
    assert output.splitlines()[1].split()[3:5] == [str(jobs.ATTEMPTS), "ZeroDivisionError;"]

    divisor = 1
    assert (await api.post("/api/v1/jobs/failed/retry")).json() == 1
    assert await run_when_due()
    assert await api.graphql("{ failedJobs { id } }") == {"failedJobs": []}


async def test_a_follower_misses_nothing_of_concurrent_writers(api):
    async def write(number):
        async with api.runtime.database.write() as tx:
            await publish(tx, "test", [("made", str(number), {})])
            await asyncio.sleep(0.05 * (number % 2))

    writing = asyncio.gather(*map(write, range(10)))
    seen, batches = [], feed.follow(api.runtime, ["test"], 0)
    async with asyncio.timeout(60):
        while len(seen) < 10:
            seen += await anext(batches)
    await asyncio.gather(writing, batches.aclose())
    assert sorted(int(entry.subject) for entry in seen) == list(range(10))


async def test_a_task_that_swallows_its_cancellation_is_still_stopped():
    cancelled = []

    async def stubborn():
        for _ in range(2):
            try:
                await asyncio.sleep(100)
            except asyncio.CancelledError:
                cancelled.append(True)

    async with asyncio.timeout(60), running(stubborn()):
        await asyncio.sleep(0)
    assert len(cancelled) == 2


async def test_every_warm_up_runs_and_the_first_pages_go_first(start, caplog):
    api = await start(warm_up=True)
    subjects = list(background._warm_ups())
    assert subjects[0] == "radial" and len(subjects) >= 5
    waiting = (await api.graphql("{ warmingUp }"))["warmingUp"]
    assert waiting == subjects[len(subjects) - len(waiting) :]
    await eventually(lambda: not api.runtime.warming_up, 900)
    assert "could not warm up" not in caplog.text
