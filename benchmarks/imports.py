"""The import of traceroutes: its rate beside Sagan, its bytes on disk, and its memory."""

import gzip
import json
import logging
import random
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import count, islice
from pathlib import Path
from typing import Any

from isal import igzip
from ripe.atlas.sagan import Result

from benchmarks.support import DATA, Served, serving, table, watching_memory
from server.formats.traceroutes.batches import BATCH_BYTES
from server.services.traceroutes.batch_reading import WORTH_LOADING

REAL = {
    "F-root": (DATA / "atlas" / "froot-5004-2015-10-20.json.gz", 7_200),
    "YouTube": (DATA / "atlas" / "msm183792598-youtube-v6-2026-06.jsonl.gz", 90_000),
}
"""Measurements, and the seconds after which each is repeated."""
SAGAN_SAMPLE = 5_000


def fifteen_hops() -> list[dict[str, Any]]:
    """A round of 2,000 probes, each with a path of its own that has MPLS on two hops."""
    chance = random.Random(0)

    def hop(probe: int, ttl: int) -> dict[str, Any]:
        reply = {"from": f"10.{ttl}.{probe >> 8}.{probe & 255}", "ttl": 256 - ttl, "size": 68}
        if ttl in (7, 8):
            label = {"label": chance.randrange(16, 2**20), "exp": 0, "s": 1, "ttl": 1}
            reply["icmpext"] = {"version": 2, "obj": [{"class": 1, "type": 1, "mpls": [label]}]}
        times = [round(6 * ttl + chance.expovariate(0.5), 3) for _ in range(3)]
        return {"hop": ttl, "result": [reply | {"rtt": rtt} for rtt in times]}

    return [
        {
            "fw": 5080,
            "type": "traceroute",
            "af": 4,
            "proto": "ICMP",
            "msm_id": 1,
            "prb_id": probe,
            "from": "192.0.2.1",
            "dst_addr": "203.0.113.9",
            "paris_id": 1,
            "timestamp": 1_767_225_600 + probe % 900,
            "endtime": 1_767_226_500,
            "result": [hop(probe, ttl) for ttl in range(1, 16)],
        }
        for probe in range(2_000)
    ]


def rounds(results: list[dict[str, Any]], period: int) -> Iterator[bytes]:
    """The results again and again, later each time, so that none is a duplicate."""
    templates = [
        (r["timestamp"], *json.dumps(r | {"timestamp": "@"}).encode().split(b'"@"'))
        for r in results
    ]
    for shift in count(0, period):
        for start, before, after in templates:
            yield b"%b%d%b" % (before, start + shift, after)


def write(file: Path, records: Iterable[bytes], *, as_array: bool) -> Path:
    with igzip.open(file, "wb", compresslevel=1) as packed:
        packed.write(b"[" if as_array else b"")
        for number, record in enumerate(records):
            packed.write((b"," if number else b"") + record if as_array else record + b"\n")
        packed.write(b"]" if as_array else b"")
    return file


def sagan_rate(records: Iterable[bytes]) -> float:
    """The best of three runs over text that is already in memory."""
    lines = [record.decode() for record in islice(records, SAGAN_SAMPLE)]
    times = []
    for _ in range(3):
        started = time.perf_counter()
        for line in lines:
            Result.get(line)
        times.append(time.perf_counter() - started)
    return len(lines) / min(times)


def database_bytes(server: Served) -> int:
    return int(server.get("/api/v1/status").json()["databaseBytes"])


def warm_up(server: Served, record: bytes) -> None:
    """Leave the workers with their kernels loaded, as a server's own warm-up does."""
    copies = (WORTH_LOADING + 16) * BATCH_BYTES // len(record)
    server.post("/api/v1/imports/traceroutes", content=igzip.compress(record * copies, 1))
    while server.get("/api/v1/status").json()["queuedJobs"]:
        time.sleep(0.1)


def measure(file: Path, size: int, *, is_warm: bool) -> tuple[float, float, float]:
    """Records a second, bytes on disk a record, and peak megabytes, on a new database."""
    with serving() as server, file.open("rb") as body:
        if is_warm:
            warm_up(server, json.dumps(fifteen_hops()[0] | {"msm_id": 2}).encode() + b"\n")
        before = database_bytes(server)
        with watching_memory(server.pid, every=0.5) as memory:
            started = time.perf_counter()
            summary = server.post("/api/v1/imports/traceroutes", content=body).json()
            seconds = time.perf_counter() - started
        if summary.get("stored") != size:
            raise RuntimeError(summary)
        return size / seconds, (database_bytes(server) - before) / size, max(memory)


def main(full: bool) -> None:
    logging.disable(logging.WARNING)  # Sagan warns about every failed hop
    synthetic = fifteen_hops()
    sources: dict[str, Callable[[], Iterator[bytes]]] = {"15 hops": lambda: rounds(synthetic, 900)}
    runs = [("15 hops", 100_000, False, True), ("15 hops", 100_000, True, True)]
    for name, (file, period) in REAL.items():
        if file.exists():
            with gzip.open(file) as lines:
                sources[name] = partial(rounds, list(map(json.loads, lines)), period)
            runs += [(name, 100_000, False, is_warm) for is_warm in (True, False)]
    if full:
        runs.append(("15 hops", 1_000_000, True, False))

    peer = {name: sagan_rate(source()) for name, source in sources.items()}
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for name, size, as_array, is_warm in runs:
            file = write(Path(scratch) / "in.gz", islice(sources[name](), size), as_array=as_array)
            rate, stored, memory = measure(file, size, is_warm=is_warm)
            rows.append(
                (
                    *(
                        f"{name}, {'one array' if as_array else 'lines'}",
                        "warm" if is_warm else "cold",
                        f"{size:,}",
                    ),
                    *(f"{rate:,.0f}", f"{peer[name]:,.0f}", f"{rate / peer[name]:.1f}"),
                    *(f"{stored:.0f}", f"{memory:.0f}"),
                )
            )
    print(METHOD)
    headings = ("Input", "Server", "Records", "Records/s", "Sagan's", "Times Sagan (goal: 5)")
    print(table((*headings, "Bytes each (goal: 500)", "Peak MB (goal, cold: 500, flat)"), rows))


METHOD = f"""## Importing traceroutes

A gzip file of RIPE Atlas results is posted to an empty server, and timed until the commit.
`ripe.atlas.sagan` only parses: the best of three runs over {SAGAN_SAMPLE:,} of the same records in
memory, on one core, while the import uses all. "15 hops" is generated, with three replies a hop;
"F-root" (8,912 probes) and "YouTube" (20 probes, IPv6) are real measurements, repeated at later
times. A warm server has loaded its kernels, as it does by itself shortly after a start; a cold one
must start its workers too, and reads hops in Python. Bytes are the growth of the whole database,
indexes included; memory is that of the server and its workers, which in a warm one hold the
kernels of inference too.
"""

if __name__ == "__main__":
    main("--full" in sys.argv)
