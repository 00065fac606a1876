"""How long after an import's commit its webhook arrives."""

import queue
import statistics
import threading
import time
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import msgspec

from benchmarks.support import duration, serving, table
from server.engine.simulator import Scenario, World
from server.formats.traceroutes.plain import to_plain

SCENARIO = Scenario(seed=5, probes=200, rounds=96, period=300, link_failures=5, convergence=60)
_arrivals: queue.Queue[float] = queue.Queue()


class _Receiver(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        _arrivals.put(time.perf_counter())
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_: object) -> None:
        pass


def _delays(world: World, url: str) -> list[float]:
    delays, scenario = [], world.scenario
    with serving(receiver_allow_list="127.0.0.1", alarm_max_age_seconds=86_400) as server:
        server.post("/api/v1/receivers", json={"name": "benchmark", "url": url}).raise_for_status()
        for number in range(scenario.rounds):
            start = scenario.start + number * scenario.period
            runs = world.traceroutes(start, start + scenario.period)
            server.upload("traceroutes", b"\n".join(msgspec.json.encode(to_plain(r)) for r in runs))
            committed = time.perf_counter()
            server.settle()
            time.sleep(0.15)
            while server.get("/api/v1/deliveries?state=PENDING").json()["totalCount"]:
                time.sleep(0.05)
            if arrived := [_arrivals.get() for _ in range(_arrivals.qsize())]:
                delays.append(max(arrived) - committed)
    return delays


def main() -> None:
    world = World(replace(SCENARIO, start=time.time() - SCENARIO.rounds * SCENARIO.period))
    with ThreadingHTTPServer(("127.0.0.1", 0), _Receiver) as receiver:
        threading.Thread(target=receiver.serve_forever, daemon=True).start()
        delays = _delays(world, f"http://127.0.0.1:{receiver.server_port}/")
        receiver.shutdown()
    print(
        "## From an import to its webhook\n\n"
        f"Eight simulated hours of {SCENARIO.probes} probes and {SCENARIO.targets} targets are "
        "posted one round at a time. The time runs from the import's answer, which follows its "
        "commit, through inference to the last webhook of that round at a loopback receiver.\n"
    )
    row = (len(delays), "2 s", duration(statistics.median(delays)), duration(max(delays)))
    print(table(("Rounds with a webhook", "Goal", "Median", "Worst"), [row]))


if __name__ == "__main__":
    main()
