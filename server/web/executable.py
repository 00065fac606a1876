"""Builds the executable GraphQL schema, which both APIs and the command line run."""

import logging
import re
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import islice
from typing import Any

import strawberry
from graphql import (
    DocumentNode,
    GraphQLError,
    GraphQLInputObjectType,
    GraphQLSchema,
    NameNode,
    OperationDefinitionNode,
    OperationType,
    SelectionSetNode,
    Undefined,
    parse,
    specified_rules,
)
from graphql.utilities import get_operation_ast
from strawberry.extensions import SchemaExtension
from strawberry.schema.config import StrawberryConfig
from strawberry.schema.schema import validate_document
from strawberry.tools import create_type

from server.discovery import modules_of
from server.errors import HopscopeError, TooLargeError
from server.schema.context import Context
from server.schema.roots import Root
from server.schema.scalars import SCALARS
from server.web.budget import check_budget
from server.web.bulk import BulkExecutor
from server.web.descriptions import definition_of, describe
from server.web.inputs import direct_resolver

log = logging.getLogger(__name__)

_ROOTS = {
    "query": "Reads data and computes layouts. Geometry follows SVG: x grows to the right and y "
    "downwards. Angles are radians, clockwise from twelve o'clock. Time ranges include `since` "
    "and exclude `until`.",
    "mutation": "Changes what is stored. Files are imported over REST.",
    "subscription": "Live updates, over a WebSocket.",
}
_LONGEST_REMEMBERED = 20_000
_LONGEST_MESSAGE = 1_000
_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"?|#.*|[\w.+-]+|[^\s,]')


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


class _Admission(SchemaExtension):
    """Parses within the limits, and gives a query the runtime that is meant for queries."""

    def on_parse(self) -> Iterator[None]:
        try:
            self._admit()
        except RecursionError:
            self._refuse(TooLargeError("the query is nested too deeply; flatten it"))
        except (GraphQLError, HopscopeError) as error:
            self._refuse(error)
        yield

    def _admit(self) -> None:
        execution = self.execution_context
        context: Context = execution.context
        if context.admit:
            context.admit()
        limits, text = context.runtime.settings, execution.query or ""
        short = len(text) <= _LONGEST_REMEMBERED
        document = (_parse_once if short else _parse)(text, limits.max_query_tokens)
        check_budget(execution.schema._schema, document, execution.variables or {}, limits)
        execution.graphql_document = document
        if short and _is_valid(text, limits.max_query_tokens):
            execution.pre_execution_errors = []
        operation = get_operation_ast(document, execution.operation_name)
        if operation and operation.operation is OperationType.QUERY:
            execution.context = Context(context.runtime.for_one_query(), context.caller)

    def _refuse(self, error: Exception) -> None:
        """Report it as a failed validation of an empty operation. A socket drops what is raised."""
        execution = self.execution_context
        empty = OperationDefinitionNode(
            operation=OperationType(next(iter(execution.allowed_operations)).value),
            name=NameNode(value=execution.operation_name or "refused"),
            selection_set=SelectionSetNode(selections=()),
        )
        execution.graphql_document = DocumentNode(definitions=(empty,))
        execution.pre_execution_errors = [
            error
            if isinstance(error, GraphQLError)
            else GraphQLError(str(error), original_error=error)
        ]


def _parse(text: str, max_tokens: int) -> DocumentNode:
    too_long = TooLargeError(
        f"the query has more than {max_tokens:,} tokens (HOPSCOPE_MAX_QUERY_TOKENS); "
        "send large inputs as variables"
    )
    # The parser would find the same, twenty times as slowly.
    if next(islice(_TOKEN.finditer(text), max_tokens, None), None):
        raise too_long
    try:
        return parse(text, max_tokens=max_tokens)
    except GraphQLError as error:
        if "Parsing aborted" not in error.message:
            raise
        raise (too_long if "tokens" in error.message else RecursionError()) from None


_parse_once = lru_cache(maxsize=128)(_parse)


@lru_cache(maxsize=128)
def _is_valid(text: str, max_tokens: int) -> bool:
    return not validate_document(
        build_schema().core, _parse_once(text, max_tokens), specified_rules
    )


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
        extensions=[_Admission],
        execution_context_class=BulkExecutor,
        config=StrawberryConfig(scalar_map=SCALARS),
    )
    describe(schema.core)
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
