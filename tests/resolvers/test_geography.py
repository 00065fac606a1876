import networkx as nx
import numpy as np
import pytest

from server.engine.geometry.projections import great_circle

ANCHORED, RETINA = "/api/v1/layouts/anchored", "/api/v1/layouts/retina"


def inline(nodes, edges=(), keys=("x", "y")):
    rows = [{"id": name, **dict(zip(keys, at, strict=False))} for name, at in nodes.items()]
    return {"inline": {"nodes": rows, "edges": [list(edge) for edge in edges]}}


CROSS = inline({"a": (-10, 0), "b": (10, 0), "c": (0, -10), "d": (0, 4)}, ["ab", "cd", "dc", "aa"])
DATE_LINE = {"w": (0, 175), "e": (0, -175), "s": (-5, 180), "n": (1, 180)}
PACIFIC = inline(DATE_LINE, ["we", "sn"], ("latitude", "longitude"))


async def post(api, path, **body):
    response = await api.post(path, json=body)
    assert response.status_code == 200, response.text
    return response.json()


async def test_an_impossible_drawing_says_why(demo):
    query = """query ($graph: GraphSource!) { anchoredDrawing(graph: $graph, delta: 1) {
        verdict reason crossings selfLoops repeatedEdges
        obstacle { kind nodes } properties { a b c }
    } }"""
    assert (await demo.graphql(query, graph=CROSS))["anchoredDrawing"] == {
        "verdict": "IMPOSSIBLE",
        "reason": "The edges (a, b) and (c, d) cross wherever their ends are moved.",
        "crossings": 1,
        "selfLoops": 1,
        "repeatedEdges": 1,
        "obstacle": {"kind": "FORCED_CROSSING", "nodes": ["a", "b", "c", "d"]},
        "properties": {"a": True, "b": True, "c": False},
    }


async def test_own_deltas_and_the_smallest_delta(demo):
    pins = [{"id": name, "delta": 0} for name in "ab"]
    drawing = await post(demo, ANCHORED, graph=CROSS, delta=9, deltas=pins, minimizeDelta=True)
    assert drawing["verdict"] == "FOUND" and 4 < drawing["smallestDelta"] < 4.3
    assert drawing["nodes"][:2] == [{"id": "a", "x": -10, "y": 0}, {"id": "b", "x": 10, "y": 0}]


async def test_delta_is_in_kilometres_across_the_date_line(demo):
    query = """query ($graph: GraphSource!, $delta: Float!) {
        anchoredDrawing(graph: $graph, delta: $delta) { verdict graphml geojson } }"""
    near, far = [
        (await demo.graphql(query, graph=PACIFIC, delta=km))["anchoredDrawing"] for km in (50, 70)
    ]
    assert (near["verdict"], far["verdict"]) == ("IMPOSSIBLE", "FOUND")
    places = np.array([f["geometry"]["coordinates"][::-1] for f in far["geojson"]["features"][:4]])
    assert 55 < great_circle(places, np.array(list(DATE_LINE.values()))).max() <= 70
    graph = nx.parse_graphml(far["graphml"])
    assert [node["latitude"] for node in graph.nodes.values()] == places[:, 0].tolist()


@pytest.mark.parametrize(
    ("unplaced", "anchors", "dropped"), [("DROP", [0, 4], ["m", "z"]), ("INFER", [0, 2, 4], ["z"])]
)
async def test_nodes_without_an_anchor(demo, unplaced, anchors, dropped):
    graph = inline({"a": (0, 0), "m": (), "b": (4, 0), "z": ()}, ["am", "mb"])
    drawing = await post(demo, ANCHORED, graph=graph, delta=1, unplaced=unplaced)
    assert [vertex["anchorX"] for vertex in drawing["vertices"]] == anchors
    assert drawing["droppedNodes"] == dropped


@pytest.mark.parametrize("nodes", [{}, {"a": (1, 2)}])
async def test_empty_and_one_node_graphs(demo, nodes):
    for style in ("STRAIGHT_LINE", "RECTILINEAR"):
        drawing = await post(
            demo, ANCHORED, graph=inline(nodes), delta=1, style=style, minimizeDelta=True
        )
        assert (drawing["verdict"], len(drawing["nodes"])) == ("FOUND", len(nodes))
    assert len((await post(demo, RETINA, graph=inline(nodes)))["nodes"]) == len(nodes)


