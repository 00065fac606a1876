"""How quickly a server with little memory refuses what is over each default limit."""

import gzip
import http.client
import json
import re
import resource
import time
from collections.abc import Iterator

from benchmarks.support import Served, duration, serving, table

MEMORY_CAP = 1 << 30
IMPORT = "/api/v1/imports/traceroutes"
TIME = "2024-06-03T00:00:00Z"


def _graphql(query: str) -> tuple[str, bytes]:
    return "/graphql", json.dumps({"query": query}).encode()


def _layout(name: str, **arguments: object) -> tuple[str, bytes]:
    return f"/api/v1/layouts/{name}", json.dumps(arguments, separators=(",", ":")).encode()


def _requests() -> Iterator[tuple[str, tuple[str, bytes]]]:
    yield "A record of 1 GiB, compressed", (IMPORT, gzip.compress(b"x" * (1 << 20)) * 1024)
    yield "A body of 17 MiB", _graphql(" " * (17 << 20))
    yield "200,000 tokens", _graphql("{ lookup(addresses: [" + "1 " * 200_000 + "]) { address } }")
    yield "Depth 13", _graphql("{ event(id: 1) {" + " ends {" * 12 + " id" + " }" * 14)
    yield "31 aliases", _graphql("{" + " ".join(f"a{n}: __typename" for n in range(31)) + "}")
    yield "11 layouts", _graphql("{" + 'radialLayout(target: "a") { crossings } ' * 11 + "}")
    yield "A page of 1,001", _graphql("{ probes(first: 1001) { totalCount } }")
    yield "2,001 probes, radial", _layout("radial", target="192.0.2.1")
    for layers, points in ((2_001, 2), (1_000, 5_001)):
        series = [{"id": str(n), "values": [1] * points} for n in range(layers)]
        yield f"{layers:,} layers by {points:,}", _layout("streamgraph", source={"inline": series})
    events = [{"id": str(n), "time": TIME, "probes": [], "causes": []} for n in range(20_001)]
    yield "20,001 events", _layout("event-similarity", source={"inline": events})
    big = {"generated": {"model": "ERDOS_RENYI", "nodes": 200_001}}
    yield "200,001 nodes, embedding", _layout("embedding", graph=big, algorithm="RANDOM")
    nodes = [{"id": str(n), "x": n, "y": 0} for n in range(5_001)]
    placed = {"inline": {"nodes": nodes, "edges": []}}
    yield "5,001 nodes, Retina", _layout("retina", graph=placed)
    yield "5,001 nodes, anchored", _layout("anchored", graph=placed, delta=1)
    yield "301 instances", _layout("country", selection={"service": "large"})
    week = {"service": "small", "since": TIME, "until": "2024-06-10T00:05:00Z"}
    yield "2,017 frames", _layout("octopus", selection=week)


def _declared_upload(server: Served) -> str:
    """Only the headers are sent: the answer must not wait for the body."""
    connection = http.client.HTTPConnection(server.base_url.host, server.base_url.port, timeout=30)
    connection.request("POST", IMPORT, headers={"Content-Length": str(21 << 30)})
    with connection.getresponse() as response:
        return response.read().decode()


def _row(name: str, answer: str, began: float) -> tuple[str, str, str]:
    code = re.search(r'"code":"(\w+)"', answer)
    return name, f"`{code[1]}`" if code else "not refused", duration(time.perf_counter() - began)


def main() -> None:
    with serving() as server:
        runs = "".join(f"{probe},192.0.2.1,{TIME},1,192.0.2.1\n" for probe in range(2_001))
        server.upload("traceroutes", f"probe,target,time,ttl,address\n{runs}".encode())
        server.upload("anycast", f"time,client,instance\n{TIME},a,ams\n".encode(), service="small")
        sites = "".join(f"{TIME},client{n},site{n}\n" for n in range(301))
        server.upload("anycast", f"time,client,instance\n{sites}".encode(), service="large")
        server.settle()
        resource.prlimit(server.pid, resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
        began = time.perf_counter()
        rows = [_row("An import of 21 GiB", _declared_upload(server), began)]
        for name, (path, body) in _requests():
            began = time.perf_counter()
            response = server.post(path, content=body, headers={"Content-Type": "application/json"})
            rows.append(_row(name, response.text, began))
        server.get("/readyz").raise_for_status()
    print(
        "## Refusals\n\nOne request just over each default limit, to a server whose data segment "
        f"is capped at {MEMORY_CAP >> 30} GiB. Goal: `TOO_LARGE` within a second.\n"
    )
    print(table(("Request", "Answer", "Time"), rows))


if __name__ == "__main__":
    main()
