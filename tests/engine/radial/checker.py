"""Checks a radial drawing from its coordinates alone, in the shape that the API returns it."""

import math
from collections import defaultdict
from itertools import combinations, pairwise

import numpy as np
import shapely

SLACK = 0.05


def check_drawing(layout, *, is_round=True):
    nodes = {node["id"]: node for node in layout["nodes"]}
    assert len(nodes) == len(layout["nodes"])
    [target] = [node for node in layout["nodes"] if node["kind"] == "TARGET"]
    assert (target["x"], target["y"]) == (0, 0)
    centres = shapely.points([(node["x"], node["y"]) for node in layout["nodes"]])
    radii = np.array([node["radius"] for node in layout["nodes"]])
    _check_nodes_apart(centres, radii)
    _check_rings(layout["nodes"], is_round)
    _check_clusters(layout, centres, radii, is_round)
    _check_edges(layout, nodes, centres, radii)
    box = layout["bounds"]
    frame = shapely.box(box["x"], box["y"], box["x"] + box["width"], box["y"] + box["height"])
    assert frame.contains(centres).all()
    assert (frame.exterior.distance(centres) > radii).all()
    assert count_crossings(layout["edges"]) == layout["crossings"]


def _check_nodes_apart(centres, radii):
    a, b = shapely.STRtree(centres).query(centres, "dwithin", 2 * radii.max())
    assert (shapely.distance(centres[a], centres[b]) >= radii[a] + radii[b])[a < b].all()


def _check_rings(nodes, is_round):
    rings = defaultdict(list)
    for node in nodes:
        rings[node["layer"]].append(math.hypot(node["x"], node["y"]) if is_round else -node["x"])
    assert all(max(ring) - min(ring) < SLACK for ring in rings.values())
    assert all(rings[a][0] < rings[b][0] for a, b in pairwise(sorted(rings)))


def _check_clusters(layout, centres, radii, is_round):
    clusters, nodes = layout["clusters"], layout["nodes"]
    if not clusters:
        assert not any(node["cluster"] for node in nodes)
        return
    shapes = np.array([shapely.Polygon(cluster["outline"]) for cluster in clusters])
    assert shapely.is_valid(shapes).all()
    tree = shapely.STRtree(shapes)
    a, b = tree.query(shapes, "intersects")
    assert (a == b).all(), "two clusters overlap"
    touched = defaultdict(list)
    for node, cluster in tree.query(centres, "dwithin", radii).T:
        touched[node].append(clusters[cluster]["id"])
        assert shapes[cluster].contains(centres[node])
        assert shapes[cluster].exterior.distance(centres[node]) >= radii[node]
    members = defaultdict(list)
    for number, node in enumerate(nodes):
        assert touched[number] == ([node["cluster"]] if node["cluster"] else [])
        members[node["cluster"]].append(node)
    for cluster in clusters:
        own = members[cluster["id"]]
        assert 0 <= cluster["startAngle"] < cluster["endAngle"] <= math.tau
        if cluster["expanded"]:
            assert own and all(node["kind"] != "CLUSTER" for node in own)
        else:
            assert [(node["id"], node["kind"]) for node in own] == [(cluster["id"], "CLUSTER")]
        for node in own if is_round else ():
            assert (
                cluster["innerRadius"] < math.hypot(node["x"], node["y"]) < cluster["outerRadius"]
            )
            assert cluster["startAngle"] < angle_of(node) < cluster["endAngle"]


def _check_edges(layout, nodes, centres, radii):
    edges, ids = layout["edges"], list(nodes)
    for edge in edges:
        source, target = nodes[edge["source"]], nodes[edge["target"]]
        assert math.dist(edge["points"][0], (source["x"], source["y"])) < SLACK
        assert math.dist(edge["points"][-1], (target["x"], target["y"])) < SLACK
        assert (source["layer"] < target["layer"]) == edge["reversed"]
        assert source["layer"] != target["layer"]
    if edges:
        lines = [shapely.LineString(edge["points"]) for edge in edges]
        for node, edge in shapely.STRtree(lines).query(centres, "dwithin", radii).T:
            assert ids[node] in (edges[edge]["source"], edges[edge]["target"]), (
                "an edge hits a node"
            )


