import numpy as np
import pytest

from server.engine.paths.history import History
from server.engine.paths.measured import as_graph, router_graph
from server.records import Traceroute

NOWHERE = [np.nan, np.nan]
HISTORY = History.from_records(
    [
        Traceroute(
            "a", "9.0.0.1", 0, "10.0.0.1 1.0.0.1 * 2.0.0.1 9.0.0.1", b"", rivals="* 3.0.0.1 4.0.0.1"
        ),
        Traceroute("b", "9.0.0.1", 0, "10.0.0.1 2.0.0.2 2.0.0.1 2.0.0.1 9.0.0.1", b""),
        Traceroute("c", "9.0.0.1", 0, "", b""),
    ],
    asns={"1.0.0.1": 1, "2.0.0.1": 2, "2.0.0.2": 2, "9.0.0.1": 9},
    probe_asns={"a": 1, "b": 2, "c": 7},
)
PROBE_PLACES = np.array([[50, 5], [0, 179], NOWHERE])
ADDRESS_PLACES = np.array(
    [{"2.0.0.1": [0, -179], "2.0.0.2": [0, -175]}.get(a, NOWHERE) for a in HISTORY.paths.addresses]
)


def links(graph):
    return {" ".join(sorted((graph.ids[a], graph.ids[b]))) for a, b in graph.edges}


def test_routers_are_joined_over_silent_and_private_hops():
    graph = router_graph(HISTORY, PROBE_PLACES, ADDRESS_PLACES)
    assert links(graph) == {
        "1.0.0.1 probe:a",
        "1.0.0.1 2.0.0.1",
        "2.0.0.2 probe:b",
        "2.0.0.1 2.0.0.2",
        "2.0.0.1 9.0.0.1",
    }
    assert set(graph.ids) == {"probe:c", *" ".join(links(graph)).split()}
    assert graph.places[graph.index["2.0.0.2"]].tolist() == [0, -175]


def test_an_as_stands_at_its_most_central_place():
    graph = as_graph(HISTORY, PROBE_PLACES, ADDRESS_PLACES)
    assert (graph.ids, links(graph)) == (["AS1", "AS2", "AS7", "AS9"], {"AS1 AS2", "AS2 AS9"})
    assert np.array_equal(graph.places, [[50, 5], [0, -179], NOWHERE, NOWHERE], equal_nan=True)
    assert graph.uncertainty == pytest.approx([0, 444.8, 0, 0], abs=0.1)


@pytest.mark.parametrize("build", [as_graph, router_graph])
def test_no_traceroutes_give_an_empty_graph(build):
    assert len(build(History.from_records([]), np.empty((0, 2)), np.empty((0, 2)))) == 0
