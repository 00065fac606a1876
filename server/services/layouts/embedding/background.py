"""Compiles the kernels of the spring forces, the embeddings and their routers."""

import numpy as np

from server.engine.embedding.evaluation import evaluate
from server.engine.embedding.layout import (
    EmbeddingAlgorithm,
    EmbeddingOptions,
    embed,
    embed_largest,
)
from server.engine.embedding.routers import Router
from server.engine.embedding.statistics import graph_statistics
from server.engine.geometry.forces import packed_layout

_NODES = 4
_EDGES = np.array([[0, 1], [1, 2], [2, 0], [2, 3]])


def warm_forces() -> None:
    packed_layout(_NODES, _EDGES, iterations=1)


def warm_layouts() -> None:
    for algorithm in EmbeddingAlgorithm:
        embed_largest(_NODES, _EDGES, algorithm, EmbeddingOptions())[2].crossings()


def warm_routers() -> None:
    evaluate(
        embed(_NODES, _EDGES, EmbeddingAlgorithm.RANDOM, EmbeddingOptions()).space(), Router.GREEDY
    )
    graph_statistics(_NODES, _EDGES)


WARM_UPS = [warm_forces, warm_layouts, warm_routers]
