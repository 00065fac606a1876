import asyncio
import json
import logging
import re

import pytest
from fastapi.routing import iter_route_contexts
from graphql import get_named_type, is_leaf_type, is_required_argument, is_required_input_field
from graphql import get_nullable_type as nullable
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed, InvalidStatus

from server.rest.derived.endpoints import rule_of
from server.services.core.access import Scope, create_token, revoke_token
from server.web.executable import build_schema
from tests.support.api import eventually

PUBLIC = {"/healthz", "/readyz", "/agent.py"}
STATUS = {"query": "{ status { probes } }"}


async def bearer(api, *scopes):
    _, secret = await create_token(api.runtime, "test", scopes)
    return {"Authorization": f"Bearer {secret}"}


async def close_to_anonymous(api):
    headers = await bearer(api, Scope.ADMIN)
    assert (await api.get("/api/v1/status", headers=headers)).status_code == 200

    async def closed():
        return not await api.app.state.hopscope.gate.is_open()

    await eventually(closed)
    return headers


async def open_socket(api, payload, **options):
    url = api.url.replace("http", "ws") + "/graphql"
    socket = await connect(url, subprotocols=["graphql-transport-ws"], proxy=None, **options)
    await socket.send(json.dumps({"type": "connection_init", "payload": payload}))
    return socket


def example(kind):
    """A literal of any input type, enough to pass validation."""
    kind = nullable(kind)
    if hasattr(kind, "of_type"):
        return "[]"
    if hasattr(kind, "values"):
        return next(iter(kind.values))
    if hasattr(kind, "fields"):
        fields = list(kind.fields.items())
        needed = (
            fields[:1] if kind.is_one_of else [f for f in fields if is_required_input_field(f[1])]
        )
        return "{" + " ".join(f"{name}: {example(field.type)}" for name, field in needed) + "}"
    texts = {"ID": '"1"', "String": '"1"', "DateTime": '"2026-01-01T00:00:00Z"', "Boolean": "true"}
    return (texts | {"Floats": "[]", "Points": "[]"}).get(kind.name, "1")


def root_fields():
    schema = build_schema().core
    for root in (schema.query_type, schema.mutation_type, schema.subscription_type):
        for name, field in root.fields.items():
            needed = [(k, a) for k, a in field.args.items() if is_required_argument(a)]
            arguments = " ".join(f"{k}: {example(a.type)}" for k, a in needed)
            inner = "" if is_leaf_type(get_named_type(field.type)) else "{ __typename }"
            call = f"{name}({arguments})" if arguments else name
            yield f"{root.name.lower()} {{ {call} {inner} }}", rule_of(field)["scope"]


async def test_every_route_has_a_rule(api):
    await close_to_anonymous(api)
    lacking = {s: await bearer(api, *(set(Scope) - {s, Scope.ADMIN})) for s in Scope}
    walked = 0
    for template, operations in (await api.get("/openapi.json")).json()["paths"].items():
        for method, operation in () if template in PUBLIC else operations.items():
            path, place = re.sub(r"\{\w+\}", "1", template), f"{method} {template}"
            (scope,) = operation["security"][0]["token"]
            assert scope != "read" or method == "get" or "304" in operation["responses"], place
            assert (await api.request(method, path)).status_code == 401, place
            assert (await api.request(method, path, headers=lacking[scope])).status_code == 403, (
                place
            )
            walked += 1
    assert walked > 30


async def test_only_static_pages_are_outside_the_openapi_document(api):
    documented = {re.sub(r"\{.*?\}", "{}", path) for path in api.app.openapi()["paths"]}
    served = {re.sub(r"\{.*?\}", "{}", route.path) for route in iter_route_contexts(api.app.routes)}
    pages = {"/", "/docs", "/openapi.json", "/elements.js", "/viewer"}
    pages |= {"/static/swagger", "/static/graphiql/{}"}
    assert served - documented == pages | {"/graphql", "/api/v1/imports/{}", "/api/v1/exports/{}"}
    await close_to_anonymous(api)
    assert (await api.post("/api/v1/imports/other")).status_code == 401
    assert (await api.get("/api/v1/exports/other")).status_code == 401
    assert (await api.post("/graphql", json={"query": "{ __typename }"})).status_code == 401
    for path in ("/", "/docs", "/graphql", "/viewer/main.js", *PUBLIC):
        assert (await api.get(path)).status_code == 200


