"""Ten thousand probes at 3,000 traceroutes a second, over HTTP, with events kept up to date."""

import json
import statistics
import sys
import time

from benchmarks.support import duration, serving, table, watching_memory
from server.engine.simulator import Scenario, World
from server.formats.traceroutes.replies import unpack_hops
from server.records import Traceroute

PROBES, RATE = 10_000, 3_000
_SOURCES, _FLOWS = 1_000, 4
_FAULT_EVERY, _FAULT_PROBES = 60, 50


def _hops(run: Traceroute, *, is_cut: bool) -> str:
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
            for it in (hops[:3] if is_cut else hops)
        ],
        separators=(",", ":"),
    )


def main(seconds: int) -> None:
    world = World(
        Scenario(probes=_SOURCES, targets=1, rounds=_FLOWS, link_failures=0, flows=_FLOWS, loss=0)
    )
    runs = sorted(world.traceroutes(), key=lambda it: (it.probe, it.time))
    bodies = {cut: [_hops(run, is_cut=cut) for run in runs] for cut in (False, True)}

    def line(number: int, second: int, now: int) -> str:
        """Each minute, fifty more probes lose their target for good."""
        turn, probe = divmod(number, PROBES)
        which = probe % _SOURCES * _FLOWS + turn % _FLOWS
        is_cut = probe % _SOURCES < second // _FAULT_EVERY * _FAULT_PROBES * _SOURCES // PROBES
        return (
            f'{{"type":"traceroute","msm_id":1,"prb_id":{probe},"timestamp":{now},"paris_id":'
            f'{turn % _FLOWS},"dst_addr":"{world.targets[0]}","result":{bodies[is_cut][which]}}}\n'
        )

    lags, delays, stored, awaited = [], [], 0, 0
    with serving(warm_up=True) as server:
        while server.get("/api/v1/status").json().get("warmingUp"):
            time.sleep(1)
        first, started = int(time.time()), time.perf_counter()
        with watching_memory(server.pid, every=5) as memory:
            for second in range(seconds):
                time.sleep(max(started + second - time.perf_counter(), 0))
                numbers = range(second * RATE, (second + 1) * RATE)
                body = "".join(line(it, second, first + second) for it in numbers)
                stored += server.upload("traceroutes", body.encode())["stored"]
                lags.append(server.get("/api/v1/status").json()["jobLagSeconds"])
                query = "{ events(filter: {effects: [WORSE]}) { nodes { pairsLost } } }"
                lost = sum(it["pairsLost"] for it in server.graphql(query)["events"]["nodes"])
                if lost > awaited * _FAULT_PROBES:
                    awaited += 1
                    delays.append(time.perf_counter() - started - awaited * _FAULT_EVERY)
            elapsed = time.perf_counter() - started
    fifth = len(memory) // 5
    rows = [
        ("Traceroutes stored a second", f"{RATE:,}", f"{stored / elapsed:,.0f}"),
        ("Age of the oldest queued work, at most", "10 s", duration(max(lags))),
        ("Outages found", (seconds - 10) // _FAULT_EVERY, len(delays)),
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
        f"in one upload a second. Each minute, {_FAULT_PROBES} more probes lose their target. "
        "The client, the server, its workers and PostgreSQL share the machine. "
        "Memory is the server's and the "
        "workers'.\n"
    )
    print(table(("Figure", "Goal", "Measured"), rows))


if __name__ == "__main__":
    main(600 if "--full" in sys.argv else 135)
