import hashlib
import json
import logging
from threading import get_ident

import pytest
from graphql import build_client_schema, get_introspection_query

from server.errors import SetupError
from server.schema.core import roots
from server.services.core import status
from server.services.core.access import Scope, create_token
from server.web import graphiql
from server.web.bulk import BulkExecutor
from server.web.executable import build_schema, check_guards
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
            {"query": "{ nothing }"},
            {"query": "subscription { alarmChanges { cursor } }"},
            {"extensions": {"persistedQuery": {"version": 2, "sha256Hash": ""}}},
            [7],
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


async def test_a_server_does_not_start_without_its_guards(api, monkeypatch):
    schema = build_schema()
    for name, nothing in (("get_extensions", list), ("process_errors", lambda *_: None)):
        with monkeypatch.context() as patch, pytest.raises(SetupError, match="strawberry"):
            patch.setattr(schema, name, nothing)
            await check_guards(schema, api.runtime)


async def test_graphiql_runs_only_its_authors_own_files(api, monkeypatch, tmp_path):
    assert "default-src 'self'" in (await api.get("/graphql")).headers["content-security-policy"]
    genuine = await api.get("/static/graphiql/graphql-ws.min.js")
    assert genuine.status_code == 200
    (tmp_path / "graphql-ws.min.js").write_bytes(genuine.content + b";alert(1)")
    monkeypatch.setattr(graphiql, "_folder", lambda: tmp_path)
    graphiql._verified.cache_clear()
    assert (await api.get("/static/graphiql/graphql-ws.min.js")).status_code == 500


async def test_a_refused_operation_may_have_a_name(start):
    api = await start(max_query_depth=1)
    body = {"query": "mutation a { createProbe(input: {id: 1}) { id } }", "operationName": "a"}
    (error,) = (await api.post("/graphql", json=body)).json()["errors"]
    assert error["extensions"]["code"] == "TOO_LARGE"
    assert (await api.get("/api/v1/probes/1?fields=id")).status_code != 200


async def test_a_persisted_query_is_sent_once_and_then_by_its_hash(api):
    query = "query ($n: Int!) { probes(first: $n) { totalCount } }"
    persisted = {"version": 1, "sha256Hash": hashlib.sha256(query.encode()).hexdigest()}
    body = {"variables": {"n": 1}, "extensions": {"persistedQuery": persisted}}
    by_get = {name: json.dumps(value) for name, value in body.items()}

    unknown = await api.get("/graphql", params=by_get)
    assert (unknown.status_code, unknown.headers["cache-control"]) == (200, "no-store")
    assert unknown.json()["errors"] == [
        {"message": "PersistedQueryNotFound", "extensions": {"code": "PERSISTED_QUERY_NOT_FOUND"}}
    ]
    assert (await api.post("/graphql", json=body | {"query": "{ __typename }"})).status_code == 400
    answer = {"data": {"probes": {"totalCount": 0}}}
    assert (await api.post("/graphql", json=body | {"query": query})).json() == answer
    assert (await api.get("/graphql", params=by_get)).json() == answer
    over = await api.post("/graphql", json=body | {"variables": {"n": 5_000}})
    assert over.json()["errors"][0]["extensions"]["code"] == "TOO_LARGE"


async def test_a_get_has_an_etag_and_changes_nothing(api):
    asked = {"query": "{ probes { totalCount } }"}
    known = {"If-None-Match": (await api.get("/graphql", params=asked)).headers["etag"]}
    change = {"query": "mutation { createProbe(input: {id: 1}) { id } }"}
    assert (await api.get("/graphql", params=change)).status_code == 400
    assert (await api.get("/graphql", params=asked, headers=known)).status_code == 304
    await api.graphql(change["query"])
    assert (await api.get("/graphql", params=asked, headers=known)).status_code == 200


async def codes_of(api, *queries, **options):
    response = await api.post("/graphql", json=[{"query": text} for text in queries], **options)
    return [it["errors"][0]["extensions"]["code"] for it in response.json() if "errors" in it]


async def test_a_batch_is_answered_in_order(api):
    count, create = "{ probes { totalCount } }", "mutation { createProbe(input: {id: 1}) { id } }"
    batch = [{"query": text} for text in (count, create, "", count)]
    assert [it.get("data") for it in (await api.post("/graphql", json=batch)).json()] == [
        {"probes": {"totalCount": 0}},
        {"createProbe": {"id": "1"}},
        None,
        {"probes": {"totalCount": 1}},
    ]


async def test_a_batch_has_the_limits_of_one_request(start):
    api = await start(max_query_cost=2, max_query_tokens=20, max_requests_per_minute=2)
    assert await codes_of(api, *3 * ["{ status { probes } }"]) == ["TOO_LARGE"]
    assert await codes_of(api, *7 * ["{ __typename }"]) == ["TOO_LARGE"]
    assert (await api.post("/graphql", json=31 * [{}])).status_code == 413
    _, secret = await create_token(api.runtime, "test", [Scope.READ])
    headers = {"Authorization": f"Bearer {secret}"}
    assert await codes_of(api, *3 * ["{ __typename }"], headers=headers) == ["BUSY"]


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


async def test_a_failure_in_bulk_is_logged_and_the_answer_is_whole(api, monkeypatch, caplog):
    await api.upload("traceroutes", lines(result(1, "192.0.2.1")))
    monkeypatch.setattr(BulkExecutor, "_column", lambda *_: 1 / 0)
    assert await api.graphql("{ probes { nodes { id } } }") == {"probes": {"nodes": [{"id": "1"}]}}
    assert "ZeroDivisionError" in caplog.text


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
