"""Describes the derived routes in OpenAPI, from their GraphQL types."""

import re
from typing import Any

from graphql import (
    GraphQLEnumType,
    GraphQLInputObjectType,
    GraphQLList,
    GraphQLNonNull,
    GraphQLObjectType,
    GraphQLSchema,
    Undefined,
    get_named_type,
    get_nullable_type,
)

from server.rest.derived.documents import is_usual, may_be_cut_short
from server.rest.derived.endpoints import (
    PREFIX,
    Endpoint,
    Parameter,
    default_of,
    endpoints,
    rule_of,
)
from server.web.write_only import is_open_to_writers

Json = dict[str, Any]

_NUMBERS = {"type": "array", "items": {"type": ["number", "null"]}}
_SCALARS: dict[str, Json] = {
    "ID": {"type": "string"},
    "String": {"type": "string"},
    "Boolean": {"type": "boolean"},
    "Int": {"type": "integer", "format": "int32"},
    "Long": {"type": "integer", "format": "int64"},
    "ASN": {"type": "integer", "minimum": 0, "maximum": 2**32 - 1},
    "Float": {"type": "number"},
    "DateTime": {"type": "string", "format": "date-time"},
    "Floats": _NUMBERS,
    "Points": {"type": "array", "items": _NUMBERS},
}
_PROBLEM = {
    "type": "object",
    "description": "An RFC 9457 problem.",
    "required": ["type", "title", "status", "detail", "code"],
    "properties": {
        "type": {"type": "string"},
        "title": {"type": "string"},
        "status": {"type": "integer"},
        "detail": {"type": "string", "description": "What was wrong, and what to do."},
        "code": {"type": "string", "description": "As `extensions.code` in GraphQL."},
    },
}
_FAILURE = {
    "description": "A problem.",
    "content": {"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}},
}
_FIELDS = {
    "name": "fields",
    "in": "query",
    "description": "Dotted paths, joined by commas, to return in place of the usual fields. The "
    "result then lacks all others, even those that its type requires.",
    "schema": {"type": "string"},
}


def add_derived(document: Json, schema: GraphQLSchema) -> Json:
    """Add the derived routes to FastAPI's document, and give every route its problems."""
    describer = _Describer(document.setdefault("components", {}).setdefault("schemas", {}))
    for endpoint in endpoints(schema):
        path = re.sub(r":\w+\}", "}", endpoint.path)
        operation = describer.operation(endpoint)
        document["paths"].setdefault(path, {})[endpoint.method.lower()] = operation
    for operations in document["paths"].values():
        for operation in operations.values():
            operation["responses"].pop("422", None)
            operation["responses"].setdefault("default", _FAILURE)
    for unused in ("HTTPValidationError", "ValidationError"):
        describer.schemas.pop(unused, None)
    describer.schemas["Problem"] = _PROBLEM
    return document


class _Describer:
    def __init__(self, schemas: Json) -> None:
        self.schemas = schemas
        self.defined: set[str] = set()

    def operation(self, endpoint: Endpoint) -> Json:
        field = endpoint.field
        success: Json = {"description": "Done."}
        if endpoint.status != 204:
            kind = GraphQLNonNull(get_nullable_type(field.type))
            result = self.schema(kind, partial=is_open_to_writers(field))
            success = {"description": "The result.", **_json_content(result)}
        operation: Json = {
            "operationId": endpoint.name,
            "summary": (field.description or "").partition(". ")[0].partition("\n")[0].rstrip("."),
            "description": field.description,
            "tags": [endpoint.path.removeprefix(PREFIX).split("/")[1]],
            "security": [{"token": [rule_of(field)["scope"].value]}],
            "parameters": self.parameters(endpoint),
            "responses": {str(endpoint.status): success},
        }
        if endpoint.operation == "query":
            operation["responses"]["304"] = {"description": "It still matches `If-None-Match`."}
        if endpoint.has_body:
            operation["requestBody"] = _json_content(self.body(endpoint))
        return operation

    def parameters(self, endpoint: Endpoint) -> list[Json]:
        arguments = endpoint.field.args
        places = [
            (name, "path", Parameter((name,), arguments[name])) for name in endpoint.path_arguments
        ] + [(name, "query", parameter) for name, parameter in endpoint.parameters.items()]
        parameters = [
            {
                "name": name,
                "in": where,
                "required": where == "path"
                or (_is_required(it.element) and _is_required(arguments[it.place[0]])),
                "description": it.description,
                "schema": self.schema(GraphQLNonNull(get_nullable_type(it.element.type)))
                | _default(it.element),
            }
            | ({"deprecated": True} if it.replaced_by else {})
            for name, where, it in places
        ]
        return [*parameters, _FIELDS] if endpoint.has_fields else parameters

    def body(self, endpoint: Endpoint) -> Json:
        if "input" in endpoint.field.args:
            return self.schema(endpoint.field.args["input"].type)
        body = self.inputs(endpoint.body_arguments)
        fields = getattr(get_named_type(endpoint.field.type), "fields", {})
        extras = {
            name: self.inputs(field.args) | {"description": field.description}
            for name, field in fields.items()
            if not is_usual(field)
        }
        if extras:
            body["properties"]["with"] = {
                "type": "object",
                "description": "Fields to return as well, by dotted path, with their arguments.",
                "properties": extras,
            }
        return body

    def inputs(self, elements: dict[str, Any]) -> Json:
        required = [name for name, element in elements.items() if _is_required(element)]
        return {
            "type": "object",
            "properties": {name: self.member(e) | _default(e) for name, e in elements.items()},
            "additionalProperties": False,
        } | ({"required": required} if required else {})

    def member(self, element: Any, *, partial: bool = False) -> Json:
        deprecated = {"deprecated": True} if element.deprecation_reason else {}
        schema = self.schema(element.type, partial=partial)
        return schema | {"description": element.description} | deprecated

    def schema(self, kind: Any, *, partial: bool = False) -> Json:
        """With `partial`, an object is described by a twin of its type that requires nothing."""
        if not isinstance(kind, GraphQLNonNull):
            return {"anyOf": [self.schema(GraphQLNonNull(kind), partial=partial), {"type": "null"}]}
        kind = kind.of_type
        if isinstance(kind, GraphQLList):
            return {"type": "array", "items": self.schema(kind.of_type, partial=partial)}
        if kind.name in _SCALARS:
            return _SCALARS[kind.name]
        name = f"Partial{kind.name}" if partial else kind.name
        if name not in self.defined:
            if name in self.schemas:
                raise TypeError(f"a REST model and a GraphQL type are both called {name}")
            self.defined.add(name)
            self.schemas[name] = self.definition(kind) | {"description": kind.description}
            if partial:
                self.schemas[name].pop("required", None)
                self.schemas[name]["description"] = f"{kind.name}, with only some of its fields."
        return {"$ref": f"#/components/schemas/{name}"}

    def definition(self, kind: Any) -> Json:
        if isinstance(kind, GraphQLEnumType):
            return {"type": "string", "enum": list(kind.values)}
        if isinstance(kind, GraphQLInputObjectType):
            one = {"minProperties": 1, "maxProperties": 1} if kind.is_one_of else {}
            return self.inputs(kind.fields) | one
        if isinstance(kind, GraphQLObjectType):
            members = {
                name: self.member(field, partial=may_be_cut_short(kind, field))
                for name, field in kind.fields.items()
            }
            usual = [name for name, field in kind.fields.items() if is_usual(field)]
            return {"type": "object", "properties": members} | (
                {"required": usual} if usual else {}
            )
        return {}


def _json_content(schema: Json) -> Json:
    return {"content": {"application/json": {"schema": schema}}}


def _is_required(element: Any) -> bool:
    return isinstance(element.type, GraphQLNonNull) and element.default_value is Undefined


def _default(element: Any) -> Json:
    value = default_of(element)
    return {} if value is Undefined else {"default": value}
