import gzip
import io
import json

import networkx as nx
import numpy as np
import pytest

from server.errors import BadInputError, TooLargeError
from server.formats.graphs import read_graph

CITIES = {"0": ("Zürich", 47.37, 8.54), "1": ("A & B", -33.9, 151.2), "2": ("Lima", -12.0, -77.0)}


def read(content):
    return read_graph(io.BytesIO(content.encode() if isinstance(content, str) else content))


def named_edges(graph):
    return [(graph.ids[a], graph.ids[b]) for a, b in graph.edges]


def cities():
    graph = nx.path_graph(CITIES)
    for name, (label, latitude, longitude) in CITIES.items():
        graph.add_node(name, name=label, Latitude=latitude, Longitude=longitude)
    return graph


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "write",
    [
        lambda graph: "\n".join(nx.generate_graphml(graph)),
        lambda graph: "\r\n".join(nx.generate_gml(graph)),
        lambda graph: json.dumps(nx.node_link_data(graph, edges="links")),
        lambda graph: json.dumps(nx.node_link_data(graph, edges="edges")),
        lambda graph: json.dumps(nx.cytoscape_data(graph)),
    ],
)
def test_reads_what_networkx_writes(write, encoding):
    graph = read(write(cities()).encode(encoding)).graph
    assert graph.ids == list(CITIES)
    assert graph.places.tolist() == [[lat, lon] for _, lat, lon in CITIES.values()]
    assert named_edges(graph) == [("0", "1"), ("1", "2")]


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 3",
        "# a comment\n1|2|-1\n2|3|0|bgp\n",
        "1\t2\t0.5\r\n\r\n2\t3\t1\r\n",
        "1 2 {'weight': 1, 'a': 2}\n2 3 {'weight': 1, 'a': 2}",
        'Our links\nweight;Target;Source\n0,5;2;1\n;;\n1,5;"3";"2"',
        "```\nFrom Node Id,To Node Id\n1,2\n2,3\n```",
        "left,right\n1,2\n2,3",
        "%%MatrixMarket matrix coordinate pattern\n3 3 2\n1 2\n2 3",
        "[[1, 2], [2, 3]]",
        '{"nodes": [{"name": "1"}, {"name": "2"}, {"name": "3"}], '
        '"links": [{"source": 0, "target": 1}, {"source": 1, "target": 2}]}',
    ],
)
def test_edge_lists(text):
    result = read(text)
    assert named_edges(result.graph) == [("1", "2"), ("2", "3")]
    assert result.errors == []


@pytest.mark.parametrize(("name", "page"), [("北京", "GBK"), ("Łódź", "ISO-8859-2")])
def test_graphml_is_read_in_the_encoding_that_it_declares(name, page):
    text = f'<?xml version="1.0" encoding="{page}"?><graphml><node id="{name}"/></graphml>'
    assert read(text.encode(page)).graph.ids == read(text).graph.ids == [name]


@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        ('source,target\r\n"Oslo\r\nWest",b\r\nb,c', "Oslo West", "b"),
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {'km': 2}", "(0, 0)", "(0, 1)"),
        ("(0, 0),(0, 1)\n(0, 1),(1, 1)", "(0, 0)", "(0, 1)"),
        ('"Oslo, West" "b 1"\n"b 1" c', "Oslo, West", "b 1"),
        ("a,b\xa01\nb 1,c", "a", "b 1"),
        ("a b peer\nb c customer", "a", "b"),
        ('{"nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}], "links": [[0, 1], [1, 2]]}', "a", "b"),
        ('{"nodes": [{"id": 2}, {"id": 0}, {"id": 1}], "links": [[2, 0], [0, 1]]}', "2", "0"),
    ],
)
def test_ids_are_read_whole(text, first, second):
    result = read(text)
    assert (len(result.graph), len(result.graph.edges), result.errors) == (3, 2, [])
    assert named_edges(result.graph)[0] == (first, second)


def test_an_edge_list_in_gbk_is_refused():
    with pytest.raises(BadInputError, match=r"Line 2 .* UTF-8"):
        read("source,target\n北京,上海".encode("gbk"))


