"""Completes long lists of plain objects a column at a time, and those of a cached result only once.

GraphQL's own executor spends several microseconds on each field of each object, which for a
drawing of thousands of nodes is more than the layout took. So a result may hold pieces of
finished JSON, and must be sent through `encode_json`.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice
from operator import attrgetter
from typing import Any

import msgspec
from graphql import (
    GraphQLList,
    GraphQLNonNull,
    GraphQLObjectType,
    get_named_type,
    is_leaf_type,
)
from strawberry.schema.schema import StrawberryGraphQLCoreExecutionContext

from server.errors import HopscopeError
from server.web.descriptions import definition_of
from server.web.requests import encode_json

log = logging.getLogger(__name__)

_Shape = tuple[object, ...]


@contextmanager
def _or_the_general_way(details: Any) -> Iterator[None]:
    """GraphQL's own executor meets a fault in the data too, and reports it with its path."""
    try:
        yield
    except HopscopeError:
        pass
    except Exception:
        log.warning("%s was not completed in bulk", details[0].node.name.value, exc_info=True)


class BulkExecutor(StrawberryGraphQLCoreExecutionContext):
    def execute_field(
        self, parent_type: Any, source: Any, details: Any, path: Any, position: Any
    ) -> Any:
        cache = self.context_value.runtime.cache
        if source is not None and cache.holds(source):
            with _or_the_general_way(details):
                if shape := self._shape(parent_type, details):
                    form = parent_type.name, shape
                    encode = partial(self._encode, parent_type, details, source)
                    return msgspec.Raw(cache.encoded(source, form, encode))
        return super().execute_field(parent_type, source, details, path, position)

    def complete_list_value(
        self, return_type: Any, details: Any, info: Any, path: Any, result: Any, position: Any
    ) -> Any:
        if isinstance(result, list | tuple) and self._below(return_type, details) is not None:
            with _or_the_general_way(details):
                return self._column(return_type.of_type, details, list(result))
        return super().complete_list_value(return_type, details, info, path, result, position)

    def _shape(self, parent: Any, details: Any) -> _Shape | None:
        """What a field selects, if that is attributes all the way, with no resolver to call."""
        if (name := details[0].node.name.value) == "__typename":
            return (name,)
        field = parent.fields[name]
        definition = definition_of(field)
        if not (definition and definition.is_basic_field):
            return None
        below = self._below(field.type, details)
        return None if below is None else (name, *below)

    def _below(self, kind: Any, details: Any) -> _Shape | None:
        named = get_named_type(kind)
        if not isinstance(named, GraphQLObjectType):
            return () if is_leaf_type(named) else None
        selected = self.collect_subfields(named, details)[0]
        shapes = [self._shape(named, inner) for inner in selected.values()]
        return None if None in shapes else tuple(zip(selected, shapes, strict=True))

    def _encode(self, parent: Any, details: Any, source: Any) -> bytes:
        return encode_json(self._attribute(parent, details, [source])[0])

    def _attribute(self, parent: Any, details: Any, sources: list[Any]) -> list[Any]:
        if (name := details[0].node.name.value) == "__typename":
            return [parent.name] * len(sources)
        field = parent.fields[name]
        attribute = attrgetter(definition_of(field).python_name)
        return self._column(field.type, details, list(map(attribute, sources)))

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
        columns = [self._attribute(kind, inner, values) for inner in selected.values()]
        return [dict(zip(selected, row, strict=True)) for row in zip(*columns, strict=True)]
