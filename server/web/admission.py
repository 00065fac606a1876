"""Parses an operation within the limits, and remembers the usual ones."""

import re
from functools import lru_cache
from itertools import islice

from graphql import DocumentNode, GraphQLError, GraphQLSchema, OperationType, parse, specified_rules
from graphql.utilities import get_operation_ast
from strawberry.schema.schema import validate_document
from strawberry.types import ExecutionContext

from server.errors import TooLargeError
from server.schema.core.context import Context
from server.web.budget import check_budget
from server.web.descriptions import described

_LONGEST_REMEMBERED = 20_000
_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"?|#.*|[\w.+-]+|[^\s,]')


def admit(execution: ExecutionContext) -> None:
    """Set the document, and give a query the runtime that is meant for queries."""
    context: Context = execution.context
    if context.admit:
        context.admit()
    schema, limits, text = execution.schema._schema, context.runtime.settings, execution.query or ""
    short = len(text) <= _LONGEST_REMEMBERED
    try:
        document = (_parse_once if short else _parse)(text, limits.max_query_tokens)
        check_budget(schema, document, execution.variables or {}, limits)
        if short and _is_valid(schema, text, limits.max_query_tokens):
            execution.pre_execution_errors = []
    except RecursionError:
        raise TooLargeError("the query is nested too deeply; flatten it") from None
    execution.graphql_document = document
    if "description" in text and "__" in text:  # introspection
        described(schema)
    operation = get_operation_ast(document, execution.operation_name)
    if operation and operation.operation is OperationType.QUERY:
        execution.context = Context(context.runtime.for_one_query(), context.caller)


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
def _is_valid(schema: GraphQLSchema, text: str, max_tokens: int) -> bool:
    return not validate_document(schema, _parse_once(text, max_tokens), specified_rules)
