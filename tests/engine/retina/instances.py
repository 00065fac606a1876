"""The test suite of section 8.5, on generated places."""

from dataclasses import replace

import numpy as np

from server.engine.graph import Graph
from server.engine.retina import lay_out
from server.engine.retina.area import MapWindow
from server.engine.retina.camera import Camera

CAMERA = Camera.filling(1600, 900)


def vessels(seed, count, density):
    """Half of the places crowd round ports in a 16:9 region; the edges are random."""
    rng = np.random.default_rng(seed)
    ports, points = rng.uniform(1, (15, 8), (5, 2)), rng.uniform(0, (16, 9), (count, 2))
    moored = rng.random(count) < 0.5
    points[moored] = rng.choice(ports, moored.sum()) + rng.normal(0, 0.3, (moored.sum(), 2))
    pairs = count * (count - 1) // 2
    chosen = rng.choice(pairs, round(density * pairs), replace=False)
    later = ((1 + np.sqrt(1 + 8 * chosen)) // 2).astype(int)
    edges = np.column_stack((chosen - later * (later - 1) // 2, later))
    return replace(Graph.from_edges(count, edges), points=points)


def whole(graph, **options):
    return lay_out(graph, CAMERA, MapWindow.around(graph.points, CAMERA.aspect), **options)
