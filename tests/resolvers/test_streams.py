import pytest

from tests.support.atlas import START, lines, result

QUERY = """query ($source: StreamSource!, $top: Int, $previous: [ID!]) {
  streamgraph(source: $source, top: $top, previousOrder: $previous) {
    positions total stepSeconds unit layers { id name values lower upper }
  }
}"""
PAIR = [{"id": "a", "values": [1, 2]}, {"id": "b", "label": "Bee", "values": [3, None]}]
TARGET = "9.0.0.9"
NORTH, SOUTH = f"1.0.0.1 3.0.0.1 {TARGET}", f"1.0.0.1 5.0.0.1 4.0.0.1 {TARGET}"


async def draw(api, source, **variables):
    return (await api.graphql(QUERY, source=source, **variables))["streamgraph"]


async def measure(api, metric, **others):
    graph = await draw(api, {"stored": {"metric": metric, **others}})
    return graph, {layer["id"]: layer["values"] for layer in graph["layers"]}


async def test_rest_draws_a_clients_own_series(api):
    body = {
        "source": {"inline": PAIR},
        "ordering": "GIVEN",
        "baseline": "ZERO",
        "times": ["2026-01-01T00:00:00Z", "2026-01-01T06:00:00Z"],
        "labels": {"textWidths": [{"id": "b", "width": 2}], "maxFontSize": 20},
    }
    graph = (await api.post("/api/v1/layouts/streamgraph", json=body)).json()
    top = graph["layers"][1]
    assert (top["lower"], top["upper"], top["values"]) == ([1, 2], [4, 2], [3, None])
    assert top["outline"] == [[0, 0], [1200, 300], [1200, 300], [0, 450]]
    assert (top["label"]["text"], top["label"]["bounds"]["width"]) == ("Bee", 40)
    assert (graph["wiggleL1"], graph["wiggleL2"]) == (1, 0.5)
    assert graph["ticks"][0] == {"x": 0, "label": "1 Jan", "major": True, "time": body["times"][0]}


async def test_a_previous_order_is_kept(api):
    for previous in (["a", "gone", "b"], ["b", "a"]):
        graph = await draw(api, {"inline": PAIR}, previous=previous)
        assert [layer["id"] for layer in graph["layers"]] == [previous[0], previous[-1]]


async def test_bad_input_names_its_place(api):
    for second, words in [
        ({"id": "b", "values": [1, -1]}, "series 'b', position 1: -1 is negative"),
        ({"id": "b", "values": ["1", 1]}, "series 'b', position 0: '1' is not a number"),
        ({"id": "b", "values": [True, 1]}, "position 0: True is not a number"),
        ({"id": "b", "values": [1, 1e300]}, "position 1: 1e+300 is too large"),
        ({"id": "b", "values": [1]}, "series 'b': it has 1 values and 'a' has 2"),
        ({"id": "a", "values": [1, 1]}, "series 'a': inline[0] has the same id"),
    ]:
        code, message = await api.error(QUERY, source={"inline": [PAIR[0], second]})
        assert code == "BAD_INPUT"
        assert words in message
    one = 'source: {inline: [{id: "a", values: [1, 2]}]}'
    for arguments, start in [
        (f"{one}, width: 0", "width"),
        (f"{one}, top: 0", "top"),
        (f"{one}, labels: {{maxFontSize: 2}}", "labels.maxFontSize"),
        (f'{one}, times: ["2026-01-02T00:00:00Z", "2026-01-01T00:00:00Z"]', "times[1]"),
        ('source: {inline: [{id: "a", values: [1e999]}]}', "source.inline[0]"),
        ("source: {stored: {metric: RTT_BY_PROBE, stepSeconds: 0}}", "stepSeconds"),
    ]:
        code, message = await api.error(f"{{ streamgraph({arguments}) {{ total }} }}")
        assert (code, message[: len(start)]) == ("BAD_INPUT", start)


async def test_limits(start):
    api = await start(max_stream_layers=2)
    source = {"inline": [*PAIR, {"id": "c", "values": [0, 1]}]}
    assert (await api.error(QUERY, source=source))[0] == "TOO_LARGE"
    assert {layer["id"] for layer in (await draw(api, source, top=1))["layers"]} == {"a", "other"}


async def test_no_data_gives_an_empty_stream(api):
    metrics = ("RTT_BY_PROBE", "LOSS_BY_PROBE", "PATHS_BY_TRANSIT_AS", "CHANGES_BY_PROBE_AS")
    for source in ({"inline": []}, *({"stored": {"metric": metric}} for metric in metrics)):
        graph = await draw(api, source)
        assert (graph["layers"], graph["total"]) == ([], [])


async def test_a_table_is_imported_replaced_listed_and_deleted(api):
    table = "year,web,mail\n1999,1,2\n2000,3,4\n"
    assert (await api.upload("series", table, name="t"))["stored"] == 2
    assert (await api.upload("series", table, name="t"))["duplicates"] == 2
    assert (await draw(api, {"table": "t"}))["total"] == [3, 7]
    await api.upload("series", table + "2001,5,6\n", name="t", unit="GB")
    graph = await draw(api, {"table": "t"})
    assert (graph["total"], graph["unit"]) == ([3, 7, 11], "GB")
    (listed,) = (await api.get("/api/v1/series")).json()["nodes"]
    assert (listed["id"], listed["seriesCount"], listed["pointCount"]) == ("t", 2, 3)
    assert (await api.delete("/api/v1/series/t")).status_code == 204
    assert (await api.error(QUERY, source={"table": "t"}))[0] == "NOT_FOUND"


