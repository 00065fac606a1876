"""Anchored drawings: the exact case beside a solver, planted instances, and the Topology Zoo."""

import sys
import time
from collections import Counter
from dataclasses import replace

import numpy as np

from benchmarks.support import duration, median_seconds, real_data, table
from server.engine.anchored import Verdict, draw
from server.engine.anchored.instance import RegionNorm, Style
from server.engine.anchored.overlaps import classify
from server.engine.anchored.rectilinear.pipes import Pipes, equalize
from server.engine.anchored.rectilinear.solver import Solver
from server.formats.graphs import read_graph
from server.services.layouts.anchored.drawing import (
    AnchoredRequest,
    UnplacedNodes,
    compute,
    default_steps,
)
from tests.engine.anchored.instances import disjoint_squares, maze, planted
from tests.engine.anchored.oracle import has_rectilinear_drawing, is_anchored_drawing

DELTAS = (0, 10, 30, 100, 300, 1000)


def agreement(count):
    tally, ours, theirs = Counter(), 0.0, 0.0
    for seed in range(count):
        instance = disjoint_squares(seed)
        started = time.process_time()
        outcome = draw(instance, Style.RECTILINEAR, steps=0)
        middle = time.process_time()
        possible = has_rectilinear_drawing(instance)
        ours, theirs = ours + middle - started, theirs + time.process_time() - middle
        sound = not possible or is_anchored_drawing(instance, outcome.points, rectilinear=True)
        expected = Verdict.FOUND if possible else Verdict.IMPOSSIBLE
        tally.update(agreed=sound and outcome.verdict is expected, possible=int(possible))
        tally.update(overlaps=int(not classify(instance).b), undone=int(undoes_a_choice(instance)))
    row = [f"{tally[key]:,}" for key in ("agreed", "possible", "overlaps", "undone")]
    return table(
        (
            "Instances",
            "Agree (goal: all)",
            "Have a drawing",
            "Have a VP-overlap",
            "Undid a choice",
            "Ours, each",
            "HiGHS, each",
        ),
        [(f"{count:,}", *row, duration(ours / count), duration(theirs / count))],
    )


def undoes_a_choice(instance):
    if not isinstance(pipes := equalize(instance), Pipes):
        return False
    solver = Solver(instance, pipes, float("inf"))
    solver.solve()
    return solver.dead_ends > 0


def large_exact():
    possible = maze(0, 45)
    # An upright through the middle of the last rows cannot avoid crossing them.
    blocked = replace(possible, edges=np.vstack((possible.edges, (43 * 45 + 20, 37 * 45 + 20))))
    rows = []
    for instance in (possible, blocked):
        verdict = draw(instance, Style.RECTILINEAR, steps=0).verdict
        seconds = median_seconds(lambda i=instance: draw(i, Style.RECTILINEAR, steps=0), runs=3)
        rows.append((f"{len(instance):,}", verdict.name, "1 s", duration(seconds)))
    return table(("Vertices", "Verdict", "Goal", "Measured"), rows)


def planted_search(seeds):
    rows = []
    for kept, reach in ((0.5, 0.5), (0.5, 2), (0.8, 1), (1.0, 0.5), (1.0, 2)):
        cases = [
            planted(seed, count, metric, kept=kept, reach=reach)
            for seed in range(seeds)
            for count in (10, 25, 50, 100)
            for metric in RegionNorm
        ]
        started = time.process_time()
        outcomes = [draw(i, Style.STRAIGHT_LINE, steps=default_steps(len(i))) for i in cases]
        seconds = (time.process_time() - started) / len(cases)
        found = sum(outcome.verdict is Verdict.FOUND for outcome in outcomes) / len(cases)
        rows.append((f"{kept:.0%}", reach, len(cases), f"{found:.1%}", duration(seconds)))
    return table(("Edges kept", "Delta", "Instances", "Found (goal: 95%)", "Each"), rows)


def zoo():
    rows = []
    for path in sorted((real_data() / "graphs" / "zoo").glob("*.gml")):
        with path.open("rb") as file:
            graph = read_graph(file).graph
        drawings = [
            compute(graph, AnchoredRequest(km, unplaced=UnplacedNodes.INFER)) for km in DELTAS
        ]
        cells = (f"{drawing.crossings} {drawing.verdict.name[0]}" for drawing in drawings)
        rows.append((path.stem, len(graph), len(graph.edges), *cells))
    return table(("Network", "Nodes", "Edges", *(f"{km:,} km" for km in DELTAS)), rows)


def main():
    full = "--full" in sys.argv
    draw(planted(0, 20), Style.STRAIGHT_LINE, steps=100)
    print("## Anchored drawings\n")
    print(
        "The exact case (`LINF`, `RECTILINEAR`, disjoint regions) runs beside the tests' "
        "mixed-integer program, on seeded instances of which half are connected. Each drawing is "
        "also checked in fractions, and our time includes narrowing an obstacle down. `--full` "
        "runs 10,000 instances.\n"
    )
    print(agreement(10_000 if full else 800))
    print("The large instances are staggered rows whose vertices lie in each other's pipes.\n")
    print(large_exact())
    print(
        "A planted instance is part of a Delaunay triangulation of 10 to 100 points, whose anchors "
        "were moved by up to delta, in mean node spacings. All three metrics, default steps.\n"
    )
    print(planted_search(20 if full else 5))
    print(
        "Crossings of Topology Zoo networks against delta (`L2`, `STRAIGHT_LINE`, missing anchors "
        "inferred), with the verdict's first letter.\n"
    )
    print(zoo())


if __name__ == "__main__":
    main()
