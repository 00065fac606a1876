from datetime import datetime

GRAFANA = "/api/v1/grafana"


def milliseconds(text):
    return round(1000 * datetime.fromisoformat(text).timestamp())


async def test_annotations_are_the_events_of_the_time_range(demo):
    since, until = "2024-06-03T06:00:00Z", "2024-06-03T18:00:00Z"
    events = (await demo.get("/api/v1/events", params={"since": since, "until": until})).json()
    window = {"from": milliseconds(since), "to": until}
    rows = (await demo.get(f"{GRAFANA}/annotations", params=window)).json()
    assert len(rows) > 3
    assert [(row["id"], row["time"], row["timeEnd"], row["text"]) for row in rows] == [
        (it["id"], milliseconds(it["start"]), milliseconds(it["end"]), it["summary"])
        for it in events["nodes"]
    ]
    unescaped = f"{GRAFANA}/annotations?from=2024-06-03T08:00:00+02:00&to={until}"
    assert (await demo.get(unescaped)).json() == rows
    assert (await demo.get(f"{GRAFANA}/annotations?from=now-6h")).status_code == 422


async def test_series_are_flat_rows_in_time_order(demo):
    probes = [it["id"] for it in (await demo.get("/api/v1/probes?first=2")).json()["nodes"]]
    start = milliseconds("2024-06-03T00:00:00Z")
    params = {"metric": "RTT_BY_PROBE", "stepSeconds": 3600, "probes": "{" + ",".join(probes) + "}"}
    rows = (await demo.get(f"{GRAFANA}/series", params=params | {"from": start})).json()
    assert [row["time"] for row in rows] == [start + 3_600_000 * (n // 2) for n in range(48)]
    assert len({row["series"] for row in rows}) == 2
    assert all(0 < row["value"] < 1_000 for row in rows)


async def test_the_node_graph_keeps_our_coordinates(demo):
    target = {"target": (await demo.get("/api/v1/targets")).json()["nodes"][0]["address"]}
    layout = (await demo.post("/api/v1/layouts/radial", json=target | {"maxNodes": 60})).json()
    nodes, edges = [
        (await demo.get(f"{GRAFANA}/{it}", params=target)).json() for it in ("nodes", "edges")
    ]
    scale = max(node["fixedX"] for node in nodes) / max(node["x"] for node in layout["nodes"])
    for node, placed in zip(nodes, layout["nodes"], strict=True):
        assert (
            abs(node["fixedX"] - scale * placed["x"]) + abs(node["fixedY"] - scale * placed["y"])
            < 1
        )
    assert len(nodes) <= 60
    few = (await demo.get(f"{GRAFANA}/nodes", params=target | {"maxNodes": 12})).json()
    assert len(few) <= 12
    assert any(node["detail__kind"] == "GROUP" for node in few)
    ends = {edge[end] for edge in edges for end in ("source", "target")}
    assert len({edge["id"] for edge in edges}) == len(layout["edges"])
    assert ends <= {node["id"] for node in nodes}
