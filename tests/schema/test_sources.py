"""Each API type is held together with the results of services that are served as it.

A resolver returns a service's result under a `cast`, which mypy takes on trust. Here each cast is
followed through all the fields below it, so that a renamed or retyped field of a result fails this
test and not a client's query.
"""

import inspect
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from enum import Enum
from typing import Any, Literal, get_args, get_origin, get_type_hints

import numpy as np
import pytest
import strawberry
from graphql import GraphQLObjectType
from strawberry.parent import StrawberryParent

from server.discovery import modules_of
from server.engine.anycast import countries, octopus
from server.web.descriptions import definition_of
from server.web.executable import build_schema
from tests.schema.casts import (
    UnknownTypeError,
    alternatives,
    attribute_type,
    casts_in,
    is_optional,
)

MODULES = [*modules_of("server.resolvers"), *modules_of("server.schema")]
# The sources of types whose services return one of several, as `Any`.
BEHIND_ANY = {
    "OctopusMap": octopus.OctopusMap,
    "OctopusFrame": octopus.OctopusFrame,
    "CountryMap": countries.CountryMap,
    "CountryFrame": countries.CountryFrame,
}
SERVED_AS = {
    int: (int, np.integer),
    float: (float, int, np.number),
    str: (str, int),  # ids may be numbers
    bool: (bool, np.bool_),
    datetime: (datetime,),
}


def is_api_type(kind):
    return hasattr(getattr(kind, "__strawberry_definition__", None), "fields")


def holds_api_type(kind):
    return is_api_type(kind) or any(map(holds_api_type, get_args(kind)))


class Pairing:
    def __init__(self):
        self.faults, self.sources = [], {}

    def check(self, place, served, source):
        for own in alternatives(source):
            kind = alternatives(served)[0]
            if own is not Any:
                self.check_one(place, kind, own)
            elif is_api_type(kind) and kind.__name__ in BEHIND_ANY:
                self.check_one(place, kind, BEHIND_ANY[kind.__name__])
            elif holds_api_type(kind):
                self.faults.append(f"{place}: annotate its source, or name it in BEHIND_ANY")

    def check_one(self, place, served, source):
        if get_origin(source) is Literal:
            source = type(get_args(source)[0])
        cls = get_origin(source) or source
        if get_origin(served) is list:
            if not issubclass(cls, Iterable) or issubclass(cls, str | Mapping):
                self.faults.append(f"{place}: {source} is no list")
            elif cls is not np.ndarray:
                for item in (it for it in get_args(source) if it is not ...):
                    self.check_member(f"{place}[]", get_args(served)[0], item)
        elif is_api_type(served):
            if source not in self.sources.setdefault(served, set()):
                self.sources[served].add(source)
                self.check_fields(served, source)
        elif isinstance(served, type) and issubclass(served, Enum):
            if cls is not served:
                self.faults.append(f"{place}: {source} is no {served.__name__}")
        elif served in SERVED_AS and not issubclass(cls, SERVED_AS[served]):
            self.faults.append(f"{place}: {source} is no {served.__name__}")

    def check_member(self, place, served, source):
        if is_optional(source) and not is_optional(served):
            self.faults.append(f"{place}: it may be None")
        self.check(place, served, source)

    def check_fields(self, served, source):
        hints, cls = get_type_hints(served), get_origin(source) or source
        for field in served.__strawberry_definition__.fields:
            place = f"{served.__name__}.{field.python_name}"
            if field.base_resolver:
                parent = parent_of(field.base_resolver.wrapped_func)
                if parent and not issubclass(cls, parent):
                    self.faults.append(f"{place}: its Parent is not {source}")
                continue
            try:
                own = attribute_type(source, field.python_name)
            except AttributeError:
                self.faults.append(f"{place}: {source} lacks it")
            else:
                self.check_member(place, hints[field.python_name], own)


def parent_of(resolver):
    for hint in get_type_hints(
        getattr(resolver, "__func__", resolver), include_extras=True
    ).values():
        if any(isinstance(mark, StrawberryParent) for mark in getattr(hint, "__metadata__", ())):
            kinds = tuple(get_origin(kind) or kind for kind in alternatives(hint))
            return None if any(getattr(it, "_is_protocol", it is Any) for it in kinds) else kinds
    return None


@pytest.fixture(scope="module")
def pairing():
    pairing = Pairing()
    for module in MODULES:
        for line, served, find_source in casts_in(module):
            place = f"{module.__name__}:{line}"
            try:
                if holds_api_type(served):
                    pairing.check(place, served, find_source())
            except UnknownTypeError as error:
                pairing.faults.append(f"{place}: give `{error}` a name with an annotation")
    return pairing


def test_each_result_has_the_fields_of_the_type_that_it_is_served_as(pairing):
    assert pairing.faults == []


def test_each_type_has_a_source_or_is_built_by_its_constructor(pairing):
    schema, code = build_schema().core, "".join(map(inspect.getsource, MODULES))
    roots = schema.query_type, schema.mutation_type, schema.subscription_type
    types = [
        definition_of(kind).origin
        for kind in schema.type_map.values()
        if isinstance(kind, GraphQLObjectType) and definition_of(kind) and kind not in roots
    ]
    unpaired = [kind.__name__ for kind in types if kind not in pairing.sources]
    assert [name for name in unpaired if not re.search(rf"(?<!class )\b{name}\(", code)] == []


def test_a_renamed_or_retyped_field_is_noticed():
    @strawberry.type
    class Inner:
        count: int

    @strawberry.type
    class Outer:
        name: str
        time: datetime
        parts: list[Inner]

    @dataclass
    class Part:
        count: float

    @dataclass
    class Whole:
        title: str
        time: datetime | None
        parts: tuple[Part, ...]

    pairing = Pairing()
    pairing.check("here", Outer, Whole)
    assert [fault.split(":")[0] for fault in pairing.faults] == [
        "Outer.name",
        "Outer.time",
        "Inner.count",
    ]
