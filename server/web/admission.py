"""Admits each GraphQL operation: its rate, its size and cost, and the runtime that it gets."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, islice

from graphql import (
    DocumentNode,
    GraphQLError,
    NameNode,
    OperationDefinitionNode,
    OperationType,
    SelectionSetNode,
    parse,
)
from graphql.utilities import get_operation_ast
from strawberry.extensions import SchemaExtension

from server.errors import HopscopeError, TooLargeError
from server.schema.core.context import Allowance, Context
from server.web.budget import check_budget
from server.web.descriptions import core_of, described
from server.web.recent import Recent

_REMEMBERED_BYTES = 32 << 20
_TOKEN_BYTES = 600
"""About what a token takes in a parsed document."""
_DEEPEST_BRACKETS = 100
"""Far more than any query needs, and little enough for the parser's recursion."""
_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"?|#.*|[\w.+-]+|[^\s,]')
_NESTING = {"{": 1, "[": 1, "}": -1, "]": -1}


@dataclass
class _Parsed:
    document: DocumentNode
    tokens: int
    is_valid: bool = False
    """It has passed validation, which need not be repeated."""


_remembered: Recent[_Parsed] = Recent(_REMEMBERED_BYTES)


class Admission(SchemaExtension):
    _parsed: _Parsed | None = None

    def on_operation(self) -> Iterator[None]:
        execution = self.execution_context
        try:
            self._admit()
        except GraphQLError as error:
            self._refuse(error)
        except HopscopeError as error:
            self._refuse(GraphQLError(str(error), original_error=error))
        if execution.context.runtime.is_for_one_query:
            with execution.context.runtime.executor.governing_threads():
                yield
        else:
            yield

    def on_validate(self) -> Iterator[None]:
        yield
        if self._parsed and self.execution_context.pre_execution_errors == []:
            self._parsed.is_valid = True

    def _admit(self) -> None:
        execution = self.execution_context
        context: Context = execution.context
        if context.admit:
            context.admit()
        schema, limits = core_of(execution.schema), context.runtime.settings
        text, allowance = execution.query or "", context.allowance or Allowance()
        try:
            parsed = _parse(
                text, limits.max_query_tokens - allowance.tokens, limits.max_query_tokens
            )
            allowance.tokens += parsed.tokens
            demand = check_budget(schema, parsed.document, execution.variables or {}, limits)
        except RecursionError:
            raise _too_deep() from None
        cost = allowance.cost + demand.cost
        what = "the batch's cost" if allowance.cost else "the query's cost"
        limits.check("max_query_cost", cost, what, "split it into several")
        allowance.cost = cost
        if demand.introspects:
            described(schema)
        self._parsed, execution.graphql_document = parsed, parsed.document
        if parsed.is_valid:
            execution.pre_execution_errors = []
        operation = get_operation_ast(parsed.document, execution.operation_name)
        if operation and operation.operation is OperationType.QUERY:
            runtime = context.runtime.for_one_query(allowance.executor)
            allowance.executor, execution.context = (
                runtime.executor,
                Context(runtime, context.caller),
            )

    def _refuse(self, error: GraphQLError) -> None:
        """As a failed validation, of a document with nothing to run in place of the client's."""
        execution = self.execution_context
        name = NameNode(value=execution.operation_name) if execution.operation_name else None
        allowed = OperationType(next(iter(execution.allowed_operations)).value)
        nothing = OperationDefinitionNode(
            operation=allowed, name=name, selection_set=SelectionSetNode(selections=())
        )
        execution.graphql_document = DocumentNode(definitions=(nothing,))
        execution.pre_execution_errors = [error]


def _parse(text: str, allowed: int, limit: int) -> _Parsed:
    if (parsed := _remembered.get(text)) and parsed.tokens <= allowed:
        return parsed
    # The parser would find the same, twenty times as slowly.
    tokens = [match[0] for match in islice(_TOKEN.finditer(text), allowed + 1)]
    if len(tokens) > allowed:
        raise TooLargeError(
            f"the request has more than {limit:,} tokens (HOPSCOPE_MAX_QUERY_TOKENS); "
            "send large inputs as variables"
        )
    if max(accumulate(_NESTING.get(token, 0) for token in tokens), default=0) > _DEEPEST_BRACKETS:
        raise _too_deep()
    parsed = _Parsed(parse(text, max_tokens=allowed), len(tokens))
    _remembered.keep(text, parsed, 2 * len(text) + _TOKEN_BYTES * len(tokens))
    return parsed


def _too_deep() -> TooLargeError:
    return TooLargeError("the query is nested too deeply; flatten it")
