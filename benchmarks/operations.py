"""The server as a whole: its starts, its growth with data, and a soak under mixed load.

The short run soaks for one minute and grows to 2 million traceroutes; `--full` soaks for ten
minutes and grows to 10 million.
"""

import asyncio
import os
import random
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Awaitable
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from unittest import mock

import aiohttp
import asyncpg
import msgspec
import numpy as np

from benchmarks.support import Served, duration, median_seconds, serving, table, watching_memory
from server.engine.simulator import World
from server.formats.traceroutes.plain import to_plain
from server.services.demo.events import SCENARIO
from server.store.database import Database
from server.store.embedded import embedded_postgres
from server.store.partitions import ensure_months

FULL = "--full" in sys.argv
CLIENTS, PAUSE_SECONDS, IMPORT_RATE = 50, 1.0, 200
DAY = {"since": "2024-06-03T00:00:00Z", "until": "2024-06-04T00:00:00Z"}
OPEN = {"since": DAY["since"]}
"""The demo's day and all that is imported after it, which is what people watch."""
LAYOUT = """query ($target: String!, $day: Selection, $expanded: [ID!]! = []) {
  radialLayout(target: $target, selection: $day, expanded: $expanded) {
    nodes { id kind x y radius } edges { source target points } clusters { id outline } } }"""
EVENTS = "{ events(newestFirst: true) { nodes { id start impact causes { address asn } } } }"
QUERIES = [EVENTS, "{ probes { nodes { id asn } } }", "{ targets { nodes { address lastSeen } } }"]
STREAM = """query ($day: Selection, $seed: Int!) { streamgraph(ordering: TWO_OPT, seed: $seed,
  source: {stored: {metric: RTT_BY_PROBE_AS, selection: $day}}) { layers { id outline } } }"""


def _first_target(server: Served) -> str:
    """Of the demo's fixed day. Its live part has other targets."""
    targets = server.get("/api/v1/targets").json()["nodes"]
    return str(next(it["address"] for it in targets if it["firstSeen"] < DAY["until"]))


def _start(folder: Path) -> str:
    def start() -> float:
        began = time.perf_counter()
        with serving(folder) as server:
            server.get("/readyz").raise_for_status()
            return time.perf_counter() - began

    seconds = statistics.median(start() for _ in range(3))
    return (
        "### Start\n\nFrom the command to an answer from `/readyz`, with the embedded PostgreSQL "
        "stopped beforehand; the median of three. Nine tenths of it is Python loading modules and "
        "defining classes.\n\n" + table(("Goal", "Measured"), [("3 s", duration(seconds))])
    )


def _cold_start(folder: Path) -> str:
    """It also leaves the demo in `folder`."""
    with (
        tempfile.TemporaryDirectory() as kernels,
        mock.patch.dict(os.environ, NUMBA_CACHE_DIR=kernels),
    ):
        began = time.perf_counter()
        with serving(folder, demo=True, warm_up=True) as server:
            marks = {"The demo is made, and the server answers": time.perf_counter()}
            server.graphql(LAYOUT, target=_first_target(server))
            marks["The first drawing of paths"] = time.perf_counter()
            while server.graphql("{ warmingUp }")["warmingUp"]:
                time.sleep(0.5)
            marks["Every kernel is compiled"] = time.perf_counter()
    return (
        "### First start\n\nA newcomer's `hopscope serve --demo`, with an empty data folder, no "
        "compiled kernel and the default time limit.\n\n"
        + table(("Step", "After"), [(step, duration(at - began)) for step, at in marks.items()])
    )


async def _repeat_day(url: str, days: range) -> None:
    """Copy the demo's day, with its events, to earlier days."""
    database, first = Database(url), datetime.fromisoformat(DAY["since"])
    async with database.write() as tx:
        await ensure_months(tx, (first - timedelta(days=day) for day in days))
        for day in days:
            await tx.sql.execute(
                """INSERT INTO traceroute (time, path_id, rivals_id, measurement, pair_id, flow,
                                           rtt, reached, rtts, replies)
                   SELECT time - $2 * interval '1 day', path_id, rivals_id, measurement, pair_id,
                          flow, rtt, reached, rtts, replies FROM traceroute
                   WHERE time >= $1 AND time < $1 + interval '1 day'""",
                *(first, day),
            )
        await _repeat_events(tx.sql, first, days)
        await tx.sql.execute(
            """UPDATE pair SET traceroutes = total, first_seen = first FROM (
                   SELECT pair_id, count(*) total, min(time) AS first FROM traceroute GROUP BY 1) t
               WHERE id = pair_id"""
        )
    connection = await database.connect()
    await connection.execute("VACUUM ANALYZE")
    await connection.close()
    await database.close()


