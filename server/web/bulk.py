"""Completes long lists of plain objects a column at a time.

GraphQL's own executor spends several microseconds on each field of each object, which for a
drawing of thousands of nodes is more than the layout took.
"""

from itertools import chain, islice
from operator import attrgetter
from typing import Any

from graphql import (
    GraphQLList,
    GraphQLNonNull,
    GraphQLObjectType,
    get_named_type,
    is_leaf_type,
)
from strawberry.schema.schema import StrawberryGraphQLCoreExecutionContext

from server.web.descriptions import definition_of


class BulkExecutor(StrawberryGraphQLCoreExecutionContext):
    def complete_list_value(
        self, return_type: Any, details: Any, info: Any, path: Any, result: Any, position: Any
    ) -> Any:
        if isinstance(result, list | tuple) and self._is_plain(return_type, details):
            try:
                return self._column(return_type.of_type, details, list(result))
            except Exception:
                pass  # the general way meets the same fault, and reports it with its path
        return super().complete_list_value(return_type, details, info, path, result, position)

    def _is_plain(self, kind: Any, details: Any) -> bool:
        """Whether everything selected below is an attribute, with no resolver to call."""
        named = get_named_type(kind)
        if not isinstance(named, GraphQLObjectType):
            return is_leaf_type(named)
        for inner in self.collect_subfields(named, details)[0].values():
            if (name := inner[0].node.name.value) != "__typename":
                field = named.fields[name]
                definition = definition_of(field)
                if not (definition and definition.is_basic_field):
                    return False
                if not self._is_plain(field.type, inner):
                    return False
        return True

    def _column(self, kind: Any, details: Any, values: list[Any]) -> list[Any]:
        present = [value for value in values if value is not None]
        if isinstance(kind, GraphQLNonNull):
            if len(present) < len(values):
                raise ValueError("null in a non-null field")
            kind = kind.of_type
        done = self._complete(kind, details, present)
        if len(present) == len(values):
            return done
        rest = iter(done)
        return [None if value is None else next(rest) for value in values]

    def _complete(self, kind: Any, details: Any, values: list[Any]) -> list[Any]:
        if isinstance(kind, GraphQLList):
            items = iter(self._column(kind.of_type, details, list(chain.from_iterable(values))))
            return [list(islice(items, len(value))) for value in values]
        if not isinstance(kind, GraphQLObjectType):
            return list(map(kind.coerce_output_value, values))
        selected = self.collect_subfields(kind, details)[0]
        if not selected:
            return [{} for _ in values]
        columns = []
        for inner in selected.values():
            if (name := inner[0].node.name.value) == "__typename":
                columns.append([kind.name] * len(values))
                continue
            field = kind.fields[name]
            attribute = attrgetter(definition_of(field).python_name)
            columns.append(self._column(field.type, inner, list(map(attribute, values))))
        return [dict(zip(selected, row, strict=True)) for row in zip(*columns, strict=True)]
