"""The one plan from which every expansion of a selection is drawn."""

from dataclasses import dataclass

from server.engine.radial.graph import PathGraph
from server.engine.radial.grid import Grid, Order, cut_edges
from server.engine.radial.layers import Layers, assign_layers
from server.engine.radial.memory import recall, remember
from server.engine.radial.planar import planar_first_order
from server.engine.radial.sifting import sift


@dataclass(frozen=True)
class Plan:
    graph: PathGraph
    layers: Layers
    grid: Grid
    order: Order

    def memory(self) -> bytes:
        """What a later plan needs in order to keep these orders."""
        return remember(self.graph, self.layers, self.grid, self.order)


def plan_drawing(graph: PathGraph, previous: bytes | None = None) -> Plan:
    """Fix the layers and orders that every expansion of `graph` shares (Candela et al., 7.1)."""
    layers = assign_layers(graph)
    grid = cut_edges(layers)
    if previous and (recalled := recall(graph, layers, grid, previous)):
        order, _ = sift(grid, recalled.order, recalled.pins)
    else:
        order, _ = sift(grid, planar_first_order(layers, grid, graph.edge_counts))
    return Plan(graph, layers, grid, order)
