"""Graphviz dot and ELK layered, on the nodes, edges and clusters of a radial layout."""

import json
import subprocess
import sys
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from server.engine.geometry.crossings import polyline_crossings
from server.engine.geometry.curves import bezier


@dataclass(frozen=True)
class Clustered:
    clusters: dict[str | None, list[int]]
    """Node numbers; those under None are in no cluster."""
    edges: list[tuple[int, int]]

    @classmethod
    def of(cls, layout: dict[str, Any]) -> "Clustered":
        numbers = {node["id"]: number for number, node in enumerate(layout["nodes"])}
        clusters = defaultdict(list)
        for number, node in enumerate(layout["nodes"]):
            clusters[node["cluster"]].append(number)
        edges = [(numbers[edge["source"]], numbers[edge["target"]]) for edge in layout["edges"]]
        return cls(dict(clusters), edges)


@dataclass(frozen=True)
class Outcome:
    crossings: int
    seconds: float


def run_dot(graph: Clustered, timeout: float) -> Outcome | None:
    """None if it fails or is too slow. `nslimit` cuts short the straightening, not the order."""
    groups = (
        f"subgraph {f'cluster_{name}' if name else ''} {{{';'.join(map(str, members))}}}"
        for name, members in graph.clusters.items()
    )
    text = (
        "digraph {newrank=true; nslimit=1; edge [arrowhead=none];"
        'node [shape=circle, width=0.25, label=""];'
        f"{''.join(groups)}{''.join(f'{tail}->{head};' for tail, head in graph.edges)}}}"
    )
    started = time.perf_counter()
    output = _run(["dot", "-Tplain"], text, timeout)
    seconds = time.perf_counter() - started
    if output is None:
        return None
    rows = [line.split() for line in output.replace("\\\n", "").splitlines() if line[:4] == "edge"]
    lines = [_flatten(np.array(row[4 : 4 + 2 * int(row[3])], float).reshape(-1, 2)) for row in rows]
    ends = np.array([row[1:3] for row in rows], int)
    return Outcome(polyline_crossings(lines, ends).count, seconds)


def _flatten(controls: np.ndarray) -> np.ndarray:
    curves = controls[np.arange(0, len(controls) - 1, 3)[:, None] + np.arange(4)]
    return np.vstack((controls[:1], bezier(curves, 8)[:, 1:].reshape(-1, 2)))


def run_elk(graph: Clustered, timeout: float) -> Outcome | None:
    """Starting node and a first small layout are not timed."""
    small = Clustered({None: [0], "a": [1, 2], "b": [3]}, [(1, 0), (2, 1), (3, 2), (3, 0)])
    script = str(Path(__file__).with_name("radial_elk.js"))
    text = json.dumps([_as_elk(small), _as_elk(graph)])
    if (output := _run(["node", "--stack-size=8000", script], text, timeout)) is None:
        return None
    result = json.loads(output)
    lines = [np.array(line, float) for line in result["lines"]]
    return Outcome(polyline_crossings(lines, np.array(graph.edges)).count, result["seconds"])


def _as_elk(graph: Clustered) -> dict[str, Any]:
    def nodes(members: list[int]) -> list[dict[str, Any]]:
        return [{"id": str(member), "width": 18, "height": 18} for member in members]

    boxes = [{"id": name, "children": nodes(own)} for name, own in graph.clusters.items() if name]
    return {
        "id": "root",
        "layoutOptions": {
            "elk.algorithm": "layered",
            "elk.hierarchyHandling": "INCLUDE_CHILDREN",
            "elk.json.edgeCoords": "ROOT",
        },
        "children": nodes(graph.clusters[None]) + boxes,
        "edges": [
            {"id": f"e{number}", "sources": [str(tail)], "targets": [str(head)]}
            for number, (tail, head) in enumerate(graph.edges)
        ],
    }


def _run(command: list[str], text: str, timeout: float) -> str | None:
    try:
        done = subprocess.run(command, input=text, capture_output=True, text=True, timeout=timeout)
    except subprocess.TimeoutExpired:
        return None
    sys.stderr.write(done.stderr[:500])
    return None if done.returncode else done.stdout