@pytest.mark.parametrize(
    ("path", "body", "named"),
    [
        (ANCHORED, {"graph": inline({"a": (0, 0)}, ["ab"])}, "edges[0]: the edge from 'a' to 'b'"),
        (ANCHORED, {"graph": inline({"a": (0, 0)}, ["aaa"])}, "edges[0]"),
        (
            ANCHORED,
            {"graph": {"inline": {"nodes": [{"id": "a"}] * 2, "edges": []}}},
            "'a' is repeated",
        ),
        (ANCHORED, {"graph": inline({"a": (0, 0), "b": ()})}, "no anchor for 'b'"),
        (ANCHORED, {"graph": inline({"a": (0,)})}, "only one of x and y"),
        (ANCHORED, {"graph": inline({"a": (1e300, 0)})}, "'a' has x 1e+300"),
        (ANCHORED, {"delta": -1}, "delta"),
        (ANCHORED, {"steps": -1}, "steps"),
        (ANCHORED, {"deltas": [{"id": "q", "delta": 1}]}, "'q' is not in the graph"),
        (RETINA, {"graph": inline({"a": (91, 0)}, (), ("latitude", "longitude"))}, "latitude 91"),
        (RETINA, {"width": 0}, "width"),
        (RETINA, {"area": {"zoom": 0}}, "area.zoom"),
        (RETINA, {"area": {"latitude": 1, "longitude": 1}}, "this graph has x and y"),
    ],
)
async def test_bad_input_is_named(demo, path, body, named):
    defaults = {"graph": CROSS} | ({"delta": 1} if path == ANCHORED else {})
    response = await demo.post(path, json=defaults | body)
    assert response.status_code == 422 and named in response.json()["detail"]


async def test_the_matrix_takes_the_map_to_the_feet_of_the_leaders(demo):
    area = {"x": 8, "y": 0, "zoom": 2, "rotation": 0.3}
    layout = await post(demo, RETINA, graph=CROSS, area=area, width=800, height=600)
    nodes = {node["id"]: node for node in layout["nodes"]}
    x, y, w = np.reshape(layout["matrix"], (3, 3)) @ (10, 0, 1)
    assert nodes["b"]["leader"] == [
        [nodes["b"]["x"], nodes["b"]["y"]],
        pytest.approx([x / w, y / w]),
    ]
    assert (nodes["a"]["leader"], nodes["a"]["inSight"], nodes["a"]["placed"]) == (
        None,
        False,
        True,
    )


async def test_the_area_that_is_reported_gives_the_same_view(demo):
    first = await post(demo, RETINA, graph={"stored": "pacific"}, area={"rotation": 1})
    again = await post(demo, RETINA, graph={"stored": "pacific"}, area=first["area"])
    assert abs(first["area"]["longitude"]) > 150 and first["hiddenNodes"] == 0
    assert again["matrix"] == pytest.approx(first["matrix"])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("backbone", {"delta": 150}),
        ("pacific", {"delta": 700}),
        ("campus", {"delta": 25, "metric": "LINF", "style": "RECTILINEAR"}),
    ],
)
async def test_the_demo_networks_can_be_drawn(demo, name, options):
    assert (await post(demo, ANCHORED, graph={"stored": name}, **options))["verdict"] == "FOUND"


