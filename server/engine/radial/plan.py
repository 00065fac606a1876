"""The one plan from which every expansion of a graph is drawn."""

import math
from dataclasses import dataclass, replace

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.indices import rank_within
from server.engine.radial.graph import PathGraph
from server.engine.radial.grid import Grid, Order, cut_edges
from server.engine.radial.layers import Layers, assign_layers
from server.engine.radial.line import Line, follow_line, read_line, restore_line, shorten_routes
from server.engine.radial.memory import Memory, Recalled, recall, write_handle
from server.engine.radial.planar import planar_first_order
from server.engine.radial.sifting import sift
from server.engine.radial.sweeps import FREE

_TOLERATED_CROSSINGS = 1.6
"""Shorter routes may multiply the crossings of the fully expanded drawing by this."""


@dataclass(frozen=True)
class Plan:
    graph: PathGraph
    layers: Layers
    grid: Grid
    order: Order
    """Of the items in each row of a cluster."""
    line: Line
    crossings: int | None
    """With every cluster expanded, if all edges followed their lanes. None without lanes."""

    def handle(self) -> str:
        """What a later plan needs in order to keep these orders."""
        return write_handle(self.graph, self.layers, self.grid, self.order, self.line)


def plan_drawing(graph: PathGraph, previous: Memory | None = None) -> Plan:
    """Fix the layers and orders that every expansion of `graph` shares (Candela et al., 7.1).

    With `previous`, all that it remembers keeps its order.
    """
    plan = plan_fewest_crossings(graph, assign_layers(graph))
    if previous is not None and (recalled := recall(graph, plan.layers, previous, {})):
        return keep_orders(plan, recalled)
    if not plan.crossings:
        return plan
    shorter = plan_short_routes(plan)
    return shorter if (shorter.crossings or 0) <= _TOLERATED_CROSSINGS * plan.crossings else plan


def plan_fewest_crossings(graph: PathGraph, layers: Layers) -> Plan:
    grid = cut_edges(layers)
    order, crossings = sift(grid, planar_first_order(layers, grid, graph.edge_counts))
    return Plan(graph, layers, grid, order, read_line(layers, grid, order), crossings)


def plan_roughly(graph: PathGraph, layers: Layers, *, anneals: bool) -> Plan:
    """A start for a drawing that is arranged afterwards: any order, perhaps with short routes."""
    grid = cut_edges(layers)
    order = _any_order(grid)
    line = shorten_routes(graph, layers, grid, order) if anneals else read_line(layers, grid, order)
    return Plan(graph, layers, grid, order, line, None)


def plan_short_routes(plan: Plan) -> Plan:
    line = shorten_routes(plan.graph, plan.layers, plan.grid, plan.order)
    return _with_line(plan, line, plan.order, np.full(len(plan.layers.block), FREE))


def keep_orders(plan: Plan, recalled: Recalled) -> Plan:
    line = restore_line(plan.layers, plan.line.bearing, recalled.bearing)
    return _with_line(plan, line, _as_remembered(plan, recalled), recalled.pins)


def settle(graph: PathGraph, layers: Layers, bearing: Floats, recalled: Recalled | None) -> Plan:
    """A plan for one expansion, whose blocks are to lie on these tiers and at these bearings."""
    grid = cut_edges(layers)
    line = Line(bearing, bearing, bearing, is_settled=True)
    plan = Plan(graph, layers, grid, _any_order(grid), line, None)
    if len(layers.block) == len(layers.tier):
        return plan
    order, pins = plan.order, np.full(len(layers.block), FREE)
    if recalled:
        order, pins = _as_remembered(plan, recalled), recalled.pins
    # Lanes lie straight behind their outer blocks, as the edges will run nearly so.
    everywhere = Line(bearing, 0 * bearing, 0 * bearing + math.tau)
    return replace(plan, order=_with_line(plan, everywhere, order, pins).order)


def _any_order(grid: Grid) -> Order:
    items, blocks = np.arange(len(grid.block)), np.arange(len(grid.tier))
    return Order(rank_within(grid.row, items), rank_within(grid.tier, blocks))


def _as_remembered(plan: Plan, recalled: Recalled) -> Order:
    """The remembered vertices of a row share out the places that they have in the fresh order."""
    known = np.flatnonzero(np.isfinite(recalled.share))
    row, items = plan.grid.row[known], plan.order.items.copy()
    items[known[np.lexsort((recalled.share[known], row))]] = items[
        known[np.lexsort((items[known], row))]
    ]
    return Order(items, plan.order.blocks)


def _with_line(plan: Plan, line: Line, order: Order, vertex_pins: Ints) -> Plan:
    """Put the blocks where `line` has them, and let the rows of each cluster adapt."""
    layers, grid = plan.layers, plan.grid
    pins = np.full(len(grid.block) + len(grid.tier), FREE)
    pins[: len(vertex_pins)] = vertex_pins
    pins[len(grid.block) : len(grid.block) + len(layers.tier)] = 0
    order, crossings = sift(grid, follow_line(layers, grid, line, order), pins)
    return Plan(plan.graph, layers, grid, order, line, crossings)
