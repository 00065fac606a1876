"""Writes the GraphQL document that answers a REST request."""

from collections.abc import Iterable, Mapping
from typing import Any

from graphql import GraphQLField, GraphQLObjectType, get_named_type

from server.errors import BadInputError
from server.rest.derived.endpoints import Endpoint, rule_of

Tree = dict[str, "Tree"]
"""Selected fields, each with those selected below it."""


def is_usual(field: GraphQLField) -> bool:
    """Whether a result has this field without being asked: it takes no arguments and is cheap."""
    return not field.args and "cost" not in rule_of(field)


def may_be_cut_short(holder: GraphQLObjectType, field: GraphQLField) -> bool:
    """Whether the field leads back to its holder's type, so that it may give no more than an id."""
    pending, seen = [get_named_type(field.type)], set()
    while pending:
        if (kind := pending.pop()) is holder:
            return True
        if isinstance(kind, GraphQLObjectType) and kind not in seen:
            seen.add(kind)
            pending += [get_named_type(it.type) for it in kind.fields.values() if is_usual(it)]
    return False


def write_document(
    endpoint: Endpoint, arguments: Mapping[str, Any], fields: list[str], extras: Mapping[str, Any]
) -> tuple[str, dict[str, Any]]:
    """The document and its variables.

    `fields` are dotted paths that replace the usual selection. `extras` maps dotted paths to the
    arguments of fields that are wanted as well.
    """
    result = get_named_type(endpoint.field.type)
    tree = {} if fields else _usual(result, ())
    for path in [*fields, *extras]:
        _add(tree, result, path, "with" if path in extras else "fields")
    writer = _Writer(extras)
    body = writer.field(endpoint.name, endpoint.field, tree, arguments, ())
    declared = f"({', '.join(writer.declarations)})" if writer.declarations else ""
    return f"{endpoint.operation}{declared} {{ {body} }}", writer.variables


def _usual(kind: Any, above: tuple[Any, ...]) -> Tree:
    if not isinstance(kind, GraphQLObjectType):
        return {}
    if kind in above:  # it refers to its own kind: name the other and stop
        return {"id" if "id" in kind.fields else "__typename": {}}
    return {
        name: _usual(get_named_type(field.type), (*above, kind))
        for name, field in kind.fields.items()
        if is_usual(field)
    }


def _add(tree: Tree, kind: Any, path: str, argument: str) -> None:
    for name in path.split(".", 20):
        known = getattr(kind, "fields", {})
        if name not in known:
            raise BadInputError(
                f"{argument}: {kind.name} has no {name[:60]!r}; it has {', '.join(known) or 'none'}"
            )
        tree, kind = tree.setdefault(name, {}), get_named_type(known[name].type)
    if not tree:
        tree.update(_usual(kind, ()))


class _Writer:
    def __init__(self, extras: Mapping[str, Any]) -> None:
        self.extras = extras
        self.declarations: list[str] = []
        self.variables: dict[str, Any] = {}

    def field(
        self, name: str, field: Any, tree: Tree, arguments: Any, place: tuple[str, ...]
    ) -> str:
        if not isinstance(arguments, Mapping):
            raise BadInputError(f"with: {'.'.join(place)} needs an object of arguments")
        passed = ", ".join(self._arguments(field, arguments, place))
        fields = getattr(get_named_type(field.type), "fields", {})
        inner = " ".join(
            self.field(child, fields[child], below, self.extras.get(".".join(at), {}), at)
            if child in fields
            else child
            for child, below in tree.items()
            for at in [(*place, child)]
        )
        return name + (f"({passed})" if passed else "") + (f" {{ {inner} }}" if inner else "")

    def _arguments(
        self, field: Any, arguments: Mapping[str, Any], place: tuple[str, ...]
    ) -> Iterable[str]:
        for name, value in arguments.items():
            if name not in field.args:
                raise BadInputError(f"with: {'.'.join(place)} has no argument {name[:60]!r}")
            variable = "_".join((*place, name))
            self.declarations.append(f"${variable}: {field.args[name].type}")
            self.variables[variable] = value
            yield f"{name}: ${variable}"
