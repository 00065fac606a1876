"""Ten thousand probes at 3,000 traceroutes a second, over HTTP, with events kept up to date."""

import json
import statistics
import sys
import time
from collections import defaultdict
from collections.abc import Iterator

from benchmarks.support import duration, serving, table, watching_memory
from server.engine.simulator import Scenario, World
from server.formats.traceroutes.replies import unpack_hops
from server.records import Traceroute

PROBES, RATE = 10_000, 3_000
_SOURCES, _FLOWS = 1_000, 4
_FAULT_EVERY, _FAULT_PROBES = 60, 50


def _failing_hops(runs: list[Traceroute]) -> Iterator[tuple[str, set[int]]]:
    """Hops that a few sources cross in all their runs and no other does, with those runs."""
    crossing: dict[str, set[int]] = defaultdict(set)
    for number, run in enumerate(runs):
        for hop in run.path.split():
            crossing[hop].add(number)
    taken: set[int] = set()
    for hop, numbers in sorted(crossing.items(), key=lambda it: (len(it[1]), it[0])):
        sources = {number // _FLOWS for number in numbers}
        is_large = len(sources) * PROBES // _SOURCES >= _FAULT_PROBES
        if is_large and len(numbers) == len(sources) * _FLOWS and taken.isdisjoint(numbers):
            taken |= numbers
            yield hop, numbers


def _hops(run: Traceroute, failed: str | None = None) -> str:
    hops = unpack_hops(run.path, run.rtts, run.replies)
    return json.dumps(
        [
            {
                "hop": it.ttl,
                "result": [
                    {"from": it.address, "rtt": it.rtt, "ttl": 60, "size": 28}
                    if it.address
                    else {"x": "*"}
                ]
                * 3,
            }
            for it in (hops[: run.path.split().index(failed)] if failed else hops)
        ],
        separators=(",", ":"),
    )


def main(seconds: int) -> None:
    world = World(
        Scenario(probes=_SOURCES, targets=1, rounds=_FLOWS, link_failures=0, flows=_FLOWS, loss=0)
    )
    runs = sorted(world.traceroutes(), key=lambda it: (it.probe, it.time))
    bodies, faults = list(map(_hops, runs)), _failing_hops(runs)

    def line(number: int, now: int) -> str:
        turn, probe = divmod(number, PROBES)
        which = probe % _SOURCES * _FLOWS + turn % _FLOWS
        return (
            f'{{"type":"traceroute","msm_id":1,"prb_id":{probe},"timestamp":{now},"paris_id":'
            f'{turn % _FLOWS},"dst_addr":"{world.targets[0]}","result":{bodies[which]}}}\n'
        )

    lags, delays, stored = [], [], 0
    cut = [0]  # how many probes are cut off after each fault
    with serving(warm_up=True) as server:
        while server.get("/api/v1/status").json().get("warmingUp"):
            time.sleep(1)
        first, started = int(time.time()), time.perf_counter()
        with watching_memory(server.pid, every=5) as memory:
            for second in range(seconds):
                time.sleep(max(started + second - time.perf_counter(), 0))
                if second and second % _FAULT_EVERY == 0:
                    hop, crossing = next(faults)
                    cut.append(cut[-1] + len(crossing) // _FLOWS * PROBES // _SOURCES)
                    for which in crossing:
                        bodies[which] = _hops(runs[which], hop)
                numbers = range(second * RATE, (second + 1) * RATE)
                body = "".join(line(it, first + second) for it in numbers)
                stored += server.upload("traceroutes", body.encode())["stored"]
                lags.append(server.get("/api/v1/status").json()["jobLagSeconds"])
                query = "{ events(filter: {effects: [WORSE]}) { nodes { pairsLost } } }"
                lost = sum(it["pairsLost"] for it in server.graphql(query)["events"]["nodes"])
                awaited = len(delays) + 1
                if awaited < len(cut) and lost > cut[awaited - 1]:
                    delays.append(time.perf_counter() - started - awaited * _FAULT_EVERY)
            elapsed = time.perf_counter() - started
    fifth = len(memory) // 5
    rows = [
        ("Traceroutes stored a second", f"{RATE:,}", f"{stored / elapsed:,.0f}"),
        ("Age of the oldest queued work, at most", "10 s", duration(max(lags))),
        ("Outages found", len(cut) - 1, len(delays)),
        (
            "From an outage to its event: median, worst",
            "10 s",
            f"{duration(statistics.median(delays))}, {duration(max(delays))}",
        ),
        (
            "Memory in the second fifth, and in the last",
            "flat",
            f"{max(memory[fifth : 2 * fifth]):.0f} MB, {max(memory[-fifth:]):.0f} MB",
        ),
    ]
    print(
        f"## Scale\n\n{PROBES:,} probes send {RATE:,} Atlas results a second for {seconds} s, "
        f"in one upload a second. Each minute one more hop fails, and cuts off "
        f"{_FAULT_PROBES} probes or more. The client, the server, its workers and PostgreSQL share "
        "the machine. Memory is the server's and the workers'.\n"
    )
    print(table(("Figure", "Goal", "Measured"), rows))


if __name__ == "__main__":
    main(600 if "--full" in sys.argv else 150)
