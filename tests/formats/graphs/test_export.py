import io
import json

import networkx as nx
import numpy as np

from server.formats.graphs import read_graph
from server.formats.graphs.export import write_geojson, write_graphml


def test_networkx_reads_our_graphml():
    text = write_graphml(
        ['a "<&>', "b\x01"],
        [[0, 1]],
        node_data={"x": np.array([1.5, np.nan]), "label": [None, "é<"], "none": [None, None]},
        edge_data={"weight": np.array([3]), "forward": [True]},
        directed=True,
    )
    graph = nx.parse_graphml(text)
    assert dict(graph.nodes(data=True)) == {'a "<&>': {"x": 1.5}, "b\\u0001": {"label": "é<"}}
    assert list(graph.edges(data=True)) == [('a "<&>', "b\\u0001", {"weight": 3, "forward": True})]


def test_geojson_is_cut_at_the_date_line_and_reads_back():
    places = np.array([[10, 170], [30, -170], [np.nan, np.nan]])
    collection = write_geojson("abc", [[0, 1], [1, 2]], places)
    assert collection["features"][3]["geometry"]["coordinates"] == [
        [[170, 10], [180, 20]],
        [[-180, 20], [-170, 30]],
    ]
    graph = read_graph(io.BytesIO(json.dumps(collection, allow_nan=False).encode())).graph
    assert (graph.ids, graph.edges.tolist()) == (["a", "b", "c"], [[0, 1], [1, 2]])
    assert np.array_equal(graph.places, places, equal_nan=True)
