"""Compiles the kernels of the anchored drawing and the Retina layout."""

from dataclasses import replace

import numpy as np

from server.engine.graph import Graph
from server.services import anchored, retina


def _crossed_square() -> Graph:
    corners = np.array([[0.0, 0], [1, 1], [1, 0], [0, 1]])
    return replace(Graph.from_edges(4, [[0, 1], [1, 2], [2, 3]]), points=corners)


def warm_up_anchored() -> None:
    anchored.compute(_crossed_square(), anchored.Request(delta=1))


def warm_up_retina() -> None:
    retina.compute(_crossed_square(), retina.Request())


WARM_UPS = [warm_up_retina, warm_up_anchored]
