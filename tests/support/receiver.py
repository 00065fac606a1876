"""A receiver of notifications on a loopback port, and faults for it to be told of."""

import asyncio
import json
import time
from collections import defaultdict, namedtuple
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from itertools import product

from server.records.alarms import AlarmSeverity, AlarmSource, Details
from server.services.alarms.background import catch_up
from server.services.alarms.writer import Evidence, open_writer
from tests.support.api import eventually
from tests.support.atlas import START, lines, result

Post = namedtuple("Post", "headers body")
HANG = "hang"


class Receiver:
    def __init__(self):
        self.url = None
        self.posts = defaultdict(list)
        self.answers = defaultdict(list)
        """By path: a status, a status with header lines, or HANG. When none is left, 204."""

    async def serve(self, reader, writer):
        with suppress(asyncio.IncompleteReadError, ConnectionError):
            first, *rest = (await reader.readuntil(b"\r\n\r\n")).decode().strip().split("\r\n")
            headers = {k.lower(): v for k, _, v in (line.partition(": ") for line in rest)}
            path, body = first.split()[1], await reader.readexactly(int(headers["content-length"]))
            self.posts[path].append(Post(headers, body))
            answer = self.answers[path].pop(0) if self.answers[path] else 204
            if answer == HANG:
                await reader.read()
            else:
                status, *extra = answer if isinstance(answer, tuple) else (answer,)
                head = [f"HTTP/1.1 {status} X", *extra, "Content-Length: 0", "", ""]
                writer.write("\r\n".join(head).encode())
        writer.close()

    def bodies(self, path):
        return [json.loads(post.body) for post in self.posts[path]]

    def steps(self, path):
        return [body["type"].rpartition(".")[2] for body in self.bodies(path)]

    async def until(self, path, count):
        await eventually(lambda: len(self.posts[path]) >= count)

    async def register(self, api, path, **fields):
        body = {"name": path, "url": self.url + path, **fields}
        response = await api.post("/api/v1/receivers", json=body)
        assert response.status_code == 201, response.text
        return response.json()


@asynccontextmanager
async def listening():
    receiver = Receiver()
    async with await asyncio.start_server(receiver.serve, "127.0.0.1", 0) as server:
        receiver.url = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        yield receiver


USUAL, DETOUR = "203.0.113.1 203.0.113.2", "203.0.113.8 203.0.113.9"


class Fault:
    """Thirty rounds up to now, in which some probes leave a router for a slow detour and return."""

    def __init__(self, age=0, target="192.0.2.1", interval=60, **fields):
        self.first = int(time.time()) - START - 30 * interval - age
        self.target, self.interval, self.fields = target, interval, fields

    def rounds(self, numbers, via, probes=range(1, 9), *, delay=0, lost=0):
        """From the third hop on, `delay` is added and `lost` of five packets are lost."""
        runs = []
        for number, probe in product(numbers, probes):
            at = self.first + self.interval * number + probe
            run = result(probe, f"198.51.100.{probe} {via} {self.target}", at=at, **self.fields)
            for hop in run["result"]:
                added, missing = (delay, lost) if hop["hop"] >= 3 else (0, 0)
                reply = hop["result"][0] | {"rtt": hop["result"][0]["rtt"] + added}
                hop["result"] = [reply] * (5 - missing) + [{"x": "*"}] * missing
            runs.append(run)
        return lines(*runs)

    def usual(self, probes=range(1, 9)):
        return self.rounds(range(10), USUAL, probes)

    def failure(self, probes=range(1, 9)):
        return self.usual(probes) + self.rounds(range(10, 20), DETOUR, probes, delay=80)

    def repair(self, probes=range(1, 9)):
        return self.rounds(range(20, 30), USUAL, probes)


async def feed(api, content, kind="traceroutes", **options):
    """Import, and wait until the alarms have followed."""
    await api.upload(kind, content, **options)
    await api.settle()
    await catch_up(api.runtime)
    return (await api.get("/api/v1/alarms")).json()["nodes"]


EVIDENCE = Evidence(
    severity=AlarmSeverity.MAJOR,
    summary="www.example.net is slow",
    impact=8,
    suspect="203.0.113.9",
    service_affecting=False,
    targets=["192.0.2.1"],
    target_names=["www.example.net"],
    probes=["oslo", "bergen"],
    cause_asns=[64502],
    start=datetime(2026, 1, 1, 12, tzinfo=UTC),
    end=datetime(2026, 1, 1, 12, 1, tzinfo=UTC),
    details=Details(
        measured=["www.example.net"],
        rtt_before=8.21,
        rtt_after=190.4,
        loss_before=0,
        loss_after=0.4,
        as_path_before=["AS64500 Home", "AS64501 Near"],
        as_path_after=["AS64500 Home", "AS64502 Far"],
        suspect_link="198.51.100.1 → 203.0.113.9",
        picture="paths?target=192.0.2.1",
    ),
)


async def raise_alarm(api, **changes):
    """An alarm that needs no traceroutes."""
    async with open_writer(api.runtime) as writer:
        return await writer.raise_alarm(AlarmSource.ROUTING, "none", replace(EVIDENCE, **changes))