async def _repeat_events(sql: asyncpg.Connection, first: datetime, days: range) -> None:
    await sql.execute("CREATE TEMP TABLE copies (LIKE event) ON COMMIT DROP")
    for day in days:
        await sql.execute(
            """INSERT INTO copies SELECT * FROM event
               WHERE start_at >= $1 AND start_at < $1 + interval '1 day'""",
            first,
        )
        await sql.execute(
            """UPDATE copies SET id = id + 1000 * $2, ends = NULL, merged_into = NULL,
                   start_at = start_at - $2 * interval '1 day',
                   end_at = end_at - $2 * interval '1 day' WHERE start_at >= $1""",
            *(first, day),
        )
    await sql.execute("INSERT INTO event SELECT * FROM copies")


def _growth(folder: Path) -> str:
    rows, times, days = [], [], 1
    with embedded_postgres(folder) as url, serving(folder, cache_bytes=0) as server:
        daily, target = SCENARIO.probes * SCENARIO.targets * SCENARIO.rounds, _first_target(server)
        for size in (1_000_000, 10_000_000 if FULL else 2_000_000):
            asyncio.run(_repeat_day(url, range(days, days := -(-size // daily))))
            layout = median_seconds(lambda: server.graphql(LAYOUT, target=target, day=DAY))
            events = median_seconds(lambda: server.graphql(EVENTS), runs=31)
            stored = server.graphql("{ status { traceroutes } events { totalCount } }")
            counts = stored["status"]["traceroutes"], stored["events"]["totalCount"]
            rows.append((*(f"{n:,}" for n in counts), duration(layout), duration(events)))
            times.append((layout, events))
    ratios = (f"{late / early:.2f}" for early, late in zip(*times, strict=True))
    return (
        "### Growth\n\nThe demo's day is copied to earlier days inside the database, with its "
        "events. Times are medians through HTTP, with the result cache off.\n\n"
        + table(
            ("Traceroutes", "Events", "Radial layout of one day", "Page of 100 events"),
            [*rows, ("Ratio (goal: at most 1.5)", "", *ratios)],
        )
    )


class _Soak:
    def __init__(self, server: Served, seconds: int) -> None:
        self.url, self.target, self.seconds = str(server.base_url), _first_target(server), seconds
        layout = server.graphql(LAYOUT, target=self.target, day=DAY)["radialLayout"]
        server.graphql(LAYOUT, target=self.target, day=OPEN)
        server.graphql(STREAM, day=DAY, seed=0)
        self.clusters = [cluster["id"] for cluster in layout["clusters"]]
        self.times: dict[str, list[float]] = defaultdict(list)
        self.errors = self.acknowledged = 0
        rounds = -(-IMPORT_RATE * seconds // (SCENARIO.probes * SCENARIO.targets))
        later = World(replace(SCENARIO, start=SCENARIO.end, rounds=max(rounds, SCENARIO.rounds)))
        self.lines = [msgspec.json.encode(to_plain(run)) for run in later.traceroutes()]

    async def run(self) -> None:
        self.end, self.watched = time.perf_counter() + self.seconds, asyncio.Event()
        # httpx would use as much of the machine as the server does.
        async with aiohttp.ClientSession(self.url) as http:
            clients = (self._client(http, random.Random(seed)) for seed in range(CLIENTS))
            await asyncio.gather(self._import(http), self._watch(http), *clients)

    async def _client(self, http: aiohttp.ClientSession, chance: random.Random) -> None:
        while time.perf_counter() < self.end:
            await asyncio.sleep(chance.expovariate(1 / PAUSE_SECONDS))
            kind, query = "Layout of a past day", LAYOUT
            variables = {"target": self.target, "day": DAY}
            if (draw := chance.random()) < 0.01:
                kind, variables["expanded"] = "New layout", chance.sample(self.clusters, 3)
            elif draw < 0.02:
                kind, query = "New layout", STREAM
                variables = {"day": DAY, "seed": chance.randrange(2**31)}
            elif draw < 0.6:
                kind, query, variables = "Query", chance.choice(QUERIES), {}
            elif draw < 0.8:
                kind, variables["day"] = "Layout of the open window", OPEN
            request = http.post("/graphql", json={"query": query, "variables": variables})
            answer = await self._timed(kind, request)
            self.errors += b'"errors"' in answer

    async def _watch(self, http: aiohttp.ClientSession) -> None:
        """A wall screen, which draws again at each import and so never finds its layout cached."""
        body = {"query": LAYOUT, "variables": {"target": self.target, "day": OPEN}}
        while await self.watched.wait() and time.perf_counter() < self.end:
            self.watched.clear()
            request = http.post("/graphql", json=body)
            answer = await self._timed("Layout of the open window, just after an import", request)
            self.errors += b'"errors"' in answer

    async def _import(self, http: aiohttp.ClientSession) -> None:
        for second in range(self.seconds):
            body = b"\n".join(self.lines[second * IMPORT_RATE : (second + 1) * IMPORT_RATE])
            request = http.post("/api/v1/imports/traceroutes", data=body)
            answer = await self._timed("Import", request)
            self.acknowledged += msgspec.json.decode(answer).get("stored", 0)
            self.watched.set()
            await asyncio.sleep(self.end - self.seconds + second + 1 - time.perf_counter())
        await asyncio.sleep(0.01)
        self.watched.set()  # so that the watcher sees that the time is up

    async def _timed(self, kind: str, request: Awaitable[aiohttp.ClientResponse]) -> bytes:
        began = time.perf_counter()
        response = await request
        answer = await response.read()
        self.times[kind].append(time.perf_counter() - began)
        self.errors += not response.ok
        return answer


async def _count(url: str) -> int:
    connection = await asyncpg.connect(url)
    count: int = await connection.fetchval("SELECT count(*) FROM traceroute")
    await connection.close()
    return count


def _soak(folder: Path) -> str:
    cache = 64 << 20
    with embedded_postgres(folder) as url, serving(folder, cache_bytes=cache) as server:
        soak, before = _Soak(server, 600 if FULL else 60), asyncio.run(_count(url))
        with watching_memory(server.pid, every=3) as memory:
            asyncio.run(soak.run())
        lost = before + soak.acknowledged - asyncio.run(_count(url))
    rows = [
        (
            kind,
            f"{len(times):,}",
            *map(duration, np.percentile(times, (50, 95))),
        )
        for kind, times in sorted(soak.times.items())
    ]
    fifths = [memory[len(memory) * n // 5 - 1] for n in range(1, 6)]
    return (
        f"### Soak\n\nFor {soak.seconds} s, {CLIENTS} clients each send a request and then pause "
        f"for {PAUSE_SECONDS:g} s on average, while {IMPORT_RATE} traceroutes a second are "
        "imported and their events inferred. Clients, server, workers and PostgreSQL share the "
        f"cores. The cache is set to {cache >> 20} MiB. Imports never touch the past day, so its "
        "layout stays cached. The open window runs from the start of that day to the newest "
        "traceroute, so each import changes it; one more client draws it after every import. "
        "Goals: the past day within 50 ms at the 95th percentile, and the open window within "
        "100 ms.\n\n"
        + table(("Request", "Count", "Median", "95th percentile"), rows)
        + f"\nErrors: {soak.errors}. Rows acknowledged: {soak.acknowledged:,}; lost: {lost}. "
        "Memory of the server and its workers after each fifth of the run: "
        f"{', '.join(f'{size:.0f}' for size in fifths)} MB.\n"
    )


def main() -> None:
    print(f"## The server\n\nFrom `scripts/bench operations{' --full' * FULL}`.\n")
    with tempfile.TemporaryDirectory() as scratch:
        for part in (_cold_start, _start, _soak):
            print(part(Path(scratch)), flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        with serving(Path(scratch), demo=True):
            pass
        print(_growth(Path(scratch)), flush=True)


if __name__ == "__main__":
    main()
