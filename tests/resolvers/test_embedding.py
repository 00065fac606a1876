import networkx as nx
import pytest

from server.engine.embedding.layout import EmbeddingAlgorithm
from tests.engine.embedding.graphs import label_distance

SQUARE = [["a", "b"], ["b", "c"], ["c", "d"], ["d", "a"]]
GRAPH = {"inline": {"edges": [*SQUARE, ["x", "y"], ["a", "a"], ["b", "a"]]}}


def query(arguments="algorithm: KNUTH", fields="nodeIds"):
    return (
        f"query ($graph: GraphSource!) {{ embedding(graph: $graph, {arguments}) {{ {fields} }} }}"
    )


async def test_the_largest_component_is_embedded_and_the_rest_reported(api):
    fields = """nodeIds edges root parents space ringPositions labels crossings
        omitted { nodeIds nodeCount edgeCount componentCount selfLoops repeatedEdges }
        statistics { nodeCount pathLength { max median } clustering }
        route(source: "a", target: "a") { delivered nodes hops shortestHops }"""
    data = await api.graphql(query('algorithm: KNUTH, rootId: "b"', fields), graph=GRAPH)
    assert data["embedding"] == {
        "nodeIds": ["a", "b", "c", "d"],
        "edges": [[0, 1], [1, 2], [2, 3], [3, 0]],
        "root": "b",
        "parents": [1, -1, 1, 0],
        "space": "EUCLIDEAN",
        "ringPositions": None,
        "labels": None,
        "crossings": 0,
        "omitted": {
            "nodeIds": ["x", "y"],
            "nodeCount": 2,
            "edgeCount": 1,
            "componentCount": 1,
            "selfLoops": 1,
            "repeatedEdges": 1,
        },
        "statistics": {"nodeCount": 4, "pathLength": {"max": 2, "median": 1}, "clustering": 0},
        "route": {"delivered": True, "nodes": ["a"], "hops": 0, "shortestHops": 0},
    }


async def test_a_client_can_route_from_the_labels(api):
    source = {"generated": {"model": "BARABASI_ALBERT", "nodes": 200, "meanDegree": 4}}
    fields = "edges labels evaluate { successRate attempts ttl }"
    found = (await api.graphql(query("algorithm: GUARANTEED", fields), graph=source))["embedding"]
    assert found["evaluate"] == {"successRate": 1, "attempts": 1000, "ttl": 199}
    graph, labels = nx.Graph(found["edges"]), found["labels"]
    for node in range(199):
        away = [label_distance(labels[each], labels[199]) for each in (node, *graph[node])]
        assert min(away[1:]) < away[0]


async def test_rest_gives_what_graphql_does(api):
    fields = 'points graphml route(source: "a", target: "c", router: LOOKAHEAD) { nodes }'
    arguments = "algorithm: FRUCHTERMAN_REINGOLD, dimensions: 3, seed: -7"
    expected = (await api.graphql(query(arguments, fields), graph=GRAPH))["embedding"]
    body = {"graph": GRAPH, "algorithm": "FRUCHTERMAN_REINGOLD", "dimensions": 3, "seed": -7}
    body["with"] = {"route": {"source": "a", "target": "c", "router": "LOOKAHEAD"}}
    found = (await api.post("/api/v1/layouts/embedding", json=body)).json()
    assert found["points"] == expected["points"]
    assert found["route"]["nodes"] == expected["route"]["nodes"]
    exported = nx.parse_graphml(expected["graphml"])
    assert [[exported.nodes[node][axis] for axis in "xyz"] for node in "abcd"] == found["points"]


async def test_graphs_of_no_node_and_of_one(api):
    fields = """points crossings labels evaluate { attempts successRate meanHops hopCounts }
        statistics { pathLength { max } }"""
    for algorithm in EmbeddingAlgorithm:
        for nodes in [], [{"id": "a"}]:
            graph = {"inline": {"nodes": nodes, "edges": []}}
            data = await api.graphql(query(f"algorithm: {algorithm.name}", fields), graph=graph)
            found = data["embedding"]
            assert (len(found["points"]), found["crossings"]) == (len(nodes), 0)
            assert found["evaluate"] == {
                "attempts": 0,
                "successRate": 1,
                "meanHops": None,
                "hopCounts": [],
            }
            assert found["statistics"] == {"pathLength": None}


async def test_bad_input_names_its_argument(api):
    knuth = "algorithm: KNUTH"
    for arguments, fields, start in [
        (f'{knuth}, rootId: "q"', "root", "rootId: the graph has no node 'q'"),
        (f'{knuth}, rootId: "x"', "root", "rootId: this node is outside the largest component"),
        (f'{knuth}, rootId: "a", rootChoice: RANDOM', "root", "rootId and rootChoice"),
        (f"{knuth}, dimensions: 3", "root", "dimensions: KNUTH draws in 2"),
        ("algorithm: RANDOM, dimensions: 1", "root", "dimensions: 1 is out of range"),
        ("algorithm: GUARANTEED, trees: 0", "root", "trees: 0 is out of range"),
        (
            "algorithm: FRUCHTERMAN_REINGOLD, iterations: -1",
            "root",
            "iterations: -1 is out of range",
        ),
        (knuth, 'route(source: "q", target: "a") { hops }', "source: the node 'q' is not in"),
        (knuth, 'route(source: "a", target: "x") { hops }', "target: the node 'x' is outside"),
        (knuth, 'route(source: "a", target: "b", ttl: 0) { hops }', "ttl: 0 is out of range"),
        (knuth, "evaluate(attemptsPerNode: 0) { ttl }", "attemptsPerNode: 0 is out of range"),
    ]:
        code, message = await api.error(query(arguments, fields), graph=GRAPH)
        assert (code, message[: len(start)]) == ("BAD_INPUT", start)


async def test_generated_graphs_are_seeded_and_bounded(api):
    def graph(**changes):
        return {"generated": {"model": "ERDOS_RENYI", "nodes": 100, "meanDegree": 12} | changes}

    async def edges(**changes):
        return (await api.graphql(query(fields="edges"), graph=graph(**changes)))["embedding"][
            "edges"
        ]

    assert len(await edges()) == 600
    assert await edges(seed=1) != await edges()
    assert len(await edges(model="BARABASI_ALBERT", nodes=2, meanDegree=1)) == 1
    for changes, code in [
        ({"nodes": -3}, "BAD_INPUT"),
        ({"meanDegree": 100}, "BAD_INPUT"),
        ({"nodes": 200_001}, "TOO_LARGE"),
        ({"nodes": 100_000, "meanDegree": 1000}, "TOO_LARGE"),
    ]:
        assert (await api.error(query(), graph=graph(**changes)))[0] == code


async def test_guaranteed_on_the_as_graph(api, shared):
    await api.upload("graphs", shared / "graphs/as-caida20071105.txt.gz", name="caida")
    fields = "evaluate(attemptsPerNode: 1) { attempts successRate meanStretch }"
    data = await api.graphql(query("algorithm: GUARANTEED", fields), graph={"stored": "caida"})
    stretch = pytest.approx(1.03, abs=0.005)
    assert data["embedding"]["evaluate"] == {
        "attempts": 26_475,
        "successRate": 1,
        "meanStretch": stretch,
    }
