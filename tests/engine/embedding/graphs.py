"""Small connected graphs of every shape."""

import networkx as nx
import numpy as np

from server.engine.embedding.layout import EmbeddingOptions, embed

SHAPES = {
    "one node": nx.path_graph(1),
    "one edge": nx.path_graph(2),
    "triangle": nx.cycle_graph(3),
    "path": nx.path_graph(25),
    "star": nx.star_graph(30),
    "clique": nx.complete_graph(9),
    "grid": nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 7)),
    "tree": nx.random_labeled_tree(80, seed=1),
    "small world": nx.connected_watts_strogatz_graph(60, 4, 0.3, seed=2),
    "hubs": nx.barabasi_albert_graph(120, 2, seed=3),
}


def edges_of(graph):
    return np.array(graph.edges, np.int64).reshape(-1, 2)


def embedded(graph, algorithm, **options):
    return embed(len(graph), edges_of(graph), algorithm, EmbeddingOptions(**options))


def label_distance(a, b):
    """The distance between two labels, as docs/embedding.md tells a client to work it out."""

    def in_tree(p, q):
        k = 0
        while k + 2 < min(len(p), len(q)) and p[k + 2] == q[k + 2]:
            k += 2
        return p[-1] + q[-1] - 2 * min(p[k + 1], q[k + 1])

    return min(map(in_tree, a, b))
