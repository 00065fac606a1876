"""The first step of every layout: a history's graph, and how its traceroutes run through it."""

from dataclasses import dataclass

from server.engine.paths.history import History
from server.engine.paths.repair import fill_lost_replies
from server.engine.radial.graph import PathGraph, Walks, merge_paths
from server.engine.radial.memory import Memory
from server.engine.radial.plan import Plan, plan_drawing
from server.errors import TooLargeError


@dataclass(frozen=True)
class MergedRoutes:
    graph: PathGraph
    walks: Walks
    filled: History | None
    """The history with lost replies filled in, if that was asked for."""


def merge_routes(history: History, target: str, fill: bool) -> MergedRoutes:
    history = fill_lost_replies(history) if fill else history
    return MergedRoutes(*merge_paths(history, target), history if fill else None)


def merge_and_plan(
    history: History, target: str, fill: bool, previous: Memory | None, max_vertices: int
) -> tuple[MergedRoutes, Plan]:
    merged = merge_routes(history, target, fill)
    if len(merged.graph.vertices) > max_vertices:
        raise TooLargeError(
            f"selection: its routes have {len(merged.graph.vertices):,} vertices, over the limit "
            f"of {max_vertices:,} (30 for each probe of HOPSCOPE_MAX_RADIAL_PROBES); ask for an "
            "overview by maxNodes, narrow it by since, until or probes, or set fillLostReplies"
        )
    return merged, plan_drawing(merged.graph, previous)