async def test_every_root_field_has_a_rule(api):
    lacking = {s: await bearer(api, *(set(Scope) - {s, Scope.ADMIN})) for s in Scope}
    for document, scope in root_fields():
        assert scope is not Scope.READ or not document.startswith("mutation"), document
        async with await open_socket(api, lacking[scope]) as socket:
            assert json.loads(await socket.recv())["type"] == "connection_ack"
            message = {"id": "1", "type": "subscribe", "payload": {"query": document}}
            await socket.send(json.dumps(message))
            payload = json.loads(await socket.recv())["payload"]
        errors = payload["errors"] if isinstance(payload, dict) else payload
        assert errors[0]["extensions"]["code"] == "FORBIDDEN", (document, errors)


async def test_a_wrong_token_learns_nothing_and_no_secret_is_logged(api, caplog):
    caplog.set_level(logging.DEBUG, "server")
    headers = await close_to_anonymous(api)
    secret = headers["Authorization"].split()[1]
    for wrong in (f"Bearer {secret}x", f"Basic {secret}", "Bearer"):
        response = await api.post("/graphql", json=STATUS, headers={"Authorization": wrong})
        assert (response.status_code, response.headers["www-authenticate"]) == (401, "Bearer")
        assert response.json() == {
            "errors": [
                {"message": "the token is not valid", "extensions": {"code": "UNAUTHENTICATED"}}
            ]
        }
    async with api.runtime.database.read() as tx:
        stored = await tx.sql.fetchval("SELECT token::text FROM token")
    assert "401" in caplog.text
    assert secret not in caplog.text + stored


async def test_anonymous_reading_allows_nothing_else(start):
    api = await start(anonymous_read=True)
    await close_to_anonymous(api)
    assert (await api.get("/api/v1/probes")).status_code == 200
    assert (await api.post("/api/v1/probes", json={"id": "x"})).status_code == 401
    assert (await api.error('mutation { deleteProbe(id: "x") }'))[0] == "UNAUTHENTICATED"


async def test_revoking_ends_open_streams_and_leaves_the_server_closed(api):
    token, secret = await create_token(api.runtime, "wall screen", [Scope.READ])
    headers = {"Authorization": f"Bearer {secret}"}
    async with (
        await open_socket(api, headers) as socket,
        api.stream("GET", "/api/v1/events/stream", headers=headers) as stream,
    ):
        assert json.loads(await socket.recv())["type"] == "connection_ack"
        assert stream.status_code == 200
        await revoke_token(api.runtime, token)
        async with asyncio.timeout(60):
            await stream.aread()
            with pytest.raises(ConnectionClosed, match="4401"):
                await socket.recv()
    assert (await api.get("/api/v1/probes", headers=headers)).status_code == 401
    assert (await api.get("/api/v1/probes")).status_code == 401


async def test_a_socket_without_a_token_is_refused(api):
    await close_to_anonymous(api)
    async with await open_socket(api, {}) as socket:
        with pytest.raises(ConnectionClosed, match="4403"):
            await socket.recv()


async def test_each_token_has_its_own_rate_limit(start):
    api = await start(max_requests_per_minute=2)
    first, second = await bearer(api, Scope.READ), await bearer(api, Scope.READ)
    responses = [await api.get("/api/v1/probes", headers=h) for h in (first, first, first, second)]
    assert [response.status_code for response in responses] == [200, 200, 429, 200]
    assert (responses[2].json()["code"], responses[2].headers["retry-after"]) == ("BUSY", "1")


async def test_operations_on_a_socket_count_against_the_rate_limit(start):
    api = await start(max_requests_per_minute=2)
    answers = []
    async with await open_socket(api, await bearer(api, Scope.READ)) as socket:
        await socket.recv()
        for number in "12":
            await socket.send(json.dumps({"id": number, "type": "subscribe", "payload": STATUS}))
            answers += [await socket.recv() for _ in range(3 - int(number))]
    assert ["BUSY" in answer for answer in answers] == [False, False, True]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:9"}, 200),
        ({"Host": "[::1]"}, 200),
        ({"Host": "hopscope.example"}, 200),
        ({"Host": "rebound.example"}, 403),
        ({"Host": "127.0.0.1.example"}, 403),
        ({"Origin": "https://noc.example"}, 200),
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
async def test_foreign_hosts_and_origins_are_refused(start, headers, status):
    api = await start(trusted_hosts="hopscope.example", cors_origins="https://noc.example")
    response = await api.post("/graphql", json=STATUS, headers=headers)
    assert response.status_code == status
    if status == 200:
        assert response.headers.get("access-control-allow-origin") == headers.get("Origin")


async def test_an_open_server_refuses_other_sites_by_default(api):
    assert (await api.get("/api/v1/probes", headers={"Host": "rebound.example"})).status_code == 403
    with pytest.raises(InvalidStatus, match="403"):
        await open_socket(api, {}, origin="https://other.example")
    headers = await close_to_anonymous(api) | {"Host": "hopscope.example"}
    assert (await api.get("/api/v1/probes", headers=headers)).status_code == 200
