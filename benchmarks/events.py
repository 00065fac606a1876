"""Event inference: on real data, on the simulator, and its speed from the database to events."""

import asyncio
import statistics
import sys
import time
from collections.abc import Iterable
from pathlib import Path

from msgspec import structs

from benchmarks import events_real, events_rtt, events_simulated
from benchmarks.events_simulated import FIRST_SEED
from benchmarks.support import DATA, Served, duration, serving, table, watching_memory
from server.engine.simulator import Scenario, World
from server.engine.times import moment
from server.records import Traceroute
from server.services.core.runtime import open_database
from server.services.events.upkeep import JOB
from server.settings import Settings
from server.store import jobs, traceroute_writer

LARGE = Scenario(seed=FIRST_SEED, probes=500, targets=5, rounds=100, link_failures=8)
COPIES = 4
LIVE = Scenario(seed=FIRST_SEED, probes=1500, targets=1, rounds=120, period=60, link_failures=0)
INFER = """query($until: DateTime, $method: InferenceMethod!) {
    inferEvents(selection: {until: $until}, method: $method) { id impact causes { address } }
}"""


async def _store(data_dir: Path, runs: Iterable[Traceroute], *, queue: bool = False) -> None:
    async with open_database(Settings(data_dir=data_dir)) as database, database.write() as tx:
        await traceroute_writer.begin(tx)
        await traceroute_writer.stage(tx, list(runs))
        spans = await traceroute_writer.merge(tx)
        if queue:
            await jobs.enqueue(tx, JOB, spans)
        else:
            await tx.sql.execute("ANALYZE traceroute")


def _later(runs: list[Traceroute], copy: int) -> Iterable[Traceroute]:
    shift = copy * (LARGE.end - LARGE.start)
    return (structs.replace(run, time=run.time + shift) for run in runs)


def _timed_inference(server: Served, method: str, copies: float, size: int) -> tuple[object, ...]:
    until = moment(LARGE.start + copies * (LARGE.end - LARGE.start)).isoformat()
    with watching_memory(server.pid) as memory:
        started = time.perf_counter()
        events = server.graphql(INFER, until=until, method=method)["inferEvents"]
        seconds = time.perf_counter() - started
    work = f"`inferEvents`, {method}"
    return (
        work,
        f"{copies * size:,.0f}",
        f"{len(events):,}",
        duration(seconds),
        f"{max(memory):.0f} MB",
    )


def _timed_upkeep(server: Served, work: str, traceroutes: str) -> tuple[object, ...]:
    with watching_memory(server.pid) as memory:
        started = time.perf_counter()
        server.settle()
        seconds = time.perf_counter() - started
    events = server.graphql("{ events { totalCount } }")["events"]["totalCount"]
    return work, traceroutes, events, duration(seconds), f"{max(memory):.0f} MB"


def speed() -> None:
    runs = list(World(LARGE).traceroutes())
    size = len(runs)
    rows: list[tuple[object, ...]] = [("Goal", "1,000,000", "", "5 s", "1000 MB")]
    with serving(max_compute_seconds=600, max_inferred_events=10**6) as server:
        for copy in range(COPIES):
            asyncio.run(_store(server.data_dir, _later(runs, copy)))
        for method in ("REFINED", "EMPATHY"):  # starts the workers and loads the kernels
            until = moment(LARGE.start + (60 if method == "REFINED" else 2) * LARGE.period)
            server.graphql(INFER, until=until.isoformat(), method=method)
        rows += [_timed_inference(server, "REFINED", copies, size) for copies in (1, COPIES)]
        server.graphql("mutation { recomputeEvents }")
        rows.append(_timed_upkeep(server, "Stored events and baselines", f"{COPIES * size:,}"))
        rows.append(_timed_inference(server, "EMPATHY", 0.1, size))
    print(
        f"### Speed\n\nFrom the database to events, through HTTP, in one run each. The million is "
        f"{size:,} simulated traceroutes of {LARGE.probes} probes to {LARGE.targets} targets, "
        f"{COPIES} times over at later times. Memory is the peak of the server and its workers.\n"
    )
    print(table(("Work", "Traceroutes", "Events", "Time", "Memory"), rows))


def live_cost() -> None:
    """The hours in between repeat the first two, which hold no incident."""
    runs = list(World(LIVE).traceroutes())
    span, minute = LIVE.end - LIVE.start, LIVE.probes

    def shifted(some: list[Traceroute], copy: int) -> list[Traceroute]:
        return [structs.replace(run, time=run.time + copy * span) for run in some]

    def minutes(server: Served, copy: int) -> float:
        seconds = []
        for first in range(0, 9 * minute, minute):
            started = time.perf_counter()
            asyncio.run(_store(server.data_dir, shifted(runs[first:][:minute], copy), queue=True))
            server.settle()
            seconds.append(time.perf_counter() - started)
        asyncio.run(_store(server.data_dir, shifted(runs[9 * minute :], copy), queue=True))
        return statistics.median(seconds)

    with serving() as server:
        costs = []
        for copy in range(11):
            if copy in (1, 10):
                costs.append(minutes(server, copy))
            else:
                asyncio.run(_store(server.data_dir, shifted(runs, copy), queue=True))
            server.settle()
    print(
        f"Storing a minute's traceroutes of {LIVE.probes:,} probes and updating their events takes "
        f"{duration(costs[0])} after 2 hours of history and {duration(costs[1])} after 20, at the "
        f"median of nine: a ratio of {costs[1] / costs[0]:.2f} (goal 1.5).\n"
    )


if __name__ == "__main__":
    print("## Event inference\n")
    if DATA.is_dir():
        print(events_real.report(), events_rtt.report(), sep="\n", flush=True)
    print(events_simulated.report(10 if "--full" in sys.argv else 1), flush=True)
    speed()
    live_cost()
