"""Keeps large inline inputs from holding up the event loop.

GraphQL checks and builds all of an operation's inputs in one go, so that is moved to a thread. And
Strawberry works out each field's type again for every object, which takes seconds for a graph of
thousands of nodes. So root fields that take lists of objects build them here, planned once a type.
"""

import asyncio
import inspect
from collections.abc import AsyncIterator, Callable
from dataclasses import MISSING
from functools import cache
from typing import Any

import strawberry
from graphql import (
    GraphQLField,
    GraphQLInputObjectType,
    GraphQLList,
    execute,
    get_named_type,
    get_nullable_type,
)
from strawberry.extensions import SchemaExtension
from strawberry.types.base import StrawberryMaybe, StrawberryOptional
from strawberry.types.graphql import OperationType

from server.errors import BadInputError
from server.web.bulk import BulkExecutor
from server.web.descriptions import core_of, definition_of

_Convert = Callable[[Any], Any]
_LARGE = 500
"""Values in the variables. Fewer take less time than handing them to a thread."""


class LargeInputs(SchemaExtension):
    async def on_execute(self) -> AsyncIterator[None]:
        execution = self.execution_context
        if execution.operation_type is not OperationType.SUBSCRIPTION and _is_large(
            execution.variables
        ):
            assert execution.graphql_document is not None
            result: Any = await asyncio.to_thread(
                execute,
                core_of(execution.schema),
                execution.graphql_document,
                context_value=execution.context,
                variable_values=execution.variables,
                operation_name=execution.operation_name,
                executor_class=BulkExecutor,
            )
            execution.result = await result if inspect.isawaitable(result) else result
        yield


def _is_large(variables: object) -> bool:
    pending, size = [variables], 0
    while pending and size < _LARGE:
        value = pending.pop()
        if isinstance(value, dict | list) and (size := size + len(value)) < _LARGE:
            pending += value.values() if isinstance(value, dict) else value
    return size >= _LARGE


def takes_lists_of_objects(field: GraphQLField) -> bool:
    pending, seen = [argument.type for argument in field.args.values()], set()
    while pending:
        named = get_named_type(kind := pending.pop())
        if isinstance(named, GraphQLInputObjectType):
            if isinstance(get_nullable_type(kind), GraphQLList):
                return True
            if named not in seen:
                seen.add(named)
                pending += [inner.type for inner in named.fields.values()]
    return False


def direct_resolver(field: GraphQLField) -> Callable[..., Any]:
    """It takes the place of Strawberry's, which is also what applies a field's extensions."""
    definition = definition_of(field)
    if definition.extensions or definition.permission_classes:
        raise TypeError(f"{definition.python_name}: its extensions and permissions would not run")
    arguments = {
        name: (definition_of(argument).python_name, _converter(argument.type))
        for name, argument in field.args.items()
    }

    def resolve(_: None, info: Any, /, **values: Any) -> Any:
        return definition.base_resolver.wrapped_func(
            info=strawberry.Info(info, definition), **_converted(arguments, values)
        )

    return resolve


def _converted(fields: dict[str, tuple[str, _Convert]], values: dict[str, Any]) -> dict[str, Any]:
    return {fields[name][0]: fields[name][1](value) for name, value in values.items()}


def _converter(kind: Any) -> _Convert:
    named = get_named_type(kind)
    if not isinstance(named, GraphQLInputObjectType):
        return lambda value: value

    def convert(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(convert, value))
        return None if value is None else _builder(named)(value)

    return convert


@cache
def _builder(kind: GraphQLInputObjectType) -> _Convert:
    fields, cls = {}, definition_of(kind).origin
    absent: dict[str, Any] = {}
    for name, field in kind.fields.items():
        definition, convert = definition_of(field), _converter(field.type)
        if isinstance(definition.type, StrawberryMaybe):
            convert = _maybe(name, convert, isinstance(definition.type.of_type, StrawberryOptional))
        fields[name] = definition.python_name, convert
        if definition.default_value is MISSING and definition.default_factory is MISSING:
            absent[definition.python_name] = None
    return lambda values: cls(**absent | _converted(fields, values))


def _maybe(name: str, convert: _Convert, nullable: bool) -> _Convert:
    def wrap(value: Any) -> Any:
        if value is None and not nullable:
            raise BadInputError(f"{name}: it cannot be null; give a value or leave it out")
        return strawberry.Some(convert(value))

    return wrap
