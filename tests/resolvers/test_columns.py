import json
import shutil
import subprocess

import networkx as nx
import pytest

from tests.support.atlas import lines, result

INLINE = {
    "forward": [["s", 'a "1"\\', "d"], ["s", "d"], ["s", "d"]],
    "reverse": [["d", "b", "s"]],
    "nodes": [
        {"id": "s", "column": "home", "name": "Source <é>"},
        {"id": 'a "1"\\', "column": "home"},
        {"id": "b"},
        {"id": "d", "column": "away"},
        {"id": "unused"},
    ],
}
GRAPH = "nodes { id column } links { source target direction weight }"


def query(fields, arguments=""):
    call = f"columnLayout(source: $source {arguments})"
    return f"query ($source: ColumnSource!) {{ {call} {{ {fields} }} }}"


async def layout(api, fields, arguments="", **source):
    return (await api.graphql(query(fields, arguments), source=source))["columnLayout"]


def links_of(found):
    return {(k["source"], k["target"], k["direction"], k["weight"]) for k in found["links"]}


def columns_of(found):
    return {node["id"]: node["column"] for node in found["nodes"]}


async def test_inline_paths_by_both_apis(api):
    found = await layout(api, f"{GRAPH} crossings", "disperseUnknown: false", inline=INLINE)
    assert columns_of(found) == {"s": "home", 'a "1"\\': "home", "d": "away", "b": "unknown"}
    assert {("s", "d", "FORWARD", 2), ("b", "s", "REVERSE", 1)} < links_of(found)
    body = {"source": {"inline": INLINE}, "disperseUnknown": False}
    rest = (await api.post("/api/v1/layouts/columns", json=body)).json()
    assert (columns_of(rest), links_of(rest)) == (columns_of(found), links_of(found))
    assert "dot" not in rest


async def test_graphml_holds_the_positions(api):
    found = await layout(api, "graphml nodes { id x y }", inline=INLINE)
    graph = nx.parse_graphml(found["graphml"])
    assert [{"id": n, "x": d["x"], "y": d["y"]} for n, d in graph.nodes.items()] == found["nodes"]
    assert graph.nodes["s"]["label"] == "Source <é>"
    assert (graph["s"]["d"]["weight"], graph["d"]["b"]["direction"]) == (2, "REVERSE")


def drawn_by_neato(dot):
    if not shutil.which("neato"):
        pytest.skip("Graphviz is not installed")
    return json.loads(subprocess.check_output(["neato", "-n2", "-Tjson0"], input=dot.encode()))


async def test_graphviz_keeps_the_positions_of_the_dot_file(api):
    found = await layout(api, "dot nodes { x y }", inline=INLINE)
    drawn = drawn_by_neato(found["dot"])
    shifts = set()
    for node, theirs in zip(found["nodes"], drawn["objects"], strict=True):
        x, y = map(float, theirs["pos"].split(","))
        shifts.add((round(x - node["x"], 1), round(y + node["y"], 1)))
    assert (len(shifts), len(drawn["edges"])) == (1, 5)


async def test_bad_paths_are_named(api):
    for inline, start in [
        ({"forward": []}, "forward: there is no path"),
        ({"forward": [[]]}, "forward[0]: the path is empty"),
        ({"forward": [["s"]], "reverse": [[]]}, "reverse[0]: the path is empty"),
        ({"forward": [["s", ""]]}, "forward[0]: an id has 1 to"),
        ({"forward": [["s", "a"], ["a", "b"]]}, "forward[1]: the path starts at 'a'"),
        ({"forward": [["s", "a"]], "reverse": [["s", "a"]]}, "reverse[0]: the path ends at 'a'"),
        ({"forward": [["s", "a"]], "nodes": [{"id": "s"}]}, "forward[0]: the node 'a' is unknown"),
        ({"forward": [["s"]], "nodes": [{"id": "s"}] * 2}, "nodes[1]: the id 's' is repeated"),
    ]:
        code, message = await api.error(query("optimal"), source={"inline": inline})
        assert code == "BAD_INPUT"
        assert message.startswith(f"source.inline.{start}")
    code, message = await api.error(query("optimal", "rowSpacing: 0"), source={"inline": INLINE})
    assert (code, message[:11]) == ("BAD_INPUT", "rowSpacing:")
    assert (await api.error(query("optimal"), source={"stored": {"probe": "9"}}))[0] == "NOT_FOUND"


@pytest.mark.parametrize("limit", ["max_column_nodes", "max_column_count"])
async def test_limits(start, limit):
    api = await start(**{limit: 2})
    code, message = await api.error(query("optimal"), source={"inline": INLINE})
    assert code == "TOO_LARGE"
    assert limit.upper() in message


@pytest.fixture
async def stored(api):
    one, two = {"from": "11.0.0.9"}, {"from": "13.0.0.9"}
    await api.upload("prefixes", "11.0.0.0/8 11\n12.0.0.0/8 12\n13.0.0.0/8 13\n")
    await api.upload(
        "traceroutes",
        lines(
            result(1, "10.0.0.1 12.0.0.1 12.0.0.2 13.0.0.9", **one),
            result(1, "10.0.0.1 * 12.0.0.2 13.0.0.9", at=60, **one),
            result(1, "10.0.0.1 12.0.0.1 * 12.0.0.7", target="14.0.0.1", **one),
            result(2, "10.0.0.1 12.0.0.2 11.0.0.9", **two),
            result(3, "12.0.0.1", target="11.0.0.9", **{"from": "12.0.0.9"}),
        ),
    )
    return api


