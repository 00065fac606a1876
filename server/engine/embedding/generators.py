"""The two random graph models of section 6.1."""

from enum import Enum

from server.engine.graph import Graph


class GraphModel(Enum):
    """A model of random graphs."""

    ERDOS_RENYI = "erdos_renyi"
    """Edges join pairs chosen uniformly. The graph need not be connected."""
    BARABASI_ALBERT = "barabasi_albert"
    """Each new node joins `meanDegree / 2` older ones, chosen in proportion to their degree."""


def generate_graph(model: GraphModel, nodes: int, mean_degree: float, seed: int) -> Graph:
    """Nodes are named from "0". The mean degree is at most `nodes - 1`."""
    import networkx as nx

    if model is GraphModel.ERDOS_RENYI or nodes < 2:
        graph = nx.gnm_random_graph(nodes, round(nodes * mean_degree / 2), seed)
    else:
        graph = nx.barabasi_albert_graph(nodes, max(1, int(mean_degree / 2 + 0.5)), seed)
    return Graph.from_edges(nodes, list(graph.edges))
