"""Keeps a token that may only write from reading through the result of a mutation.

Such a caller gets a result's id, the fields that it sent, and those that the mutation declares as
its `changes`. Any other field is null, or an error if it cannot be null.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from graphql import (
    GraphQLField,
    GraphQLNonNull,
    GraphQLObjectType,
    GraphQLSchema,
    Undefined,
    get_named_type,
    is_leaf_type,
)

from server.errors import ForbiddenError
from server.services.core.access import Scope
from server.web.descriptions import definition_of


@dataclass(frozen=True)
class _Receipt:
    result: Any
    shown: Mapping[str, Any]


def is_open_to_writers(field: GraphQLField) -> bool:
    """Whether a caller who may not read can get an object from this root field."""
    has_fields = isinstance(get_named_type(field.type), GraphQLObjectType)
    return has_fields and definition_of(field).metadata["scope"] not in (Scope.READ, Scope.ADMIN)


def shown_fields(mutation: GraphQLField, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of the result that a writer may see, each with what was sent for it, or True."""
    defaults = {name: argument.default_value for name, argument in mutation.args.items()}
    sent = defaults | dict(arguments) | dict(arguments.get("input") or {})
    sent |= dict.fromkeys(("id", *definition_of(mutation).metadata["changes"]), True)
    result: Any = get_named_type(mutation.type)
    return {
        name: sent[name]
        for name, field in result.fields.items()
        if sent.get(name, Undefined) is not Undefined
        and (sent[name] is not None or not isinstance(field.type, GraphQLNonNull))
        and _leads_nowhere(field)
    }


def _leads_nowhere(field: GraphQLField) -> bool:
    """An object that was sent may be shown, but not one from which others can be reached."""
    kind: Any = get_named_type(field.type)
    return is_leaf_type(kind) or (
        definition_of(field).is_basic_field
        and all(
            definition_of(inner).is_basic_field and is_leaf_type(get_named_type(inner.type))
            for inner in kind.fields.values()
        )
    )


def guard_results(schema: GraphQLSchema) -> None:
    assert schema.mutation_type is not None
    mutations = list(filter(is_open_to_writers, schema.mutation_type.fields.values()))
    for mutation in mutations:
        mutation.resolve = _with_receipt(mutation, mutation.resolve)
    kinds: set[Any] = {get_named_type(mutation.type) for mutation in mutations}
    for kind in kinds:
        for name, field in kind.fields.items():
            field.resolve = _from_receipt(name, field, field.resolve)


def _with_receipt(mutation: GraphQLField, resolve: Any) -> Callable[..., Any]:
    async def receipt(work: Any, shown: Mapping[str, Any]) -> Any:
        result = await work
        if isinstance(result, list):
            return [_Receipt(item, shown) for item in result]
        return None if result is None else _Receipt(result, shown)

    def guarded(source: Any, info: Any, /, **arguments: Any) -> Any:
        work = resolve(source, info, **arguments)
        may_read = info.context.caller.may(Scope.READ)
        return work if may_read else receipt(work, shown_fields(mutation, arguments))

    return guarded


def _from_receipt(name: str, field: GraphQLField, resolve: Any) -> Callable[..., Any]:
    is_leaf = is_leaf_type(get_named_type(field.type))

    def guarded(source: Any, info: Any, /, **arguments: Any) -> Any:
        if not isinstance(source, _Receipt):
            return resolve(source, info, **arguments)
        if name in source.shown:
            # Clearing a field can uncover a value that is derived from other data.
            clears = is_leaf and not source.shown[name]
            return source.shown[name] if clears else resolve(source.result, info, **arguments)
        if isinstance(field.type, GraphQLNonNull):
            raise ForbiddenError(
                f"{name}: the change was made, but to see this needs a token with the scope "
                f"`read`; this one may select {', '.join(source.shown)}"
            )
        return None

    return guarded
