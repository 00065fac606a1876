"""Anycast maps and the import of captures, against their goals and the paper's figures."""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

from benchmarks.support import duration, median_seconds, serving, table, watching_memory
from server.engine.anycast.countries import country_map
from server.engine.anycast.octopus import octopus_map
from server.engine.anycast.steps import MapInput
from tests.engine.anycast.checker import area_errors
from tests.engine.anycast.scenes import regional_graph, scene_of
from tests.formats.anycast.builders import ethernet, ip_packet, pcap

_RATE, _CLIENTS, _START = 20_000, 300_000, 1_700_002_800
_LOADS = """{ anycastMigrations(selection: {service: "root"}) { steps { loads { queries } } } }"""


def _times(draw: Callable[..., Any], scene: MapInput) -> list[str]:
    """A request for one frame, a frame of a long request, and a frame of a live map."""
    first, second = (replace(scene, steps=[step]) for step in scene.steps[:2])
    started = time.perf_counter()
    plan = draw(first)[1]
    alone = time.perf_counter() - started
    draw(scene)
    each = (time.perf_counter() - started - alone) / len(scene.steps)
    plan = draw(second, plan)[1]
    return [duration(it) for it in (each, median_seconds(partial(draw, second, plan), 3), alone)]


def _maps(full: bool) -> str:
    cases = [
        ("Octopus, 18 instances", octopus_map, regional_graph(18), "about 1 s", "10 ms"),
        ("Country, 18 instances", country_map, regional_graph(18), "10 to 15 s", "50 ms"),
        ("Octopus, 120 instances", octopus_map, regional_graph(120), "not tried", "1 s"),
        ("Country, 120 instances", country_map, regional_graph(120), "not tried", "1 s"),
    ]
    if full:
        hubs = nx.barabasi_albert_graph(120, 2, seed=0)
        cases.append(("Country, 120, far from planar", country_map, hubs, "not tried", "1 s"))
    for draw in (octopus_map, country_map):
        draw(scene_of(regional_graph(8)))
    rows = [
        (name, paper, goal, *_times(draw, scene_of(graph, steps=48, swing=0.08)))
        for name, draw, graph, paper, goal in cases
    ]
    headings = ("Map", "The paper", "Goal", "A frame of 48", "A live frame", "One frame alone")
    return table(headings, rows)


def _areas(full: bool) -> str:
    scenes = [scene_of(regional_graph(18, seed), seed, 5) for seed in range(50 if full else 10)]
    frames = [frame for scene in scenes for frame in country_map(scene)[0].frames]
    errors = np.concatenate([area_errors(frame) for frame in frames])
    figures = f"median {np.median(errors):.2%}, worst {errors.max():.2%}"
    row = (f"{len(frames)} frames", "roughly proportional", "median 1%, worst 5%", figures)
    return table(("Country area error", "The paper", "Goal", "Measured"), [row])


def _capture(count: int) -> bytes:
    """Queries at the paper's rate, from clients of whom a few send most."""
    one = pcap([(0, ethernet(ip_packet("0.0.0.0")))])
    records = np.tile(np.frombuffer(one[24:], np.uint8), (count, 1))
    seconds, parts = np.divmod(np.arange(count), _RATE)
    times = np.column_stack((_START + seconds, parts * (10**6 // _RATE))).astype("<u4")
    clients = (_CLIENTS * np.random.default_rng(0).random(count) ** 3).astype(np.uint32)
    records[:, :8] = times.view(np.uint8)
    records[:, 42:46] = (clients * np.uint32(2654435761)).view(np.uint8).reshape(-1, 4)
    return one[:24] + records.tobytes()


def _captures(count: int) -> str:
    capture, rows = _capture(count), []
    for resolution in (1, 60):
        with serving() as server:
            server.upload("anycast", _capture(10), service="warm-up", instance="a")
            server.patch("/api/v1/anycast/services/root", json={"resolutionSeconds": resolution})
            with watching_memory(server.pid) as megabytes:
                started = time.perf_counter()
                server.upload("anycast", capture, service="root", instance="a")
                stored = time.perf_counter() - started
                server.settle()
                settled = time.perf_counter() - started
            steps = server.graphql(_LOADS)["anycastMigrations"]["steps"]
            assert sum(step["loads"][0]["queries"] for step in steps) == count
        rates = (f"{count / seconds:,.0f}" for seconds in (stored, settled))
        rows.append(
            (f"{resolution} s", "20,000", "200,000 in 1 GB", *rates, f"{max(megabytes):.0f} MB")
        )
    headings = ("Resolution", "The paper", "Goal", "Queries a second", "With flows", "Peak memory")
    return table(headings, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="more maps and a longer capture")
    full = parser.parse_args().full
    count = _RATE * (300 if full else 150)
    print("## Anycast\n")
    print(
        "The maps are drawn by the engine alone, for seeded services whose loads span 100 to 1 and "
        "that lose a site in the last frame. A frame of 48 includes its share of arranging the "
        "map, a frame alone includes all of that, and a live frame none. The paper's figures are "
        "from a laptop of 2012 and leave the arranging out.\n"
    )
    print(_maps(full), _areas(full), sep="\n")
    print(
        f"A capture of {count:,} queries from up to {_CLIENTS:,} clients is posted to a real "
        "server. The first rate is up to the commit, and the second until unusual flows have been "
        "looked for. Memory is that of the server and its workers. The paper used Hadoop.\n"
    )
    print(_captures(count))


if __name__ == "__main__":
    main()