async def test_measured_graphs_follow_the_data_and_limits_hold(start):
    api = await start(max_geographic_nodes=3)
    text = "traceroute to 9.0.0.1 (9.0.0.1), 30 hops max\n 1  1.0.0.1  1 ms\n 2  9.0.0.1  2 ms\n"
    await api.upload("traceroutes", text, probe="p", time="2024-01-01T00:00:00Z")
    await api.upload("prefixes", "prefix,asn\n1.0.0.0/8,1\n9.0.0.0/8,9")
    await api.upload("as-names", "asn,name\n9,Nine")
    routers = {"measured": {"level": "ROUTER"}}
    assert (await api.post(ANCHORED, json={"graph": routers, "delta": 1})).status_code == 422
    await api.upload("probes", "id,latitude,longitude\np,50,5")
    await api.upload("locations", "address,latitude,longitude\n9.0.0.1,52,5")
    vertices = (await post(api, ANCHORED, graph=routers, delta=1))["vertices"]
    latitudes = {vertex["id"]: round(vertex["latitude"]) for vertex in vertices}
    assert latitudes == {"probe:p": 50, "1.0.0.1": 51, "9.0.0.1": 52}
    nodes = (await post(api, RETINA, graph={"measured": {}}))["nodes"]
    assert [(n["id"], n["label"], n["placed"]) for n in nodes] == [
        ("AS1", None, False),
        ("AS9", "Nine", True),
    ]
    assert (await api.post(RETINA, json={"graph": CROSS})).status_code == 413
    assert (await api.post(RETINA, json={"graph": {"stored": "none"}})).status_code == 404


async def test_a_drawing_leads_with_its_gain_and_names_nodes_by_label(demo):
    nodes = [
        node | {"label": label}
        for node, label in zip(
            CROSS["inline"]["nodes"], ("Oslo", "Rome", "Rome", None), strict=True
        )
    ]
    graph = {"inline": CROSS["inline"] | {"nodes": nodes}}
    near, far = [await post(demo, ANCHORED, graph=graph, delta=delta) for delta in (1, 9)]
    assert near["reason"].startswith("The edges (Oslo, Rome [b]) and (Rome [c], d) cross")
    assert (near["summary"], far["summary"]) == ("1 crossing, none removed", "1 crossing to none")


GRAPHML = """<graphml><key id="t" for="node" attr.name="Type"/><key id="x" attr.name="x"/>
<key id="y" attr.name="y"/><key id="p" attr.name="port &lt;count&gt;" attr.type="int"/><graph>
<node id="a"><data key="t">core</data><data key="p">48</data><data key="x">0</data>
<data key="y">0</data></node><node id="b"/><edge source="a" target="b"/></graph></graphml>"""


async def test_attributes_pass_from_a_file_through_each_layout_to_a_file(api):
    await api.upload("graphs", GRAPHML, name="g")
    query = """query ($g: GraphSource!) {
        retinaLayout(graph: $g) { nodes { type attributes } graphml }
        anchoredDrawing(graph: $g, delta: 1, unplaced: INFER) { vertices { type attributes } }
        embedding(graph: $g, algorithm: KNUTH) { nodeAttributes } }"""
    found, kept = await api.graphql(query, g={"stored": "g"}), {"Type": "core", "port <count>": 48}
    nodes = [{"type": "core", "attributes": kept}, {"type": None, "attributes": {}}]
    assert found["retinaLayout"]["nodes"] == found["anchoredDrawing"]["vertices"] == nodes
    assert found["embedding"]["nodeAttributes"] == [kept, {}]
    assert nx.parse_graphml(found["retinaLayout"]["graphml"]).nodes["a"].items() >= kept.items()
    assert (await api.upload("graphs", GRAPHML.replace("48", "24"), name="g"))["stored"] == 3
    nested = {"inline": {"nodes": [{"id": "a", "attributes": {"ports": [1]}}], "edges": []}}
    code, message = await api.error(query, g=nested)
    assert code == "BAD_INPUT" and "nodes[0]" in message


@pytest.mark.parametrize("level", ["AS", "ROUTER"])
async def test_max_nodes_keeps_the_busiest_part_of_a_measured_graph(demo, level):
    whole, part = [
        await post(demo, RETINA, graph={"measured": {"level": level, "maxNodes": most}})
        for most in (None, 12)
    ]
    pairs = {node["id"]: node["attributes"]["pairs"] for node in whole["nodes"]}
    kept = nx.Graph((edge["source"], edge["target"]) for edge in part["edges"])
    assert 11 <= len(kept) == len(part["nodes"]) <= 12
    assert len(kept) + part["hiddenNodes"] == len(pairs)
    assert max(pairs, key=pairs.get) in kept
    assert min(pairs[node] for node in kept) >= np.median(list(pairs.values()))
    assert all(edge in whole["edges"] for edge in part["edges"])
