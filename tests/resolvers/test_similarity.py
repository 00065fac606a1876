import math
from datetime import datetime

import pytest

SIMILARITY = """query ($source: EventSource!, $weights: SimilarityWeights, $threshold: Float! = 0.5,
                       $most: Int! = 1000, $previous: [PreviousPlace!]) {
  eventSimilarity(source: $source, weights: $weights, threshold: $threshold, maxEdges: $most,
                  previous: $previous) {
    truncated edgeCount edgeEnds
    nodes { id x y component degree neighbours event { time probeIds } }
    edges { source target similarity probeSimilarity causeSimilarity timeSimilarity }
  }
}"""
SPACE_TIME = """query ($filter: EventFilter, $centre: MapCentre, $zoom: Float) {
  eventSpaceTime(filter: $filter, centre: $centre, zoom: $zoom) {
    innerRadius offscreenProbes probes { id x y }
    markers { angle x y leaders leaderProbes event { time probeIds } }
  }
}"""
EVENTS = [
    {"id": "a", "time": "2026-01-01T00:00:00Z", "probes": ["1", "2"], "causes": ["2001:DB8::1"]},
    {"id": "b", "time": "2026-01-01T01:00:00Z", "probes": ["2"], "causes": ["2001:db8:0::1"]},
    {"id": "c", "time": "2026-01-01T04:00:00Z", "probes": ["3"], "causes": []},
]
DAY = {"since": "2024-06-03T00:00:00Z", "until": "2024-06-04T00:00:00Z"}


def share_of_day(time):
    return (
        datetime.fromisoformat(time) - datetime.fromisoformat(DAY["since"])
    ).total_seconds() / 86_400


async def test_rest_relates_a_clients_own_events(api):
    body = {"source": {"inline": EVENTS}}
    graph = (await api.post("/api/v1/layouts/event-similarity", json=body)).json()
    assert graph["edges"] == [
        {
            "source": "a",
            "target": "b",
            "similarity": pytest.approx(0.75),
            "probeSimilarity": 0.5,
            "causeSimilarity": 1,
            "timeSimilarity": 0.75,
            "targetSimilarity": 0,
            "asnSimilarity": 0,
        }
    ]
    found = [(node["component"], node["neighbours"]) for node in graph["nodes"]]
    assert found == [(0, ["b"]), (0, ["a"]), (1, [])]


async def test_an_unlikely_cause_counts_for_little_and_targets_and_ases_can_count(api):
    base = {"time": "2026-01-01T00:00:00Z", "probes": [], "causes": ["x", "y"]}
    events = [
        base | {"id": "a", "causeScores": [1, 0.2], "targets": ["Example.NET"], "asns": [1, 2]},
        base | {"id": "b", "causeScores": [0.2, 1], "targets": ["example.net"], "asns": [2]},
    ]
    weights = {"probes": 0, "causes": 1, "time": 0, "targets": 1, "asns": 2}
    body = {"source": {"inline": events}, "weights": weights}
    (edge,) = (await api.post("/api/v1/layouts/event-similarity", json=body)).json()["edges"]
    parts = [edge[f"{part}Similarity"] for part in ("cause", "target", "asn")]
    assert [*parts, edge["similarity"]] == pytest.approx([0.2, 1, 0.5, 2.2 / 4])
    code, message = await api.error(
        SIMILARITY, source={"inline": [events[0] | {"causeScores": [1]}]}
    )
    assert code == "BAD_INPUT" and "inline[0].causeScores" in message


async def test_a_cut_graph_says_so_and_keeps_its_components(api):
    data = await api.graphql(SIMILARITY, source={"inline": EVENTS}, threshold=0, most=1)
    graph = data["eventSimilarity"]
    assert (graph["truncated"], graph["edgeCount"], graph["edgeEnds"]) == (True, 3, [[0, 1]])
    assert [(node["component"], node["degree"]) for node in graph["nodes"]] == [(0, 2)] * 3


async def test_bad_input(start):
    api = await start(max_similarity_events=3)
    for variables, words in [
        ({"weights": {"probes": 0, "causes": 0, "time": 0}}, "weights: all are zero"),
        ({"weights": {"time": -1}}, "weights.time"),
        ({"threshold": 1.01}, "threshold"),
        ({"most": -1}, "maxEdges"),
        ({"previous": [{"id": "a", "x": 1e300, "y": 0}]}, "previous"),
        ({"source": {"inline": EVENTS[:1] * 2}}, "source.inline[1]"),
    ]:
        code, message = await api.error(SIMILARITY, **{"source": {"inline": EVENTS}, **variables})
        assert (code, message[: len(words)]) == ("BAD_INPUT", words)
    assert (await api.error(SIMILARITY, source={"inline": EVENTS * 2}))[0] == "TOO_LARGE"
    for variables in ({"zoom": 99}, {"centre": {"latitude": 91, "longitude": 0}}):
        assert (await api.error(SPACE_TIME, **variables))[0] == "BAD_INPUT"


async def test_no_events_give_empty_views(api):
    for source in ({"inline": []}, {"stored": {}}):
        assert (await api.graphql(SIMILARITY, source=source))["eventSimilarity"]["nodes"] == []
    view = (await api.post("/api/v1/layouts/event-space-time", json={})).json()
    assert (view["markers"], view["probes"], view["offscreenProbes"]) == ([], [], 0)


async def test_stored_events_are_timed_against_the_filters_window(demo):
    graph = (await demo.graphql(SIMILARITY, source={"stored": DAY}))["eventSimilarity"]
    times = {node["id"]: share_of_day(node["event"]["time"]) for node in graph["nodes"]}
    assert graph["edges"]
    for edge in graph["edges"]:
        apart = abs(times[edge["source"]] - times[edge["target"]])
        assert edge["timeSimilarity"] == pytest.approx(1 - apart)


async def test_leaders_join_each_marker_to_its_probes_in_view(demo):
    europe = {"centre": {"latitude": 48, "longitude": 8}, "zoom": 3}
    view = (await demo.graphql(SPACE_TIME, filter=DAY, **europe))["eventSpaceTime"]
    places = {probe["id"]: [probe["x"], probe["y"]] for probe in view["probes"]}
    everyone = {probe for marker in view["markers"] for probe in marker["event"]["probeIds"]}
    assert 0 < view["offscreenProbes"] == len(everyone) - len(places) < len(everyone)
    assert max(math.hypot(*place) for place in places.values()) <= view["innerRadius"]
    for marker in view["markers"]:
        assert marker["angle"] == pytest.approx(math.tau * share_of_day(marker["event"]["time"]))
        assert set(marker["leaderProbes"]) == set(marker["event"]["probeIds"]) & set(places)
        for probe, line in zip(marker["leaderProbes"], marker["leaders"], strict=True):
            assert line[0] + line[-1] == pytest.approx([marker["x"], marker["y"], *places[probe]])
