import pytest

from server.store.database import Database
from tests.support.atlas import lines, result

PAGE = """query ($selection: Selection, $first: Int! = 100, $after: String) {
  traceroutes(selection: $selection, first: $first, after: $after) {
    totalCount pageInfo { hasNextPage endCursor } nodes { probe { id } }
  }
}"""
PREFIXES = "198.51.100.0\t24\t3333\n192.0.2.0\t24\t25152\n"


def probes_of(page):
    return [int(run["probe"]["id"]) for run in page["traceroutes"]["nodes"]]


@pytest.mark.parametrize("prefixes_first", [True, False])
async def test_a_run_reads_back_with_its_ases_whatever_the_import_order(api, prefixes_first):
    run = result(7, "10.0.0.1 * 192.0.2.1 * *", target="192.0.2.1", **{"from": "198.51.100.7"})
    uploads = [("prefixes", PREFIXES), ("traceroutes", lines(run))]
    for kind, content in uploads if prefixes_first else reversed(uploads):
        await api.upload(kind, content)
        await api.graphql("{ probes { nodes { asn } } }")
    data = await api.graphql(
        """{ traceroutes { nodes { probe { id asn } target time reached
                                   hops { ttl address rtt asn } } }
             targets { totalCount nodes { address probeCount firstSeen } } }"""
    )
    time = "2026-01-01T00:00:00Z"
    assert data["traceroutes"]["nodes"] == [
        {
            "probe": {"id": "7", "asn": 3333},
            "target": "192.0.2.1",
            "time": time,
            "reached": True,
            "hops": [
                {"ttl": 1, "address": "10.0.0.1", "rtt": 1.5, "asn": None},
                {"ttl": 2, "address": None, "rtt": None, "asn": None},
                {"ttl": 3, "address": "192.0.2.1", "rtt": 4.5, "asn": 25152},
            ],
        }
    ]
    target = {"address": "192.0.2.1", "probeCount": 1, "firstSeen": time}
    assert data["targets"] == {"totalCount": 1, "nodes": [target]}


async def test_pages_run_in_time_order_then_in_import_order(api):
    times = {5: 60, 3: 0, 9: 0, 1: 0, 2: 40 * 86_400}
    await api.upload(
        "traceroutes", lines(*(result(p, "192.0.2.1", at=t) for p, t in times.items()))
    )
    await api.upload("traceroutes", lines(result(4, "192.0.2.1")))
    seen, after = [], None
    for _ in range(3):
        page = await api.graphql(PAGE, first=2, after=after)
        seen, after = seen + probes_of(page), page["traceroutes"]["pageInfo"]["endCursor"]
    assert seen == [3, 9, 1, 4, 5, 2]
    assert not page["traceroutes"]["pageInfo"]["hasNextPage"]


async def test_every_field_of_a_selection_narrows_it(api):
    await api.upload(
        "traceroutes",
        lines(
            result(1, "192.0.2.1"),
            result(2, "2001:db8::1", at=60, dst_name="Example.NET"),
            result(3, "192.0.2.1", at=120),
            result(1, "192.0.2.1", at=180),
        ),
    )
    await api.patch("/api/v1/probes/3", json={"asn": 3333})
    for selection, expected in [
        ({"targets": ["2001:DB8:0::1"]}, [2]),
        ({"targets": ["example.net."]}, [2]),
        ({"targets": []}, []),
        ({"probes": ["1", "99"]}, [1, 1]),
        ({"probeAsns": [3333]}, [3]),
        ({"since": "2026-01-01T01:01:00+01:00", "until": "2026-01-01T00:03:00Z"}, [2, 3]),
        ({"since": "2026-01-01T00:00:01Z", "probes": ["1"]}, [1]),
    ]:
        page = await api.graphql(PAGE, selection=selection)
        assert (probes_of(page), page["traceroutes"]["totalCount"]) == (expected, len(expected))


@pytest.mark.parametrize(
    ("selection", "code", "named"),
    [
        ({"targets": ["192.0.2.99"]}, "NOT_FOUND", "selection.targets"),
        ({"since": "2026-01-02T00:00:00Z", "until": "2026-01-01T00:00:00Z"}, "BAD_INPUT", "after"),
        ({"since": "2026-01-01T00:00:00Z", "until": "2026-01-01T00:00:00Z"}, "BAD_INPUT", "empty"),
        ({"until": "0001-01-01T00:00:00+05:00"}, "BAD_INPUT", "until"),
    ],
)
async def test_a_bad_selection_names_its_argument(api, selection, code, named):
    found, message = await api.error(PAGE, selection=selection)
    assert found == code
    assert named in message


async def test_the_number_of_queries_does_not_grow_with_the_page(api, monkeypatch):
    await api.upload("traceroutes", lines(*(result(n, "192.0.2.1") for n in range(1, 60))))
    await api.settle()
    query = "query ($n: Int!) { traceroutes(first: $n) { nodes { probe { asn } hops { asn } } } }"
    await api.graphql(query, n=1)
    counted = Database(api.runtime.database.url)
    reads, read = [], counted.read
    monkeypatch.setattr(counted, "read", lambda: reads.append(1) or read())
    monkeypatch.setitem(vars(api.runtime.for_queries), "database", counted)
    await api.graphql(query, n=2)
    few = len(reads)
    await api.graphql(query, n=50)
    await counted.close()
    assert len(reads) == 2 * few > 0
