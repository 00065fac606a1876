"""How many alarms and messages an incident costs, and how soon after an import they arrive."""

import json
import queue
import statistics
import threading
import time
from dataclasses import replace
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import msgspec

from benchmarks.support import duration, serving, table
from server.engine.simulator import Incident, Scenario, World
from server.formats.traceroutes.plain import to_plain

SCENARIO = Scenario(
    seed=5,
    rounds=100,
    period=300,
    packets=3,
    spikes=0.02,
    link_failures=0,
    target_outages=1,
    congested_links=2,
    lossy_links=2,
    shortest=8,
    convergence=60,
)
FLEETS = (6, 40)
PIECES = 2
_arrivals: queue.Queue[tuple[float, dict]] = queue.Queue()


class _Receiver(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers["Content-Length"]))
        _arrivals.put((time.perf_counter(), json.loads(body)["data"]))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_: object) -> None:
        pass


def _replay(world: World, url: str) -> tuple[list[dict], list[float]]:
    """The messages, and the wait for each after the import that brought it."""
    messages, delays, scenario = [], [], world.scenario
    settings = {"alarm_max_age_seconds": 86_400, "alarm_silence_seconds": 0}
    with serving(receiver_allow_list="127.0.0.1", **settings) as server:
        server.post("/api/v1/receivers", json={"name": "benchmark", "url": url}).raise_for_status()
        step = scenario.period / PIECES
        for start in (scenario.start + number * step for number in range(scenario.rounds * PIECES)):
            if not (runs := list(world.traceroutes(start, start + step))):
                continue
            server.upload("traceroutes", b"\n".join(msgspec.json.encode(to_plain(r)) for r in runs))
            committed = time.perf_counter()
            server.settle()
            time.sleep(0.05)
            while server.get("/api/v1/deliveries?state=PENDING").json()["totalCount"]:
                time.sleep(0.02)
            for arrived, message in [_arrivals.get() for _ in range(_arrivals.qsize())]:
                messages.append(message)
                delays.append(max(arrived - committed, 0))
    return messages, delays


def _shows(message: dict, incident: Incident) -> bool:
    lag = datetime.fromisoformat(message["start"]).timestamp() - incident.time
    probes = {probe for probe, _ in incident.pairs}
    return abs(lag) <= 4 * SCENARIO.period and not probes.isdisjoint(message["probes"])


def _row(probes: int, url: str) -> tuple[object, ...]:
    start = time.time() - SCENARIO.rounds * SCENARIO.period
    world = World(replace(SCENARIO, probes=probes, min_pairs=max(probes // 10, 2), start=start))
    messages, delays = _replay(world, url)
    incidents = [it for it in world.incidents if it.down]
    alarms = {message["id"]: message for message in messages}.values()
    return (
        probes,
        len(incidents),
        sum(any(_shows(alarm, it) for alarm in alarms) for it in incidents),
        len(alarms),
        sum(alarm["clearReason"] == "RETURNED" for alarm in alarms),
        len(messages),
        duration(statistics.median(delays)),
        duration(max(delays)),
    )


def main() -> None:
    with ThreadingHTTPServer(("127.0.0.1", 0), _Receiver) as receiver:
        threading.Thread(target=receiver.serve_forever, daemon=True).start()
        rows = [_row(probes, f"http://127.0.0.1:{receiver.server_port}/") for probes in FLEETS]
        receiver.shutdown()
    print(
        "## From an incident to its messages\n\n"
        f"Simulated fleets trace {SCENARIO.targets} targets through outages, congestion and loss. "
        f"Each round is posted in {PIECES} pieces, so events are found in the middle of a round. "
        "The goal is one alarm and two messages for each incident, within 2 s. The time runs from "
        "the answer to the import that completes the evidence, to the webhook on loopback.\n"
    )
    headings = ("Probes", "Incidents", "Told of", "Alarms", "Cleared", "Messages")
    print(table((*headings, "Median time", "Worst"), rows))


if __name__ == "__main__":
    main()
