"""Finds the type of the value in each `cast` of a module, from the annotations that it reaches."""

import ast
import inspect
import operator
from contextlib import aclosing
from functools import cached_property, reduce
from types import NoneType, UnionType
from typing import Annotated, Any, ClassVar, TypeVar, Union, get_args, get_origin, get_type_hints

from server.schema.core.context import Context, Info

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


class UnknownTypeError(Exception):
    pass


def alternatives(kind):
    """The members of a union, or the one type, without None and what only wraps them."""
    kind = getattr(kind, "__supertype__", kind)
    if get_origin(kind) in (Annotated, ClassVar):
        return alternatives(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        return [inner for member in get_args(kind) for inner in alternatives(member)]
    return [] if kind in (None, NoneType) else [kind]


def is_optional(kind):
    return get_origin(kind) in (Union, UnionType) and NoneType in get_args(kind)


def without_none(kind):
    return reduce(operator.or_, alternatives(kind))


def attribute_type(owner, name):
    """That of a field, a property or a method's result, with a generic owner's arguments put in."""
    cls = get_origin(owner) or owner
    member = inspect.getattr_static(cls, name, None)
    if isinstance(member, property | cached_property) or inspect.isfunction(member):
        function = getattr(member, "fget", None) or getattr(member, "func", member)
        kind = get_type_hints(function)["return"]
    elif hasattr(cls, "model_fields") and name in cls.model_fields:
        kind = cls.model_fields[name].annotation
    elif name in (hints := get_type_hints(cls)):
        kind = hints[name]
    elif hasattr(cls, name) or name in getattr(
        getattr(cls.__init__, "__code__", 0), "co_names", ()
    ):
        return Any  # it is there, with no annotation
    else:
        raise AttributeError(name)
    given = dict(zip(getattr(cls, "__parameters__", ()), get_args(owner), strict=False))
    if isinstance(kind, TypeVar):
        return given.get(kind, Any)
    variables = getattr(kind, "__parameters__", ()) if get_origin(kind) else ()
    return kind[tuple(given.get(it, Any) for it in variables)] if variables else kind


def casts_in(module):
    """The line, the type cast to, and a function that gives the value's own type."""
    names = vars(module)
    for function in ast.walk(ast.parse(inspect.getsource(module))):
        for node in ast.walk(function) if isinstance(function, _FUNCTIONS) else ():
            match node:
                case ast.Call(ast.Name("cast"), [target, value]):
                    scope = _Scope(names, function)
                    yield node.lineno, scope.value(target), lambda s=scope, v=value: s.type(v)


class _Scope:
    def __init__(self, names, function):
        self.names, self.function = names, function

    def value(self, node):
        try:
            found = eval(ast.unparse(node), self.names)
        except (NameError, AttributeError):
            return None
        return self.names[found] if isinstance(found, str) else found

    def type(self, node):
        match node:
            case ast.Await(inner):
                return self.type(inner)
            case ast.Name(name):
                return self.variable(name, node)
            case ast.Attribute(owner, name):
                return attribute_type(without_none(self.type(owner)), name)
            case ast.Subscript(owner, ast.Slice()):
                return self.type(owner)
            case ast.Subscript(owner, ast.Constant(int(place))) if _is_pair(self.type(owner)):
                return get_args(self.type(owner))[place]
            case ast.Subscript(owner):
                return _item(self.type(owner))
            case ast.BoolOp(values=[*_, last]) if not isinstance(last, ast.List | ast.Tuple):
                return self.type(last)
            case ast.BoolOp(values=[first, *_]) | ast.IfExp(body=first):
                return self.type(first)
            case ast.ListComp(item):
                return list[self.type(item)]
            case ast.Call(function, arguments):
                return self.result(function, arguments)
        raise UnknownTypeError(ast.unparse(node))

    def result(self, function, arguments):
        called = self.value(function)
        if called in (aclosing, list, tuple, sorted):
            return self.type(arguments[0])
        if getattr(called, "__name__", "") in ("in_thread", "to_thread"):
            return self.result(arguments[0], arguments[1:])
        if inspect.isclass(called):
            return called
        if called is not None:
            return get_type_hints(called)["return"]
        if isinstance(function, ast.Attribute) and self.type(function.value) is Context:
            loaded = _item(self.result(arguments[0], []))
            return loaded if function.attr == "load" else list[loaded]
        return self.type(function)

    def variable(self, name, use):
        """By its last binding before the use."""
        bindings = [
            (binding.lineno, binding, find)
            for node in ast.walk(self.function)
            for binding, find in self.bindings(node)
            if getattr(binding, "id", getattr(binding, "arg", None)) == name
            and (binding.lineno < use.lineno or isinstance(node, ast.comprehension | ast.arg))
        ]
        if not bindings:
            raise UnknownTypeError(name)
        return max(bindings, key=lambda it: it[0])[2]()

    def bindings(self, node):
        match node:
            case ast.arg(annotation=kind) if kind:
                yield node, lambda: self.annotated(kind)
            case ast.AnnAssign(target, kind):
                yield target, lambda: self.annotated(kind)
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
                for target, value in zip(targets, values, strict=False):
                    yield target, lambda value=value: self.type(value)
            case ast.Assign([ast.Tuple(targets)], value):
                for place, target in enumerate(targets):
                    yield target, lambda place=place: get_args(self.type(value))[place]
            case ast.Assign([target], value) | ast.NamedExpr(target, value):
                yield target, lambda: self.type(value)
            case ast.withitem(value, target) if target:
                yield target, lambda: self.type(value)
            case (
                ast.For(target, rows) | ast.AsyncFor(target, rows) | ast.comprehension(target, rows)
            ):
                yield target, lambda: get_args(without_none(self.type(rows)))[0]

    def annotated(self, node):
        kind = self.value(node)
        return _InfoOfRequest if kind == Info else without_none(kind)


class _InfoOfRequest:
    context: Context


def _is_pair(kind):
    return get_origin(kind) is tuple and ... not in get_args(kind)


def _item(container):
    """The value of a mapping, or the item of a sequence."""
    return [it for it in get_args(without_none(container)) if it is not ...][-1]
