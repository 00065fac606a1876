GML = """graph [
  node [ id 1 Latitude 52.4 Longitude 4.9 ] node [ id 2 ] node [ id 3 Latitude 95 Longitude 0 ]
  edge [ source 1 target 2 ] edge [ source 2 target 1 ] edge [ source 2 target 2 ]
]"""
GRAPHS = "{ graphs { totalCount nodes { name nodeCount edgeCount placedCount selfLoops } } }"


async def test_an_import_accounts_for_every_record(api):
    summary = await api.upload("graphs", GML, name="core")
    [error] = summary.pop("errors")
    assert summary == {
        "read": 6,
        "stored": 3,
        "duplicates": 1,
        "skipped": 1,
        "rejected": 1,
        "warnings": [],
    }
    assert (error["line"], "latitude 95" in error["message"]) == (2, True)
    core = {"name": "core", "nodeCount": 2, "edgeCount": 1, "placedCount": 1, "selfLoops": 1}
    assert await api.graphql(GRAPHS) == {"graphs": {"totalCount": 1, "nodes": [core]}}
    assert (await api.upload("graphs", GML, name="core"))["stored"] == 0


async def test_a_graph_is_replaced_only_by_a_readable_one_and_can_be_deleted(api):
    await api.upload("graphs", GML, name="core")
    for content in (GML[:-1], "graph [ edge [ source 1 target 2 ] ]"):
        refused = await api.post("/api/v1/imports/graphs?name=core", content=content)
        assert refused.status_code == 422
    assert (await api.get("/api/v1/graphs/core")).json()["nodeCount"] == 2
    await api.upload("graphs", "a b\nb c", name="core")
    assert (await api.get("/api/v1/graphs/core")).json()["nodeCount"] == 3
    assert (await api.delete("/api/v1/graphs/core")).status_code == 204
    assert (await api.delete("/api/v1/graphs/core")).status_code == 404
