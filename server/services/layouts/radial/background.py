"""Compiles the radial layout's kernels before the first request needs them."""

from server.engine.paths.history import History
from server.engine.radial.drawing import draw
from server.engine.radial.folding import Brief
from server.engine.radial.graph import merge_paths
from server.engine.radial.overview import draw_overview
from server.engine.radial.plan import plan_drawing
from server.records import Traceroute


def warm_up() -> None:
    # Three probes that each use the same three routers cannot be untangled, so every stage runs.
    runs = [
        Traceroute(probe, "192.0.2.9", router, f"192.0.2.{router} 192.0.2.9", b"")
        for probe in "abc"
        for router in (1, 2, 3)
    ]
    graph, _ = merge_paths(History.from_records(runs), "192.0.2.9")
    draw_overview(graph, Brief(max_nodes=20))
    draw(plan_drawing(graph), ())


WARM_UPS = [warm_up]
