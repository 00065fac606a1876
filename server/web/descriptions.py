"""Gives GraphQL types, fields and arguments the descriptions that their docstrings hold."""

import ast
import inspect
import re
import sys
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from graphql import GraphQLEnumType, GraphQLSchema

# Arguments that mean the same everywhere need no words of their own.
_USUAL_ARGUMENTS = {
    "first": "The most rows to return.",
    "after": "The `endCursor` of the page before.",
    "selection": "The traceroutes to use. Absent: all of them.",
    "seed": "Starts the random choices. The same seed gives the same answer.",
    "width": "The width of the viewport.",
    "height": "The height of the viewport.",
}
_ARGUMENT = re.compile(r"^ {4}(\w+): (.*(?:\n {8}.*)*)", re.MULTILINE)


def core_of(schema: Any) -> GraphQLSchema:
    """GraphQL's own schema inside Strawberry's."""
    core: GraphQLSchema = schema._schema
    return core


def definition_of(element: Any) -> Any:
    """Strawberry's own record of a type, field or argument; None for GraphQL's built-in ones."""
    return element.extensions.get("strawberry-definition")


@cache
def described(schema: GraphQLSchema) -> GraphQLSchema:
    """Reading the source takes a while, so it waits until someone wants the descriptions."""
    for named in schema.type_map.values():
        definition = definition_of(named)
        if isinstance(named, GraphQLEnumType) and definition:
            _describe_enum(named, definition.wrapped_cls)
        elif hasattr(named, "fields") and definition:
            named.description = named.description or class_notes(definition.origin).get("")
            for field in named.fields.values():
                _describe_field(field, class_notes(definition.origin))
    return schema


def _describe_enum(named: GraphQLEnumType, cls: type) -> None:
    notes = class_notes(cls)
    named.description = named.description or notes.get("")
    for name, value in named.values.items():
        value.description = value.description or notes.get(name)


def _describe_field(field: Any, notes: dict[str, str]) -> None:
    definition = definition_of(field)
    if definition.base_resolver is None:
        field.description = field.description or notes.get(definition.python_name)
        return
    docstring = inspect.cleandoc(definition.base_resolver.wrapped_func.__doc__ or "")
    text, _, listed = docstring.partition("\nArgs:\n")
    field.description = field.description or _reflow(text) or None
    arguments = {name: _reflow(words) for name, words in _ARGUMENT.findall(listed)}
    for argument in field.args.values():
        name = definition_of(argument).python_name
        argument.description = (
            argument.description or arguments.get(name) or _USUAL_ARGUMENTS.get(name)
        )


def class_notes(cls: type) -> dict[str, str]:
    """The docstring under each attribute, inherited ones too, and the class's own under ""."""
    notes: dict[str, str] = {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("server."):
            notes |= _module_notes(base.__module__).get(base.__name__, {})
    return notes


@cache
def _module_notes(module: str) -> dict[str, dict[str, str]]:
    source = Path(sys.modules[module].__file__ or "").read_text(encoding="utf-8")
    classes = [node for node in ast.parse(source).body if isinstance(node, ast.ClassDef)]
    return {node.name: _notes_in(node) for node in classes}


def _notes_in(node: ast.ClassDef) -> dict[str, str]:
    notes = {"": _reflow(ast.get_docstring(node) or "")}
    for statement, following in pairwise(node.body):
        match statement, following:
            case (
                ast.AnnAssign(target=ast.Name(name)) | ast.Assign(targets=[ast.Name(name)]),
                ast.Expr(ast.Constant(str(text))),
            ):
                notes[name] = _reflow(inspect.cleandoc(text))
    return notes


def _reflow(text: str) -> str:
    return "\n\n".join(" ".join(paragraph.split()) for paragraph in text.strip().split("\n\n"))
