"""Generated histories, and drawings of them in the shape that the API returns."""

import dataclasses
import random
from enum import Enum
from itertools import count

import numpy as np
from strawberry.utils.str_converters import to_camel_case

from server.engine.paths.history import History
from server.engine.radial.drawing import Projection, draw
from server.engine.radial.folding import Brief
from server.engine.radial.memory import read_handle
from server.engine.radial.merging import merge_and_plan
from server.engine.radial.overview import draw_overview
from server.engine.radial.runs import order_runs
from server.engine.radial.scene import Scene
from server.records import Traceroute

TARGET = "192.0.2.1"


def run(probe, path, time=0, *, rtts=None, rivals=None):
    """A hop written as `3.7` is router 7 of AS 3, and `T` is the target."""
    hops = [address(hop) for hop in path.split()]
    times = np.array(rtts or range(1, len(hops) + 1), "<f4")
    times[np.array([hop == "*" for hop in hops], bool)] = np.nan
    rivals = rivals and " ".join(map(address, rivals.split()))
    reached = hops[-1:] == [TARGET]
    return Traceroute(
        probe, TARGET, time, " ".join(hops), times.tobytes(), rivals=rivals, reached=reached
    )


def address(hop):
    if hop.count(".") == 1:
        asn, router = map(int, hop.split("."))
        return f"20.{asn}.{router // 250}.{router % 250}"
    return TARGET if hop == "T" else hop


def history_of(runs, probe_asns=None, **options):
    hops = {hop for one in runs for hop in one.path.split() if hop.startswith("20.")}
    asns = {hop: int(hop.split(".")[1]) for hop in hops}
    return History.from_records(runs, asns=asns, probe_asns=probe_asns, **options)


def tree(seed, *, diamonds):
    """A tree whose ASes are connected; with `diamonds`, some links become parallel branches."""
    chance, numbers, asns = random.Random(seed), count(1), count(1)
    asn_of, ways = {"T": None}, {"T": [["T"]]}
    for _ in range(chance.randint(5, 90)):
        parent = chance.choice(list(ways)[-25:])
        asn = asn_of[parent] if parent != "T" and chance.random() < 0.65 else next(asns)
        branches = [[]]
        if diamonds and chance.random() < 0.25:
            home = chance.choice([asn, asn_of[parent] or asn])
            branches = [
                [f"{home}.{next(numbers)}" for _ in range(chance.randint(1, 3))]
                for _ in range(chance.randint(2, 4))
            ]
        router = f"{asn}.{next(numbers)}"
        asn_of[router] = asn
        ways[router] = [
            [router, *branches[turn % len(branches)], *ways[parent][turn % len(ways[parent])]]
            for turn in range(4)
        ]
    hosts = {f"p{n}": router for n, router in enumerate(ways) if router != "T"}
    runs = [
        run(probe, " ".join(way), 60 * turn)
        for probe, router in hosts.items()
        for turn, way in enumerate(ways[router])
    ]
    return history_of(runs, {probe: asn_of[router] for probe, router in hosts.items()})


def tangle(seed):
    """Loops, ASes entered twice, silence, private and unmapped hops, and routes that stop short."""
    chance = random.Random(seed)
    asns = chance.randint(1, 12)

    def hop():
        router = f"{chance.randint(0, asns)}.{chance.randint(1, 6)}"
        return chance.choice([router] * 8 + ["*", "10.0.0.1"])

    runs = []
    for probe in range(chance.randint(1, 14)):
        for turn in range(chance.randint(1, 3)):
            hops = [hop() for _ in range(chance.randint(0, 7))] + ["T"] * (chance.random() < 0.7)
            runs.append(run(f"p{probe}", " ".join(hops).rstrip("* "), 60 * turn + probe))
    return history_of(runs, {one.probe: chance.randint(0, asns) for one in runs})


class Planned:
    def __init__(self, history, *, fill=False, previous=None):
        found, self.plan = merge_and_plan(history, TARGET, fill, previous, 60_000)
        self.runs = order_runs(found.filled or history, found.walks)
        self.asns = [asn for asn in self.plan.layers.asn.tolist() if asn]

    def scene(self, asns=None, projection=Projection.RADIAL):
        drawing = draw(self.plan, self.asns if asns is None else asns, projection)
        return Scene(self.plan.graph, self.runs, drawing, {})

    def overview(self, max_nodes, *, asns=(), groups=(), projection=Projection.RADIAL, **options):
        """Opened from the closed overview, as the service does it."""
        graph = self.plan.graph
        made = draw_overview(graph, Brief(max_nodes, **options), None, projection)
        if asns or groups:
            brief = Brief(max_nodes, frozenset(asns), frozenset(groups), **options)
            made = draw_overview(graph, brief, read_handle(made.plan.handle()), projection)
        return Scene(graph, self.runs, made.drawing, {}, is_overview=True)

    def expansions(self, seed):
        return [[], self.asns, random.Random(seed).sample(self.asns, len(self.asns) // 2)]


def as_json(scene):
    parts = {name: plain(getattr(scene, name)) for name in ("nodes", "clusters", "edges")}
    quality = scene.drawing.quality
    return parts | {"bounds": vars(scene.drawing.bounds), "crossings": quality.crossings}


def plain(records):
    def value(item):
        if isinstance(item, np.ndarray):
            return item.tolist()
        return item.value if isinstance(item, Enum) else item

    return [
        {
            to_camel_case(field.name): value(getattr(record, field.name))
            for field in dataclasses.fields(record)
            if field.name != "scene"
        }
        for record in records
    ]
