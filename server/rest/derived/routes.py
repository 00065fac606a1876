"""Answers the derived routes."""

import re
from functools import partial

from graphql import GraphQLError
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from server.errors import BadInputError, HopscopeError, NotFoundError
from server.rest.derived.documents import write_document
from server.rest.derived.endpoints import Endpoint, endpoints, rule_of
from server.schema.core.context import Context
from server.services.core.access import Scope
from server.web.executable import Schema
from server.web.requests import (
    encode_json,
    identify,
    read_body,
    read_json,
    state_of,
    tagged,
    while_connected,
)
from server.web.write_only import is_open_to_writers, shown_fields


def derived_routes(schema: Schema) -> list[Route]:
    return [
        Route(
            endpoint.path,
            partial(_answer, schema, endpoint),
            methods=[endpoint.method],
            name=endpoint.name,
        )
        for endpoint in endpoints(schema.core)
    ]


async def _answer(schema: Schema, endpoint: Endpoint, request: Request) -> Response:
    request.state.route = endpoint.path
    caller = await identify(request)
    caller.require(rule_of(endpoint.field)["scope"])
    if endpoint.has_body:
        body = await read_json(request)
    else:
        body, _ = {}, await read_body(request)
    extras = body.pop("with", None) or {}
    if not isinstance(extras, dict):
        raise BadInputError("with: give an object that maps each field to its arguments")
    arguments = endpoint.arguments(request.path_params, request.query_params, body)
    fields = [f for text in request.query_params.getlist("fields") for f in text.split(",") if f]
    if is_open_to_writers(endpoint.field) and not caller.may(Scope.READ):
        shown = shown_fields(endpoint.field, arguments)
        if any(path.partition(".")[0] not in shown for path in [*fields, *extras]):
            caller.require(Scope.READ)
        fields = fields or list(shown)
    document, variables = write_document(endpoint, arguments, fields, extras)

    context = Context(state_of(request).runtime, caller)
    result = await while_connected(request, schema.execute(document, variables, context))
    if result.errors:
        raise _as_error(result.errors[0])
    value = (result.data or {})[endpoint.name]
    if value is None:
        raise NotFoundError(f"{', '.join(endpoint.path_arguments) or 'it'}: nothing was found")
    if endpoint.status == 204:
        return Response(status_code=204)
    content = encode_json(value)
    if endpoint.operation == "mutation":
        return Response(content, endpoint.status, media_type="application/json")
    return tagged(request, content)


def _as_error(error: GraphQLError) -> HopscopeError:
    is_about_a_variable = error.path is None and error.nodes
    if isinstance(error.original_error, HopscopeError) and not is_about_a_variable:
        return error.original_error
    if (error.extensions or {}).get("code") == "BAD_INPUT":
        return BadInputError(re.sub(r"Variable '\$", "Argument '", error.message))
    return HopscopeError(error.message)
