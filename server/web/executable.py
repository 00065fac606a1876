"""Builds the executable GraphQL schema, which both APIs and the command line run."""

import asyncio
import logging
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import strawberry
from graphql import (
    GraphQLError,
    GraphQLInputObjectType,
    GraphQLSchema,
    Undefined,
    execute,
)
from strawberry.extensions.runner import SchemaExtensionsRunner
from strawberry.schema.config import StrawberryConfig
from strawberry.tools import create_type
from strawberry.types.execution import ExecutionContext, PreExecutionError
from strawberry.utils.await_maybe import await_maybe

from server.discovery import modules_of
from server.errors import HopscopeError
from server.schema.core.roots import Root
from server.schema.core.scalars import SCALARS
from server.web.admission import admit
from server.web.bulk import BulkExecutor
from server.web.descriptions import definition_of
from server.web.inputs import direct_resolver, is_large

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
        return self._schema

    def process_errors(self, errors: list[GraphQLError], execution_context: Any = None) -> None:
        """Give each error its code, and hide those that a client was not meant to see."""
        for error in errors:
            cause: BaseException | None = error
            while isinstance(cause, GraphQLError) and cause.original_error:
                cause = cause.original_error
            if isinstance(cause, HopscopeError):
                code = cause.code
            elif error.path is None or error.message.startswith("Argument '"):
                # No resolver had run: the fault is in the document or its variables.
                code = "BAD_INPUT"
            else:
                log.error("a field failed: %s", error.path, exc_info=cause)
                code, error.message = "INTERNAL", "the server failed; its log has the cause"
            if len(error.message) > _LONGEST_MESSAGE:
                half = _LONGEST_MESSAGE // 2
                error.message = f"{error.message[:half]} … {error.message[-half:]}"
            error.extensions = {"code": code}

    async def _prepare_operation_async(
        self, context: ExecutionContext, extensions_runner: SchemaExtensionsRunner
    ) -> PreExecutionError | None:
        try:
            admit(context)
        except GraphQLError as error:
            return PreExecutionError(data=None, errors=[error])
        except HopscopeError as error:
            refusal = GraphQLError(str(error), original_error=error)
            return PreExecutionError(data=None, errors=[refusal])
        return await super()._prepare_operation_async(context, extensions_runner)

    def _get_execute_function(self) -> Callable[..., Any]:
        return _execute


async def _execute(*arguments: Any, **options: Any) -> Any:
    """`execute` checks and builds all inputs before it returns, which large ones make slow."""
    start = partial(execute, *arguments, **options)
    large = is_large(options["variable_values"])
    return await await_maybe(await asyncio.to_thread(start) if large else start())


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
        execution_context_class=BulkExecutor,
        config=StrawberryConfig(scalar_map=SCALARS),
    )
    _conform(schema.core)
    for root in filter(None, (schema.core.query_type, schema.core.mutation_type)):
        for field in root.fields.values():
            field.resolve = direct_resolver(field)
    return schema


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
