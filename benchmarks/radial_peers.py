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

from server.engine.arrays import Points
from server.engine.geometry.crossings import polyline_crossings
from server.engine.geometry.curves import bezier
from server.engine.indices import starts_of
from server.engine.radial.drawing import Drawing
from server.engine.radial.legibility import Legibility, measure_legibility


@dataclass(frozen=True)
class Clustered:
    clusters: dict[str | None, list[int]]
    """Node numbers; those under None are in no cluster."""
    edges: list[tuple[int, int]]
    routes: list[tuple[int, ...]]
    """Each as its edges."""

    @classmethod
    def of(cls, drawing: Drawing, *, with_clusters: bool) -> "Clustered":
        clusters: dict[str | None, list[int]] = defaultdict(list)
        for number, vertex in enumerate(drawing.nodes.vertices):
            is_inside = with_clusters and number and vertex.asn
            clusters[f"AS{vertex.asn}" if is_inside else None].append(number)
        edges = [(tail, head) for tail, head in drawing.edges.tolist()]
        return cls(dict(clusters), edges, drawing.lines.path_edges)


@dataclass(frozen=True)
class Outcome:
    crossings: int
    legibility: Legibility
    seconds: float

    @classmethod
    def of(
        cls, graph: Clustered, centres: Points, lines: list[Points], seconds: float
    ) -> "Outcome":
        """Edges are measured from centre to centre, as Hopscope's are."""
        edges = np.array(graph.edges)
        whole = [
            np.vstack((centres[tail], line, centres[head]))
            for (tail, head), line in zip(edges, lines, strict=True)
        ]
        starts = starts_of(np.array([len(line) for line in whole]))
        legibility = measure_legibility(centres, np.vstack(whole), starts, edges, graph.routes)
        return cls(polyline_crossings(lines, edges).count, legibility, seconds)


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
    rows = [line.split() for line in output.replace("\\\n", "").splitlines()]
    places = sorted((int(row[1]), float(row[2]), float(row[3])) for row in rows if row[0] == "node")
    lines = {
        (int(row[1]), int(row[2])): _flatten(
            np.array(row[4 : 4 + 2 * int(row[3])], float).reshape(-1, 2)
        )
        for row in rows
        if row[0] == "edge"
    }
    if len(lines) < len(graph.edges):
        return None
    return Outcome.of(
        graph, np.array(places)[:, 1:], [lines[edge] for edge in graph.edges], seconds
    )


def _flatten(controls: np.ndarray) -> np.ndarray:
    curves = controls[np.arange(0, len(controls) - 1, 3)[:, None] + np.arange(4)]
    return np.vstack((controls[:1], bezier(curves, 8)[:, 1:].reshape(-1, 2)))


def run_elk(graph: Clustered, timeout: float) -> Outcome | None:
    """Starting node and a first small layout are not timed."""
    small = Clustered({None: [0], "a": [1, 2], "b": [3]}, [(1, 0), (2, 1), (3, 2), (3, 0)], [])
    script = str(Path(__file__).with_name("radial_elk.js"))
    text = json.dumps([_as_elk(small), _as_elk(graph)])
    if (output := _run(["node", "--stack-size=8000", script], text, timeout)) is None:
        return None
    result = json.loads(output)
    lines = [np.array(line, float) for line in result["lines"]]
    return Outcome.of(graph, np.array(sorted(result["centres"]))[:, 1:], lines, result["seconds"])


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
