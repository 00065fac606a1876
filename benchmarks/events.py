"""Event inference: both methods against the simulator's truth, and from database to events."""

import asyncio
import sys
import time
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from msgspec import structs

from benchmarks.support import Served, duration, serving, table, watching_memory
from server.engine.events.empathy import infer_by_empathy
from server.engine.events.refined import infer_refined
from server.engine.simulator import Scenario, World
from server.engine.times import moment
from server.records import Traceroute
from server.services.core.runtime import open_database
from server.services.events.upkeep import JOB
from server.settings import Settings
from server.store import jobs, traceroute_writer
from tests.engine.events.scoring import WORLDS, Score, score

FIRST_SEED = 1000
"""The method was tuned on seeds below 100."""

LARGE = Scenario(seed=FIRST_SEED, probes=500, targets=5, rounds=100, link_failures=8)
COPIES = 4
INFER = """query($until: DateTime, $method: InferenceMethod!) {
    inferEvents(selection: {until: $until}, method: $method) { id impact causes { address } }
}"""


def quality(full: bool) -> None:
    rows, seed = [("Goal", "", "", "98%", "98%", "1.05", "90%", "")], FIRST_SEED
    for name, scenario in WORLDS.items():
        totals = {"REFINED": Score(), "EMPATHY": Score()}
        for _ in range((4 if name == "standard" else 1) * (10 if full else 1)):
            world = World(replace(scenario, seed=(seed := seed + 1)))
            history = world.history()
            totals["REFINED"] += score(infer_refined(history), world)
            totals["EMPATHY"] += score(infer_by_empathy(history), world)
        rows += [_quality_row(name, method, total) for method, total in totals.items()]
    print("## Event inference\n")
    print(
        "Both methods run with their defaults on simulated networks, each of its own seed and "
        "topology, none used in tuning. The standard world has 120 probes, 3 targets, 96 rounds, "
        "balancers on 12% of routers, 5% silent routers, 1% lost hops and up to 2 minutes of "
        "convergence. An incident of 10 or more pairs is found when one event holds half of them; "
        "an event of 5 or more is real when one incident of its time moved most of its pairs.\n"
    )
    headings = ("World", "Method", "Incidents", "Recall", "Precision", "Events an incident")
    print(table((*headings, "An end in the first 3 causes", "Kind right / wrong"), rows))


def _quality_row(world: str, method: str, total: Score) -> tuple[str, ...]:
    found = max(total.found, 1)
    return (
        *(world, method, str(total.incidents), f"{total.recall:.1%}", f"{total.precision:.1%}"),
        f"{total.events_an_incident:.2f}",
        f"{total.cause_in_first_three:.1%}",
        f"{total.kinds_right / found:.0%} / {total.kinds_wrong / found:.0%}",
    )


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
    size, one_round = len(runs), runs[: LARGE.probes * LARGE.targets]
    rows: list[tuple[object, ...]] = [("Goal", "1,000,000", "", "5 s", "1000 MB")]
    with serving(max_compute_seconds=600, max_inferred_events=10**6) as server:
        for copy in range(COPIES):
            asyncio.run(_store(server.data_dir, _later(runs, copy)))
        for method in ("REFINED", "EMPATHY"):  # starts a worker and loads the kernels
            server.graphql(INFER, until=moment(LARGE.start + 3600).isoformat(), method=method)
        rows += [_timed_inference(server, "REFINED", copies, size) for copies in (1, 2, COPIES)]
        server.graphql("mutation { recomputeEvents }")
        rows.append(_timed_upkeep(server, "Stored events, afresh", f"{COPIES * size:,}"))
        asyncio.run(_store(server.data_dir, _later(one_round, COPIES), queue=True))
        rows.append(_timed_upkeep(server, "Stored events, one more round", f"{len(one_round):,}"))
        rows.append(_timed_inference(server, "EMPATHY", 0.1, size))
    print(
        f"From the database to events, through HTTP, in one run each: {LARGE.probes} probes and "
        f"{LARGE.targets} targets for {LARGE.rounds} rounds, repeated {COPIES} times over. Memory "
        "is the peak of the server and its workers. The thesis reports 3 minutes for 260,000 "
        "traceroutes.\n"
    )
    print(table(("Work", "Traceroutes", "Events", "Time", "Memory"), rows))


if __name__ == "__main__":
    quality("--full" in sys.argv)
    speed()