async def test_a_stored_probe_with_the_paths_back_to_it(stored):
    found = await layout(stored, GRAPH, stored={"probe": "1"})
    gateway, far_gateway = "10.0.0.1@probe:1", "10.0.0.1@probe:2"
    silent, unanswered = "*1 12.0.0.1 12.0.0.7", "*1 12.0.0.1 probe:1"
    assert links_of(found) == {
        ("probe:1", gateway, "FORWARD", 3),
        (gateway, "12.0.0.1", "FORWARD", 3),
        ("12.0.0.1", "12.0.0.2", "FORWARD", 2),
        ("12.0.0.2", "13.0.0.9", "FORWARD", 2),
        ("12.0.0.1", silent, "FORWARD", 1),
        (silent, "12.0.0.7", "FORWARD", 1),
        ("13.0.0.9", far_gateway, "REVERSE", 1),
        (far_gateway, "12.0.0.2", "REVERSE", 1),
        ("12.0.0.2", "probe:1", "REVERSE", 1),
        ("probe:3", "12.0.0.1", "REVERSE", 1),
        ("12.0.0.1", unanswered, "REVERSE", 1),
        (unanswered, "probe:1", "REVERSE", 1),
    }
    expected = {"probe:1": "AS11", "probe:3": "AS12", silent: "AS12", "13.0.0.9": "AS13"}
    assert expected.items() <= columns_of(found).items()


async def test_narrowing_and_regrouping_a_stored_probe(stored):
    selection = {"targets": ["13.0.0.9"], "probes": ["2"]}
    found = await layout(stored, GRAPH, stored={"probe": "1", "selection": selection})
    assert {"12.0.0.7", "probe:3", "10.0.0.1@probe:2"} & set(columns_of(found)) == {
        "10.0.0.1@probe:2"
    }

    own = {"probe": "1", "withReverse": False, "groupBy": "COUNTRY"}
    own["nodes"] = [{"id": "10.0.0.1", "column": "office"}]
    await stored.patch("/api/v1/probes/1", json={"country": "nl"})
    found = await layout(stored, GRAPH, "disperseUnknown: false", stored=own)
    assert set(columns_of(found).values()) == {"NL", "office", "unknown"}
    assert {link["direction"] for link in found["links"]} == {"FORWARD"}


async def test_a_new_reverse_path_is_seen(stored):
    assert "probe:4" not in columns_of(await layout(stored, GRAPH, stored={"probe": "1"}))
    await stored.upload("traceroutes", lines(result(4, "12.0.0.5 11.0.0.9")))
    assert "probe:4" in columns_of(await layout(stored, GRAPH, stored={"probe": "1"}))


PATHS = "# a day of paths\nweb r3 me\nme r1 r2 web\nme r1 mail\nme r1 mail\nx y\n"
NODES = "id,name,column,column name\nme,Laptop,1,Office\nr1,,2,Transit\nr2,,?,\nweb,,3,\nr1,,9,\n"


async def test_imported_files_are_drawn_as_the_same_paths_inline(api):
    summary = await api.upload("column-paths", PATHS, name="monday")
    assert (summary["stored"], [error["line"] for error in summary["errors"]]) == (4, [6])
    assert (await api.upload("column-paths", PATHS, name="monday"))["duplicates"] == 4
    summary = await api.upload("column-nodes", NODES, name="site")
    assert (summary["stored"], [error["line"] for error in summary["errors"]]) == (4, [6])

    fields = f"{GRAPH} columns {{ key name }} placed: nodes {{ key name x y }}"
    columns = {"me": "1", "r1": "2", "web": "3", "r2": None, "r3": None, "mail": None}
    inline = {
        "forward": [["me", "r1", "r2", "web"], *[["me", "r1", "mail"]] * 2],
        "reverse": [["web", "r3", "me"]],
        "nodes": [
            {"id": node, "column": column, "name": "Laptop" if node == "me" else None}
            for node, column in columns.items()
        ],
    }
    names = 'columnNames: [{id: "1", name: "Office"}, {id: "2", name: "Transit"}]'
    found = await layout(api, fields, imported={"paths": "monday", "nodes": "site"})
    assert found == await layout(api, fields, names, inline=inline)
    assert {"key": "2", "name": "Transit"} in found["columns"]

    listed = (await api.get("/api/v1/column-files")).json()
    assert [(it["kind"], it["name"]) for it in listed] == [("PATHS", "monday"), ("NODES", "site")]
    assert (await api.delete("/api/v1/column-files/NODES/site")).status_code == 204
    code, message = await api.error(
        query(GRAPH), source={"imported": {"paths": "monday", "nodes": "site"}}
    )
    assert code == "NOT_FOUND" and "source.imported.nodes" in message
    assert set(columns_of(await layout(api, GRAPH, imported={"paths": "monday"})).values()) == {
        "unknown"
    }


@pytest.mark.parametrize(
    "text",
    ["s,a b,d\r\ns,d,\r\n", "s -> a b -> d\ns → d", 's "a b" d\ns d', "\ufeffs\ta b\td\ns\td"],
)
async def test_paths_are_read_however_they_are_separated(api, text):
    await api.upload("column-paths", text, name="p")
    found = await layout(api, GRAPH, imported={"paths": "p"})
    assert {link[:2] for link in links_of(found)} == {("s", "a b"), ("a b", "d"), ("s", "d")}