def test_self_loops_and_repeated_edges_are_counted():
    graph = read("a b\nb a\na a\nb c\na b").graph
    assert (len(graph.edges), graph.self_loops, graph.repeated_edges) == (2, 1, 2)


def test_geojson_lines_join_the_nodes_that_they_name_or_touch():
    def feature(kind, coordinates, **properties):
        return {"geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}

    features = [
        feature("LineString", [[10, 50], [11, 51], [12.0, 52]]),
        feature("Point", [10, 50], name="a", uncertainty=5),
        feature("Point", [12, 52], id="b"),
        feature("MultiLineString", [[[12, 52], [13, 53]], [[13, 53], [14, 54]]]),
        feature("LineString", [[0, 0], [1, 1]], source="a", target="c"),
        feature("Polygon", []),
    ]
    result = read(json.dumps({"type": "FeatureCollection", "features": features}))
    assert named_edges(result.graph) == [("a", "b"), ("b", "54,14"), ("a", "c")]
    assert result.graph.places.tolist() == [[50, 10], [52, 12], [54, 14], [1, 1]]
    assert result.graph.uncertainty.tolist() == [5, 0, 0, 0]
    assert [error.line for error in result.errors] == [6]


def test_a_bad_record_is_reported_with_its_line_and_the_rest_is_kept():
    result = read(
        'graph [\nnode [ id 1 label "Zürich" graphics [ x 1 y 2 ] ]\nnode [ id 1 ]\n'
        "node [ id 2 Latitude 91 Longitude 0 ]\nnode [ id 3 ]\n"
        "edge [ source 1 target 9 ]\nedge [ source 1 target 3 ]\n]"
    )
    assert [error.line for error in result.errors] == [3, 4, 6]
    for error, word in zip(result.errors, ["repeated", "latitude 91", "'9'"], strict=True):
        assert word in error.message
    assert named_edges(result.graph) == [("1", "3")]
    assert (result.graph.labels[0], result.graph.points[0].tolist()) == ("Zürich", [1, 2])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("source,weight\na,1", "no target column"),
        ('a,"b\nc,d"e', "Line 1"),
        ("New York Boston\nNew York Chicago", "in quotes if they hold spaces"),
        ("0 1 2 3\n1 2 3\n2 3", "adjacency list"),
        ("id,asn,country\n1,3333,NL", "looks like probes"),
        ("Dear all, please find\nthe graph attached to this\nmail of mine today ok", "no graphs"),
        ("graph [ node [ id 1 ]", "cut off"),
        ("graph [ node [ id ] ]", "out of place"),
        ("<graphml><graph><node id='a'/>", "cut off"),
        ("<html></html>", "not <graphml>"),
        ("<!DOCTYPE g [<!ENTITY a 'b'>]><graphml/>", "entity"),
        ('{"nodes": [', "cut off"),
        ('{"nodes": 3}', "must be a list"),
        ('{"a": 1}', "not a graph"),
        ("[" * 100_000, "malformed"),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_that_is_no_graph_is_refused(text, cause):
    with pytest.raises(BadInputError, match=cause):
        read(text)


def test_the_size_is_limited():
    with pytest.raises(TooLargeError, match="10 bytes"):
        read_graph(io.BytesIO(b"1 2\n" * 3), max_bytes=10)


def real(shared, name):
    content = (shared / "graphs" / name).read_bytes()
    return read(gzip.decompress(content) if name.endswith(".gz") else content)


def test_both_topology_zoo_formats_give_one_graph(shared):
    gml, graphml = (real(shared, f"zoo/Kdl.{end}").graph for end in ("gml", "graphml.gz"))
    assert (len(gml), len(gml.edges), gml.repeated_edges) == (754, 895, 4)
    assert (gml.ids, gml.labels) == (graphml.ids, graphml.labels)
    assert np.array_equal(gml.places, graphml.places, equal_nan=True)
    assert set(named_edges(gml)) == set(named_edges(graphml))


def test_a_comment_without_its_mark_does_not_become_an_edge(shared):
    result = real(shared, "as-caida20071105.txt.gz")
    assert (len(result.graph), len(result.graph.edges)) == (26_475, 53_381)
    assert [error.line for error in result.errors] == [4]
