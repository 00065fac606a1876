"""Streamgraphs: wiggle beside d3-shape and in the form of the thesis's tables, and speed."""

import json
import subprocess
import sys
import time
import tracemalloc
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.support import duration, median_seconds, real_data, serving, table
from server.engine.arrays import Floats
from server.engine.stream.baselines import stack, wiggles
from server.engine.stream.layout import lay_out_stream
from server.engine.stream.options import Baseline, Ordering, StreamOptions
from server.engine.stream.ordering import order_layers
from server.engine.stream.series import SeriesSet

SAMPLES = 20 if "--full" in sys.argv else 5
NORMS = (Baseline.WIGGLE_L1, Baseline.WIGGLE_L2)
ORDERINGS = [o for o in Ordering if o not in (Ordering.OPTIMUM, Ordering.GIVEN)]
NAMES = [ordering.name for ordering in ORDERINGS]
TABLES = {
    "metro": "bls-metro-unemployment.csv.gz",
    "music": "riaa-us-revenue.csv",
    "industries": "unemployment-across-industries.json",
    "jobs": "jobs.json.gz",
}
GOALS = {"metro": "0.91", "music": "0.86"}
FILLED = """query ($source: StreamSource!) {
  streamgraph(source: $source, ordering: GIVEN, baseline: ZERO) { layers { lower upper } }
}"""


def real_series() -> dict[str, Floats]:
    """As a server imports the tables, and as it sums up the traceroutes."""
    sources: dict[str, Any] = {name: {"table": name} for name in TABLES}
    sources["RTT by probe"] = {"stored": {"metric": "RTT_BY_PROBE"}}
    with serving(workers=0) as server:
        for name, file in TABLES.items():
            server.upload("series", real_data() / "series" / file, name=name)
        for path in sorted((real_data() / "atlas").glob("msm570172*")):
            server.upload("traceroutes", path)
        drawn = {n: server.graphql(FILLED, source=s)["streamgraph"] for n, s in sources.items()}
    return {
        name: np.array([np.subtract(layer["upper"], layer["lower"]) for layer in graph["layers"]])
        for name, graph in drawn.items()
    }


def run_d3(tables: list[Floats]) -> list[dict[str, Any]]:
    script = Path(__file__).with_name("streams_d3.js")
    text = json.dumps([values.tolist() for values in tables])
    done = subprocess.run(["node", script], input=text, capture_output=True, text=True, check=True)
    return list(json.loads(done.stdout))


def wiggle(values: Floats, ordering: Ordering, baseline: Baseline, seed: int = 0) -> float:
    ordered = values[order_layers(values, ordering, baseline, seed)]
    return wiggles(stack(ordered, baseline), ordered)[baseline.squared]


def beside_d3(series: dict[str, Floats]) -> str:
    rows = []
    for (name, values), d3 in zip(series.items(), run_d3(list(series.values())), strict=True):
        ordered = values[d3["order"]]
        theirs = wiggles(np.cumsum(np.vstack((d3["baseline"], ordered)), axis=0), ordered)
        ratios = [
            " / ".join(f"{wiggle(values, ordering, b) / theirs[b.squared]:.3f}" for b in NORMS)
            for ordering in (Ordering.PEAK, Ordering.TWO_OPT, Ordering.BEST)
        ]
        rows.append([name, "{} × {}".format(*values.shape), *ratios, GOALS.get(name, "")])
    return table(["Data", "Layers × points", "PEAK", "TWO_OPT", "BEST", "Goal, 1-norm"], rows)


def samples(values: Floats, layers: int) -> list[Floats]:
    rng = np.random.default_rng(0)
    return [rng.permutation(values)[:layers] for _ in range(SAMPLES)]


def normalised(series: dict[str, Floats], layers: int) -> str:
    rows = []
    for name, values in series.items():
        drawn = list(enumerate(samples(values, layers)))
        means = np.array(
            [
                [np.mean([wiggle(v, o, b, seed) for seed, v in drawn]) for b in NORMS]
                for o in ORDERINGS
            ]
        )
        scaled = (means - means.min(axis=0)) / np.ptp(means, axis=0)
        rows.append([name, *(f"{one:.2f} / {two:.2f}" for one, two in scaled)])
    return table(["Data", *NAMES], rows)


def ordering_times(series: dict[str, Floats]) -> str:
    rows, drawn = [], [samples(values, 50)[0] for values in series.values()]
    for name, values, d3 in zip(series, drawn, run_d3(drawn), strict=True):
        calls = [partial(order_layers, values, o, Baseline.WIGGLE_L1) for o in ORDERINGS]
        calls += [partial(stack, values, baseline) for baseline in NORMS]
        rows.append(
            [name, *(duration(median_seconds(c, 3)) for c in calls), duration(d3["seconds"])]
        )
    return table(["Data", *NAMES, "1-norm baseline", "2-norm baseline", "d3-shape"], rows)


def random_walks(layers: int, points: int) -> SeriesSet:
    """Like share prices: half of them start late, with a jump."""
    rng = np.random.default_rng(0)
    values = np.exp(rng.normal(0, 0.05, (layers, points)).cumsum(1) + rng.normal(0, 1, (layers, 1)))
    values *= np.arange(points) > rng.integers(-points, points, (layers, 1))
    ids = [f"layer {number}" for number in range(layers)]
    return SeriesSet(ids, ids, values, np.arange(points, dtype=np.float64))


def draw(series: SeriesSet, ordering: Ordering) -> object:
    return [layer.outline for layer in lay_out_stream(series, StreamOptions(ordering)).layers]


def speed() -> str:
    rows = []
    for layers, points, ordering, goal in (
        (50, 241, Ordering.TWO_OPT, "20 ms"),
        (50, 241, Ordering.BEST, "200 ms"),
        (500, 1000, Ordering.BEST, "3 s, 500 MB"),
        (8, 241, Ordering.BEST, ""),
        (9, 241, Ordering.OPTIMUM, ""),
    ):
        call = partial(draw, random_walks(layers, points), ordering)
        tracemalloc.start()
        started = time.perf_counter()
        call()
        runs = 1 if time.perf_counter() - started > 1 else 5
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        seconds = duration(median_seconds(call, runs))
        rows.append([f"{layers} × {points}", ordering.name, goal, seconds, f"{peak / 1e6:.0f} MB"])
    return table(["Layers × points", "Ordering", "Goal", "Time", "Peak allocation"], rows)


def main() -> None:
    series = real_series()
    print(f"""## Streamgraphs

Wiggle as a share of that of d3-shape (inside-out order, wiggle offset), on four public tables and
on 68 hours of Atlas RTTs. Each entry is 1-norm / 2-norm, each on the baseline that minimises it.

{beside_d3(series)}
As table 4.1 of the thesis: 8 random layers, the mean of {SAMPLES} draws, scaled so that a row's
best is 0 and its worst 1. At this size BEST is the optimum.

{normalised(series, 8)}
As table 4.2: 50 random layers, or all where there are fewer.

{normalised(series, 50)}
As table 4.3: the time to order those layers. d3-shape's covers its order and its offset.

{ordering_times(series)}
The whole layout with outlines and labels, on random walks. The thesis took 810 ms for 50 × 241.

{speed()}""")


if __name__ == "__main__":
    main()
