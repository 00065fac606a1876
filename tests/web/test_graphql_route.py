import json
import logging
from threading import get_ident

import pytest
from graphql import build_client_schema, get_introspection_query

from server.schema.core import roots
from server.services.core import status
from server.web.bulk import BulkExecutor
from server.web.logs import _Json, request_id
from tests.support.atlas import lines, result

BOMB = "{ ...f0 } fragment f40 on Query { __typename } " + " ".join(
    f"fragment f{n} on Query {{ ...f{n + 1} ...f{n + 1} }}" for n in range(40)
)
LAYOUT = 'radialLayout(target: "192.0.2.1") { crossings }'


@pytest.mark.parametrize(
    ("settings", "query", "limit"),
    [
        ({"max_query_depth": 3}, "{ traceroutes { nodes { probe { id } } } }", "MAX_QUERY_DEPTH"),
        ({}, "{" + " ".join(f"a{n}: __typename" for n in range(31)) + "}", "MAX_QUERY_ALIASES"),
        ({}, "{" + " ".join(f"a{n}: {LAYOUT}" for n in range(11)) + "}", "MAX_QUERY_COST"),
        (
            {"max_query_cost": 999},
            "query ($n: Int! = 1000) { traceroutes(first: $n) { nodes { hops { ttl } } } }",
            "MAX_QUERY_COST",
        ),
        ({}, BOMB, "MAX_QUERY_FIELDS"),
        ({"max_query_tokens": 5}, "{ status { probes targets } }", "MAX_QUERY_TOKENS"),
        ({}, "{ probes(first: 1001) { totalCount } }", "MAX_PAGE_SIZE"),
        ({"max_body_bytes": 100}, "{ __typename }" + " " * 100, "MAX_BODY_BYTES"),
        ({}, "{ a " * 5_000 + "}" * 5_000, "nested"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
async def test_a_query_over_a_limit_is_refused_by_its_name(start, settings, query, limit):
    code, message = await (await start(**settings)).error(query)
    assert code == "TOO_LARGE"
    assert limit in message


async def test_bad_requests_get_a_code(api):
    bodies = [b"", b"{", b"[]", b"7", b"\xff", b'{"query": 1}', b'{"query": "{"}', b"[" * 100_000]
    bodies += [
        json.dumps(body).encode()
        for body in (
            {"query": "{ nothing }"},
            {"query": "{ columnLayout(source: {}) { __typename } }"},
            {"query": "{ __typename }", "variables": 3},
            {"query": "query a { __typename }", "operationName": "b"},
            {"query": "{ ...f } fragment f on Query { ...f }"},
            {
                "query": "query ($n: Int) { probes(first: $n) { totalCount } }",
                "variables": {"n": None},
            },
        )
    ]
    for body in bodies:
        headers = {"Content-Type": "application/json"}
        response = await api.post("/graphql", content=body, headers=headers)
        assert response.status_code in (200, 400), body[:40]
        assert response.json()["errors"][0]["extensions"]["code"] == "BAD_INPUT", body[:40]


async def test_an_unexpected_failure_is_logged_and_masked(api, monkeypatch, caplog):
    async def fail(tx):
        raise RuntimeError("the inner workings")

    monkeypatch.setattr(status.store, "totals", fail)
    monkeypatch.setattr(status.store, "accepts_writes", fail)
    code, message = await api.error("{ status { probes } }")
    assert code == "INTERNAL"
    for path in ("/api/v1/status", "/readyz"):
        response = await api.get(path)
        assert (response.status_code, response.json()["code"]) == (500, "INTERNAL")
        message += response.text
    assert "inner workings" not in message
    assert caplog.text.count("RuntimeError: the inner workings") == 3


async def test_code_generators_can_introspect(api):
    schema = build_client_schema(await api.graphql(get_introspection_query()))
    assert "rings" in schema.query_type.fields["radialLayout"].description


async def test_bulk_lists_equal_the_general_executor(api, monkeypatch):
    await api.upload("traceroutes", lines(*(result(n, "10.0.0.1 * 192.0.2.1") for n in (1, 2))))
    query = """query ($no: Boolean! = false) { traceroutes { nodes { hops {
        __typename n: ttl address @include(if: $no) ...more summary { sent }
    } } } probes { nodes { id @skip(if: true) } } }
    fragment more on Hop { rtt replies { address mpls { label } } }"""
    columns, column = [], BulkExecutor._column
    monkeypatch.setattr(
        BulkExecutor, "_column", lambda *a: columns.append(column(*a)) or columns[-1]
    )
    in_bulk = await api.graphql(query)
    assert in_bulk["traceroutes"]["nodes"][0]["hops"] in columns
    monkeypatch.setattr(BulkExecutor, "_shape", lambda *_: None)
    assert json.dumps(await api.graphql(query)) == json.dumps(in_bulk)


async def test_a_cached_result_is_encoded_once_for_each_selection(api, monkeypatch):
    await api.upload("traceroutes", lines(*(result(n, "10.0.0.1 192.0.2.1") for n in (1, 2))))
    query = """query ($x: Boolean!) { radialLayout(target: "192.0.2.1") {
        __typename n: nodes { id x @include(if: $x) } edges { points } bounds { width } } }"""
    encoded, encode = [], BulkExecutor._encode
    monkeypatch.setattr(BulkExecutor, "_encode", lambda *a: encoded.append(1) or encode(*a))
    answers = [await api.graphql(query, x=x) for x in (True, False, True, False)]
    assert len(encoded) == 5
    monkeypatch.setattr(BulkExecutor, "_shape", lambda *_: None)
    assert answers == 2 * [await api.graphql(query, x=x) for x in (True, False)]


async def test_a_long_list_is_refused_before_its_items_are_read(start):
    api = await start(max_similarity_events=2)
    query = "query ($all: [EventInput!]!) { eventSimilarity(source: {inline: $all}) { edgeCount } }"
    assert (await api.error(query, all=["no event"] * 2))[0] == "BAD_INPUT"
    code, message = await api.error(query, all=["no event"] * 3)
    assert (code, message[:16]) == ("TOO_LARGE", "source.inline: 3")


async def test_large_variables_are_checked_off_the_event_loop(api, monkeypatch):
    threads, check = [], roots._holds_unstorable_text
    monkeypatch.setattr(
        roots, "_holds_unstorable_text", lambda it: threads.append(get_ident()) or check(it)
    )
    query = "query ($all: [String!]!) { lookup(addresses: $all) { local } }"
    assert await api.graphql(query, all=["10.0.0.1"] * 900) == {"lookup": [{"local": True}] * 900}
    assert (await api.error(query, all=["10.0.0.1"] * 900 + ["\0"]))[0] == "BAD_INPUT"
    assert threads
    assert get_ident() not in threads


async def test_log_lines_carry_the_request_id(api):
    written = []
    handler = logging.Handler()
    handler.emit = lambda record: written.append(json.loads(_Json().format(record)))
    logger = logging.getLogger("server.web.middleware")
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        response = await api.get("/api/v1/probes/7", headers={"X-Request-ID": "noc-1"})
        await api.get("/healthz")
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)
    assert response.headers["x-request-id"] == "noc-1"
    assert [(line["requestId"], line["route"], line["status"]) for line in written] == [
        ("noc-1", "/api/v1/probes/{id:path}", 404)
    ]
    assert request_id.get() is None