def count_crossings(edges):
    if not edges:
        return 0
    lines = np.array([shapely.LineString(edge["points"]) for edge in edges])
    ends = [{edge["source"], edge["target"]} for edge in edges]
    pairs = shapely.STRtree(lines).query(lines, "intersects").T
    pairs = np.array([(a, b) for a, b in pairs if a < b and not ends[a] & ends[b]], int)
    a, b = pairs.reshape(-1, 2).T
    return int(shapely.get_num_coordinates(shapely.intersection(lines[a], lines[b])).sum())


def check_routes(layout, routes):
    nodes = {node["id"]: node for node in layout["nodes"]}
    edges = {(edge["source"], edge["target"]): edge for edge in layout["edges"]}
    for route in routes:
        first, last = nodes[route["nodes"][0]], nodes[route["nodes"][-1]]
        assert route["reached"] == (last["kind"] == "TARGET")
        assert math.dist(route["points"][0], (first["x"], first["y"])) < SLACK
        assert math.dist(route["points"][-1], (last["x"], last["y"])) < SLACK
        if way := [edges[step]["points"] for step in pairwise(route["nodes"])]:
            along = shapely.LineString(np.vstack(way))
            assert along.distance(shapely.points(route["points"])).max() < 7.1


def check_overview(layout, max_nodes, probes):
    assert len(layout["nodes"]) <= max_nodes
    assert sorted(probe for node in layout["nodes"] for probe in node["probes"]) == sorted(probes)
    assert not any(node["kind"] == "SILENT" for node in layout["nodes"])
    by_probes = sorted(layout["edges"], key=lambda edge: edge["probeCount"])
    assert all(a["width"] <= b["width"] for a, b in pairwise(by_probes))


def measure(layout, ways):
    """Spacing, ink, and the median and high detour of `ways`, which are lists of node ids."""
    places = {node["id"]: (node["x"], node["y"]) for node in layout["nodes"]}
    lines = {(e["source"], e["target"]): shapely.LineString(e["points"]) for e in layout["edges"]}
    left, top, right, bottom = shapely.total_bounds(
        [*lines.values(), *shapely.points(list(places.values()))]
    )
    nearest = np.median(
        [min(math.dist(p, q) for q in places.values() if q != p) for p in places.values()]
    )
    detours = [
        sum(lines[step].length for step in pairwise(way))
        / math.dist(places[way[0]], places[way[-1]])
        for way in ways
        if way[0] != way[-1]
    ]
    return (
        nearest * min(1200 / (right - left), 800 / (bottom - top)),
        np.mean([line.length for line in lines.values()]) / nearest,
        *np.percentile(detours, [50, 95]),
    )


def angle_of(node):
    return math.atan2(node["x"], -node["y"]) % math.tau


def orders(layout):
    """For clusters that share a ring, and nodes that share one inside a cluster: who is first."""
    first = {}
    for a, b in combinations(layout["clusters"], 2):
        if a["innerRadius"] < b["outerRadius"] and b["innerRadius"] < a["outerRadius"]:
            first[a["id"], b["id"]] = a["startAngle"] < b["startAngle"]
    rows = defaultdict(list)
    for node in sorted(layout["nodes"], key=lambda node: node["id"]):
        if node["cluster"]:
            rows[node["cluster"], node["layer"]].append(node)
    for a, b in (pair for row in rows.values() for pair in combinations(row, 2)):
        first[a["id"], b["id"]] = angle_of(a) < angle_of(b)
    return first


def check_same_orders(*layouts):
    """Returns how many pairs were compared, so that a test can insist that some were."""
    compared = 0
    for one, other in combinations(map(orders, layouts), 2):
        shared = one.keys() & other.keys()
        assert [pair for pair in shared if one[pair] != other[pair]] == []
        compared += len(shared)
    return compared
