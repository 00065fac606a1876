"""Where each argument of a root field travels in a REST request."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import Any

from graphql import (
    GraphQLEnumType,
    GraphQLField,
    GraphQLInputObjectType,
    GraphQLList,
    GraphQLObjectType,
    GraphQLSchema,
    Undefined,
    get_named_type,
    get_nullable_type,
)
from starlette.datastructures import QueryParams

from server.errors import BadInputError

PREFIX = "/api/v1"


def rule_of(field: GraphQLField) -> Mapping[str, Any]:
    """What the field was declared with: its route, scope and cost."""
    rule: Mapping[str, Any] = field.extensions["strawberry-definition"].metadata
    return rule


def default_of(element: Any) -> Any:
    """The default of an argument or an input's field as JSON has it, if it is a plain value."""
    value, kind = element.default_value, get_nullable_type(element.type)
    if isinstance(kind, GraphQLEnumType) and value is not Undefined:
        return value.name if isinstance(value, Enum) else kind.serialize(value)
    return value if isinstance(value, bool | int | float | str) else Undefined


@dataclass(frozen=True)
class Parameter:
    """A query parameter: an argument, or a field of an input that is one.

    A field whose name would mislead outside its input declares another as the metadata `parameter`.
    Its own name still works, and is deprecated.
    """

    place: tuple[str, ...]
    element: Any
    replaced_by: str | None = None

    @property
    def description(self) -> str | None:
        return f"Use `{self.replaced_by}`." if self.replaced_by else self.element.description


@dataclass(frozen=True)
class Endpoint:
    operation: str
    name: str
    field: GraphQLField
    method: str
    path: str

    @property
    def status(self) -> int:
        return int(rule_of(self.field).get("status", 200))

    @property
    def has_body(self) -> bool:
        return self.method not in ("GET", "DELETE")

    @property
    def has_fields(self) -> bool:
        return isinstance(get_named_type(self.field.type), GraphQLObjectType)

    @cached_property
    def path_arguments(self) -> list[str]:
        return re.findall(r"\{(\w+)", self.path)

    @cached_property
    def body_arguments(self) -> dict[str, Any]:
        """Empty when the body is the argument `input` itself."""
        if not self.has_body or "input" in self.field.args:
            return {}
        return {name: a for name, a in self.field.args.items() if name not in self.path_arguments}

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        elsewhere = {*self.path_arguments, *self.body_arguments, "input"}
        found: dict[str, Parameter] = {}
        for name, argument in self.field.args.items():
            for leaf in () if name in elsewhere else _leaves((name,), argument):
                short = leaf.place[-1]
                plain = len(leaf.place) > 1 and rule_of(leaf.element).get("parameter")
                if plain:
                    found[plain] = leaf
                own = ".".join(leaf.place) if short in found else short
                found[own] = replace(leaf, replaced_by=plain) if plain else leaf
        return found

    @property
    def _query_names(self) -> list[str]:
        current = [name for name, it in self.parameters.items() if not it.replaced_by]
        return [*current, *["fields"] * self.has_fields]

    def _hint(self, name: str) -> str:
        """For a name that the route does know, but in another place."""
        if name in self.body_arguments:
            return ". Send it in the JSON body"
        if name in self._query_names:
            return ". Send it as a query parameter"
        return ". The answer is always JSON" if name == "format" else ""

    def arguments(
        self, path: Mapping[str, str], query: QueryParams, body: dict[str, Any]
    ) -> dict[str, Any]:
        values: dict[str, Any] = {"input": body} if "input" in self.field.args else dict(body)
        if "input" not in values and (unknown := body.keys() - self.body_arguments.keys()):
            name = min(unknown)
            raise _unknown(
                name, [*self.body_arguments, *["with"] * self.has_fields], self._hint(name)
            )
        for name in self.path_arguments:
            values[name] = _typed(name, self.field.args[name].type, [path[name]])
        for name in query.keys() - {"fields"}:
            if name not in self.parameters:
                raise _unknown(name, self._query_names, self._hint(name))
            parameter, holder = self.parameters[name], values
            if parameter.replaced_by in query:
                raise BadInputError(f"{name}: an older name of {parameter.replaced_by}; give one")
            value = _typed(name, parameter.element.type, query.getlist(name))
            if value == default_of(parameter.element):
                continue  # or it would bring the input that holds it into being, half filled
            for step in parameter.place[:-1]:
                holder = holder.setdefault(step, {})
            holder[parameter.place[-1]] = value
        return values


def endpoints(schema: GraphQLSchema) -> list[Endpoint]:
    """Fixed paths come first, so that `{id}` does not swallow them."""
    found = []
    for operation, root in (("query", schema.query_type), ("mutation", schema.mutation_type)):
        for name, field in root.fields.items() if root else ():
            if route := rule_of(field)["rest"]:
                method, path = route.split()
                found.append(Endpoint(operation, name, field, method, PREFIX + path))
    return sorted(found, key=lambda endpoint: (endpoint.path.replace("{", "~"), endpoint.method))


def _leaves(place: tuple[str, ...], element: Any) -> Iterator[Parameter]:
    kind = get_nullable_type(element.type)
    if isinstance(kind, GraphQLInputObjectType):
        for name, field in kind.fields.items():
            yield from _leaves((*place, name), field)
    elif not isinstance(get_named_type(kind), GraphQLInputObjectType):
        yield Parameter(place, element)


def _unknown(name: str, known: list[str], hint: str) -> BadInputError:
    takes = ", ".join(known) or "nothing"
    return BadInputError(f"{name[:60]}: not known here; this takes {takes}{hint}")


def _typed(name: str, kind: Any, texts: list[str]) -> Any:
    """Read text as the JSON value that its type needs. A list is repeated, or joined by commas."""
    kind = get_nullable_type(kind)
    if isinstance(kind, GraphQLList):
        parts = [part for text in texts for part in text.split(",") if part]
        return [_typed(name, kind.of_type, [part]) for part in parts]
    text = texts[-1]
    try:
        match kind.name:
            case "Int" | "Long":
                return int(text)
            case "Float":
                return float(text)
            case "Boolean":
                return {"true": True, "1": True, "false": False, "0": False}[text.lower()]
            case "DateTime":
                return re.sub(r" (\d\d:?\d\d)$", r"+\1", text) if "T" in text else text
    except (KeyError, ValueError):
        raise BadInputError(f"{name}: {text[:60]!r} is not of the type {kind.name}") from None
    return text
