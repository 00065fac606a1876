"""Builds the arguments of root fields from what GraphQL has checked.

Strawberry works out each field's type again for every object, which for an inline graph of
thousands of nodes holds up the event loop for seconds. Here that is done once for each type.
"""

from collections.abc import Callable
from dataclasses import MISSING
from functools import cache
from typing import Any

import strawberry
from graphql import GraphQLField, GraphQLInputObjectType, get_named_type
from strawberry.types.base import StrawberryMaybe, StrawberryOptional

from server.errors import BadInputError
from server.web.descriptions import definition_of

_Convert = Callable[[Any], Any]
_LARGE = 500


def is_large(variables: object) -> bool:
    pending, size = [variables], 0
    while pending and size < _LARGE:
        value = pending.pop()
        if isinstance(value, dict | list) and (size := size + len(value)) < _LARGE:
            pending += value.values() if isinstance(value, dict) else value
    return size >= _LARGE


def direct_resolver(field: GraphQLField) -> Callable[..., Any]:
    definition = definition_of(field)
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