@pytest.fixture
async def measured(api):
    """Probe 1 swings south, and then falls short. Probe 2 misses a round and loses a hop."""
    rounds = {1: [NORTH, SOUTH, SOUTH, "1.0.0.1"], 2: [NORTH, None, f"1.0.0.1 * {TARGET}", NORTH]}
    runs = [
        result(probe, path, at=900 * turn + 10 * probe, target=TARGET)
        for probe, paths in rounds.items()
        for turn, path in enumerate(paths)
        if path
    ]
    await api.upload("traceroutes", lines(*runs))
    await api.upload("prefixes", "".join(f"{n}.0.0.0/8\t{n}\n" for n in (1, 3, 4, 5, 9)))
    await api.upload("probes", "id,asn\n1,1\n2,1\n")
    await api.upload("ixps", "prefix,name\n5.0.0.0/24,South-IX\n")
    return api


async def test_a_missing_rtt_is_not_zero(measured):
    graph, values = await measure(measured, "RTT_BY_PROBE")
    assert graph["positions"] == [START + 900 * step for step in range(4)]
    assert values == {"1": [4.5, 6, 6, None], "2": [4.5, None, 4.5, 4.5]}
    assert graph["total"] == [9, 10.5, 10.5, 10.5]
    assert (await measure(measured, "RTT_BY_PROBE_AS"))[1] == {"AS1": [4.5, 6, 5.25, 4.5]}


async def test_a_run_that_falls_short_has_lost_all_and_a_silent_hop_nothing(measured):
    graph, values = await measure(measured, "LOSS_BY_PROBE")
    assert (graph["unit"], values) == ("%", {"1": [0, 0, 0, 100], "2": [0, None, 0, 0]})
    body = {"source": {"stored": {"metric": "LOSS_BY_PROBE_AS"}}}
    (layer,) = (await measured.post("/api/v1/layouts/streamgraph", json=body)).json()["layers"]
    assert (layer["id"], layer["values"]) == ("AS1", [0, 0, 0, 50])


async def test_loss_counts_packets_and_spares_a_target_that_never_answers(api):
    runs = [result(1, NORTH, at=900 * turn) for turn in range(4)]
    for run, lost in zip(runs, (0, 1, 3, 0), strict=True):
        replies = run["result"][-1]["result"]
        replies[:] = [{"x": "*"}] * lost + replies * (4 - lost)
    mute = [result(1, "1.0.0.1 3.0.0.1 * *", at=900 * turn, target="8.0.0.8") for turn in range(4)]
    await api.upload("traceroutes", lines(*runs, *mute))
    for target, step, expected in [
        (TARGET, 900, [0, 25, 75, 0]),
        (TARGET, 1800, [12.5, 37.5]),
        ("8.0.0.8", 900, [0, 0, 0, 0]),
    ]:
        only = {"targets": [target]}
        _, values = await measure(api, "LOSS_BY_PROBE", selection=only, stepSeconds=step)
        assert values == {"1": expected}


async def test_paths_and_changes(measured):
    for metric, expected in {
        "PATHS_BY_TRANSIT_AS": {"AS3": [2, 1, 0, 1], "AS4": [0, 1, 1, 0]},
        "PATHS_BY_IXP": {"South-IX": [0, 1, 1, 0]},
        "PATHS_BY_UPSTREAM_AS": {
            "AS1": [0, 0, 1, 0],
            "AS3": [2, 1, 0, 1],
            "AS4": [0, 1, 1, 0],
            "unreached": [0, 0, 0, 1],
        },
        "CHANGES_BY_PROBE_AS": {"AS1": [0, 1, 0, 0]},
    }.items():
        assert (await measure(measured, metric))[1] == expected


async def test_a_path_counts_once_in_a_step_and_steps_fall_on_since(measured):
    _, values = await measure(measured, "PATHS_BY_TRANSIT_AS", stepSeconds=1800)
    assert values == {"AS3": [1.5, 0.5], "AS4": [0.5, 0.5]}
    window = {"since": "2026-01-01T00:10:00Z", "probes": ["1"]}
    graph, values = await measure(measured, "CHANGES_BY_PROBE_AS", selection=window)
    assert (graph["positions"][0], values) == (START + 600, {"AS1": [1, 0, 0]})


async def test_new_traceroutes_are_shown_at_once(measured):
    await measure(measured, "RTT_BY_PROBE")
    await measured.upload("traceroutes", lines(result(2, SOUTH, at=920)))
    assert (await measure(measured, "RTT_BY_PROBE"))[1]["2"] == [4.5, 6, 4.5, 4.5]


async def test_load_by_anycast_instance(api):
    rows = [(10, "a", "ams"), (20, "b", "ams"), (310, "b", "lhr")]
    table = "".join(f"{START + at},{client},{instance}\n" for at, client, instance in rows)
    await api.upload("anycast", "time,client,instance\n" + table, service="dns")
    graph = await draw(api, {"anycast": {"service": "dns"}})
    assert {layer["id"]: layer["values"] for layer in graph["layers"]} == {
        "ams": [2, 1],
        "lhr": [0, 1],
    }
    assert (graph["positions"], graph["unit"]) == ([START + 300, START + 600], "clients")


async def test_ases_are_labelled_with_short_names(measured):
    await measured.upload("as-names", 'asn,name\n3,"NORTH - North Networks, Inc., US"\n')
    graph, _ = await measure(measured, "PATHS_BY_TRANSIT_AS")
    assert {layer["name"] for layer in graph["layers"]} == {"AS3 NORTH", "AS4"}
