"""The one plan from which every expansion of a selection is drawn."""

from dataclasses import dataclass

from server.engine.arrays import Ints
from server.engine.paths.history import History
from server.engine.paths.repair import fill_lost_replies
from server.engine.radial.graph import PathGraph, Walks, merge_paths
from server.engine.radial.grid import Grid, Order, cut_edges
from server.engine.radial.layers import Layers, assign_layers
from server.engine.radial.memory import recall, write_handle
from server.engine.radial.planar import planar_first_order
from server.engine.radial.sifting import sift
from server.errors import TooLargeError


@dataclass(frozen=True)
class Plan:
    graph: PathGraph
    layers: Layers
    grid: Grid
    order: Order

    def handle(self) -> str:
        """What a later plan needs in order to keep these orders."""
        return write_handle(self.graph, self.layers, self.grid, self.order)


@dataclass(frozen=True)
class Survey:
    """A plan, and how the traceroutes run through it."""

    plan: Plan
    walks: Walks
    filled: History | None
    """The history with lost replies filled in, if that was asked for."""


def survey(
    history: History, target: str, fill: bool, previous: Ints | None, max_vertices: int
) -> Survey:
    history = fill_lost_replies(history) if fill else history
    graph, walks = merge_paths(history, target)
    if len(graph.vertices) > max_vertices:
        raise TooLargeError(
            f"selection: its routes have {len(graph.vertices):,} vertices, over the limit of "
            f"{max_vertices:,} (30 for each probe of HOPSCOPE_MAX_RADIAL_PROBES); "
            "narrow it by since, until or probes, or set fillLostReplies"
        )
    return Survey(plan_drawing(graph, previous), walks, history if fill else None)


def plan_drawing(graph: PathGraph, previous: Ints | None = None) -> Plan:
    """Fix the layers and orders that every expansion of `graph` shares (Candela et al., 7.1)."""
    layers = assign_layers(graph)
    grid = cut_edges(layers)
    if previous is not None and (recalled := recall(graph, layers, grid, previous)):
        order, _ = sift(grid, recalled.order, recalled.pins)
    else:
        order, _ = sift(grid, planar_first_order(layers, grid, graph.edge_counts))
    return Plan(graph, layers, grid, order)
