"""How much of the measured traffic passes each part of a measured graph, and its busiest part."""

from dataclasses import dataclass, replace

import numpy as np

from server.engine.arrays import Ints
from server.engine.graph import Graph
from server.engine.indices import gather, owners
from server.engine.paths.history import History

ABSENT = -1
"""In place of the node of a probe or an address that the graph does not have."""


@dataclass(frozen=True)
class Traffic:
    """The probe-target pairs that ever had a route through each node, and along each edge."""

    nodes: Ints
    edges: Ints


def count_traffic(
    graph: Graph, history: History, probe_nodes: Ints, address_nodes: Ints
) -> Traffic:
    """As in the graph, a hop with no node is passed over and its neighbours are joined."""
    pairs = owners(history.pair_starts)
    _, rows = np.unique(pairs * len(history.paths) + history.path, return_index=True)
    starts, hops = gather(history.paths.starts, history.paths.hops, history.path[rows])
    # A silent hop is -1, the last entry. Each route begins with its probe.
    nodes = np.append(address_nodes, ABSENT)[hops]
    nodes = np.insert(nodes, starts[:-1], probe_nodes[history.probe[rows]])
    route = np.repeat(np.arange(len(rows)), np.diff(starts) + 1)[nodes != ABSENT]
    nodes, pair, count = nodes[nodes != ABSENT], pairs[rows][route], len(graph)

    is_link = (route[1:] == route[:-1]) & (nodes[1:] != nodes[:-1])
    links = np.sort(np.column_stack((nodes[:-1], nodes[1:]))[is_link], axis=1) @ (count, 1)
    keys = np.sort(graph.edges, axis=1) @ (count, 1)
    order = np.argsort(keys)
    edge = order[np.searchsorted(keys, links, sorter=order)]
    return Traffic(_distinct(nodes, pair, count), _distinct(edge, pair[1:][is_link], len(keys)))


def busiest(graph: Graph, traffic: Traffic, most_nodes: int) -> Graph:
    """The busiest links, for as long as their ends fit in `most_nodes`.

    Other links among those nodes are kept only where they join separate pieces, the busiest first
    (Kruskal's rule). All of them would be a hairball: the large networks all peer with each other.
    """
    if len(graph) <= most_nodes:
        return graph
    order = np.argsort(-traffic.edges, kind="stable")
    ends, first = np.unique(graph.edges[order].ravel(), return_index=True)
    arrivals = np.sort(first)
    taken = arrivals[most_nodes] // 2 if len(ends) > most_nodes else len(order)
    nodes = ends[first < 2 * taken]
    among = order[np.isin(graph.edges[order], nodes).all(axis=1)]
    kept = np.sort(np.union1d(order[:taken], among[_spanning(graph.edges[among], len(graph))]))
    part = replace(graph, edges=graph.edges[kept]).subgraph(nodes)
    return replace(part, omitted_nodes=len(graph) - len(part))


def _distinct(items: Ints, pairs: Ints, count: int) -> Ints:
    return np.bincount(np.unique(pairs * count + items) % max(count, 1), minlength=count)


def _spanning(edges: Ints, count: int) -> Ints:
    """The places of the edges that join what no earlier ones have joined."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    ranks = coo_array((np.arange(1.0, len(edges) + 1), tuple(edges.T)), shape=(count, count))
    return np.asarray(minimum_spanning_tree(ranks.tocsr()).data, np.int64) - 1
