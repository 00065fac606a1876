"""Refuses a GraphQL operation that is too deep or too wide, and finds its cost, before it runs."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from graphql import (
    DocumentNode,
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    GraphQLSchema,
    InlineFragmentNode,
    OperationDefinitionNode,
    SelectionSetNode,
    get_named_type,
    value_from_ast_untyped,
)

from server.settings import Settings
from server.web.descriptions import definition_of


class Demand(NamedTuple):
    cost: int
    """That of the costliest operation in the document."""
    introspects: bool


def check_budget(
    schema: GraphQLSchema, document: DocumentNode, variables: Mapping[str, Any], limits: Settings
) -> Demand:
    """This comes before validation, which can be slow, so it must bear with invalid documents."""
    tally, cost = _Tally(schema, document, limits), 0
    for node in document.definitions:
        if isinstance(node, OperationDefinitionNode):
            defaults = {
                variable.variable.name.value: value_from_ast_untyped(variable.default_value)
                for variable in node.variable_definitions or ()
                if variable.default_value
            }
            tally.variables = defaults | dict(variables)
            cost = max(
                cost, tally.cost(node.selection_set, schema.get_root_type(node.operation), 1)
            )
    for fragment in tally.fragments.keys() - tally.spread:
        tally.cost(tally.fragments[fragment].selection_set, None, 1)
    return Demand(cost, tally.introspects)


class _Tally:
    def __init__(self, schema: GraphQLSchema, document: DocumentNode, limits: Settings) -> None:
        self.schema = schema
        self.limits = limits
        self.fragments = {
            node.name.value: node
            for node in document.definitions
            if isinstance(node, FragmentDefinitionNode)
        }
        self.variables: dict[str, Any] = {}
        self.spread: set[str] = set()
        self.open: set[str] = set()
        self.fields = self.aliases = 0
        self.introspects = False

    def cost(self, selections: SelectionSetNode | None, parent: Any, depth: int) -> int:
        total = 0
        for node in selections.selections if selections else ():
            self.fields += 1
            self.limits.check("max_query_fields", self.fields, "the query's fields", "ask for less")
            if isinstance(node, FieldNode):
                total += self._field(node, parent, depth)
            elif isinstance(node, InlineFragmentNode):
                total += self._fragment(node, parent, depth)
            elif isinstance(node, FragmentSpreadNode):
                name = node.name.value
                if name in self.fragments and name not in self.open:
                    self.spread.add(name)
                    self.open.add(name)
                    total += self._fragment(self.fragments[name], parent, depth)
                    self.open.remove(name)
        return total

    def _fragment(
        self, node: InlineFragmentNode | FragmentDefinitionNode, parent: Any, depth: int
    ) -> int:
        if node.type_condition:
            parent = self.schema.get_type(node.type_condition.name.value)
        return self.cost(node.selection_set, parent, depth)

    def _field(self, node: FieldNode, parent: Any, depth: int) -> int:
        self.aliases += node.alias is not None
        self.limits.check("max_query_aliases", self.aliases, "the query's aliases", "use fewer")
        field = getattr(parent, "fields", {}).get(node.name.value)
        if field is None or definition_of(field) is None:
            # Introspection, which is deep by nature and has a depth rule of its own.
            self.introspects |= node.name.value in ("__schema", "__type")
            return self.cost(node.selection_set, None, depth)
        self.limits.check("max_query_depth", depth, "the query's depth", "nest fewer fields")
        definition = definition_of(field)
        for path, limit in definition.metadata.get("longest", {}).items():
            if isinstance(items := self._argument(node, *path.split(".")), list):
                self.limits.check(limit, len(items), path, "send fewer")
        own = int(definition.metadata.get("cost", definition.base_resolver is not None))
        inner = self.cost(node.selection_set, get_named_type(field.type), depth + 1)
        return own + self._rows(node, field) * inner

    def _rows(self, node: FieldNode, field: Any) -> int:
        if "first" not in getattr(field, "args", ()):
            return 1
        for rows in (self._argument(node, "first"), field.args["first"].default_value):
            if isinstance(rows, int | float):
                return int(min(max(rows, 1), self.limits.max_page_size))
        return 1

    def _argument(self, node: FieldNode, name: str, *within: str) -> Any:
        """As it was sent, unchecked. None if it was not."""
        sent = next((it.value for it in node.arguments or () if it.name.value == name), None)
        value = sent and value_from_ast_untyped(sent, self.variables)
        for step in within:
            value = value.get(step) if isinstance(value, dict) else None
        return value
