"""Builds the executable GraphQL schema, which both APIs and the command line run."""

import logging
from functools import cache
from typing import Any

import strawberry
from graphql import (
    ArgumentNode,
    GraphQLError,
    GraphQLInputObjectType,
    GraphQLSchema,
    Undefined,
    ValueNode,
)
from strawberry.schema.config import StrawberryConfig
from strawberry.tools import create_type

from server.discovery import modules_of
from server.errors import HopscopeError, RateLimitError, SetupError
from server.schema.core.context import Context
from server.schema.core.roots import Root
from server.schema.core.scalars import SCALARS
from server.services.core.access import Caller
from server.services.core.runtime import Runtime
from server.web.admission import Admission
from server.web.bulk import BulkExecutor
from server.web.descriptions import core_of, definition_of
from server.web.inputs import LargeInputs, direct_resolver, takes_lists_of_objects
from server.web.write_only import guard_results

log = logging.getLogger(__name__)

_ROOTS = {
    "query": "Reads data and computes layouts. Geometry follows SVG: x grows to the right and y "
    "downwards. Angles are radians, clockwise from twelve o'clock. Time ranges include `since` "
    "and exclude `until`.",
    "mutation": "Changes what is stored. Files are imported over REST.",
    "subscription": "Live updates, over a WebSocket.",
}
_LONGEST_MESSAGE = 1_000


class Schema(strawberry.Schema):
    @property
    def core(self) -> GraphQLSchema:
        return core_of(self)

    def process_errors(self, errors: list[GraphQLError], execution_context: Any = None) -> None:
        """Give each error its code, and hide those that a client was not meant to see."""
        for error in errors:
            cause: BaseException | None = error
            while isinstance(cause, GraphQLError) and cause.original_error:
                cause = cause.original_error
            if isinstance(cause, HopscopeError):
                code = cause.code
            elif error.path is None or _is_about_an_argument(cause):
                # No resolver had run: the fault is in the document or its variables.
                code = "BAD_INPUT"
            else:
                log.error("a field failed: %s", error.path, exc_info=cause)
                code, error.message = "INTERNAL", "the server failed; its log has the cause"
            if len(error.message) > _LONGEST_MESSAGE:
                half = _LONGEST_MESSAGE // 2
                error.message = f"{error.message[:half]} … {error.message[-half:]}"
            error.extensions = {"code": code}


def _is_about_an_argument(error: BaseException | None) -> bool:
    """GraphQL points its complaint at a value of the document, not at the field."""
    nodes = error.nodes if isinstance(error, GraphQLError) else None
    return any(isinstance(node, ArgumentNode | ValueNode) for node in nodes or ())


@cache
def build_schema() -> Schema:
    roots = [
        value
        for module in modules_of("server.resolvers")
        for value in vars(module).values()
        if isinstance(value, Root)
    ]
    types: dict[str, Any] = {
        operation: create_type(operation.title(), fields, description=description)
        for operation, description in _ROOTS.items()
        if (fields := [root.field for root in roots if root.operation == operation])
    }
    schema = Schema(
        **types,
        extensions=[Admission, LargeInputs],
        execution_context_class=BulkExecutor,
        config=StrawberryConfig(scalar_map=SCALARS),
    )
    _conform(schema.core)
    for root in filter(None, (schema.core.query_type, schema.core.mutation_type)):
        for field in filter(takes_lists_of_objects, root.fields.values()):
            field.resolve = direct_resolver(field)
    guard_results(schema.core)
    return schema


async def check_guards(schema: Schema, runtime: Runtime) -> None:
    """Fail unless operations pass admission and errors pass masking, over HTTP and on sockets.

    Both are hooks that Strawberry calls, and a new version of it could stop calling them.
    """

    def refuse() -> None:
        raise RateLimitError("refused")

    def context() -> Context:
        return Context(runtime, Caller(), admit=refuse)

    results: list[Any] = [await schema.execute("{ __typename }", context_value=context())]
    for begin in (schema.stream, schema.subscribe):
        results += [result async for result in await begin("{ __typename }", None, context())]
    codes = [[error.extensions for error in result.errors or ()] for result in results]
    if codes != 3 * [[{"code": RateLimitError.code}]]:
        raise SetupError(
            "the installed strawberry-graphql does not apply Hopscope's limits to queries; "
            "install the version in constraints.txt"
        )


def _conform(schema: GraphQLSchema) -> None:
    """Correct two things that Strawberry hands on to GraphQL's own schema."""
    for named in schema.type_map.values():
        if isinstance(named, GraphQLInputObjectType):
            named.is_one_of = definition_of(named).is_one_of
        for field in getattr(named, "fields", {}).values():
            for element in (field, *getattr(field, "args", {}).values()):
                # Python's `= None` means "may be absent", which is not a default of null.
                if getattr(element, "default_value", Undefined) is None:
                    element.default_value = Undefined
