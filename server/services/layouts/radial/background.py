"""Compiles the radial layout's kernels before the first request needs them."""

from server.engine.paths.history import History
from server.engine.radial.drawing import draw
from server.engine.radial.graph import merge_paths
from server.engine.radial.plan import plan_drawing
from server.records import Traceroute


def warm_up() -> None:
    # Three probes that each use the same three routers cannot be untangled, so every stage runs.
    runs = [
        Traceroute(probe, "192.0.2.9", router, f"192.0.2.{router} 192.0.2.9", b"")
        for probe in "abc"
        for router in (1, 2, 3)
    ]
    draw(plan_drawing(merge_paths(History.from_records(runs), "192.0.2.9")[0]), ())


WARM_UPS = [warm_up]
