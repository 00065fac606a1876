"""Declares root fields. Each states its REST route, who may call it and what it costs."""

import dataclasses
import inspect
import re
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from contextlib import aclosing
from dataclasses import dataclass
from functools import wraps
from typing import Any, Literal, cast

import strawberry
from strawberry.utils.str_converters import to_camel_case

from server.errors import BadInputError
from server.schema.core.context import HEAVY
from server.schema.core.scalars import Numbers
from server.services.core.access import Scope

Operation = Literal["query", "mutation", "subscription"]

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


@dataclass(frozen=True)
class Root:
    operation: Operation
    field: Any


def query(
    rest: str | None, *, scope: Scope = Scope.READ, heavy: bool = False
) -> Callable[[Callable[..., Any]], Root]:
    """`rest` is a method and a path below /api/v1, such as `GET /probes/{id}`."""
    return _declare("query", {"rest": rest, "scope": scope} | (HEAVY if heavy else {}))


def layout(
    name: str, longest: Mapping[str, str] | None = None
) -> Callable[[Callable[..., Any]], Root]:
    """A heavy query that is also served at `POST /api/v1/layouts/NAME`.

    `longest` maps the dotted paths of long input lists to the settings that bound them. They are
    measured before their items are read.
    """
    rule = {"rest": f"POST /layouts/{name}", "scope": Scope.READ, "longest": longest or {}}
    return _declare("query", rule | HEAVY)


def mutation(
    rest: str, *, scope: Scope = Scope.ADMIN, status: int = 200, changes: Sequence[str] = ()
) -> Callable[[Callable[..., Any]], Root]:
    """Over REST, an argument named `input` is the body itself, and 204 sends no result.

    A caller who may not read sees only the result's id, what it sent, and the fields in `changes`.
    """
    return _declare(
        "mutation", {"rest": rest, "scope": scope, "status": status, "changes": changes}
    )


def subscription(
    *, scope: Scope = Scope.READ, heavy: bool = False
) -> Callable[[Callable[..., Any]], Root]:
    return _declare("subscription", {"scope": scope} | (HEAVY if heavy else {}))


def _declare(operation: Operation, rule: dict[str, Any]) -> Callable[[Callable[..., Any]], Root]:
    def declare(resolver: Callable[..., Any]) -> Root:
        def admit(arguments: dict[str, Any]) -> None:
            arguments["info"].context.caller.require(rule["scope"])
            for name, value in arguments.items():
                if name != "info" and _holds_unstorable_text(value):
                    raise BadInputError(
                        f"{to_camel_case(name)}: text may hold no NUL and no lone surrogate"
                    )

        @wraps(resolver)
        def resolve(**arguments: Any) -> Awaitable[Any]:
            admit(arguments)  # not in the coroutine: for large inputs this part runs in a thread
            return cast(Awaitable[Any], resolver(**arguments))

        @wraps(resolver)
        async def subscribe(**arguments: Any) -> AsyncIterator[Any]:
            admit(arguments)
            async with aclosing(resolver(**arguments)) as results:
                async for result in results:
                    yield result

        if "info" not in inspect.signature(resolver).parameters:
            raise TypeError(f"{resolver.__name__} must take `info`, which says who is calling")
        if operation == "subscription":
            return Root(operation, strawberry.subscription(subscribe, metadata=rule))
        return Root(operation, strawberry.field(resolve, metadata=rule))

    return declare


def _holds_unstorable_text(value: object) -> bool:
    if isinstance(value, str):
        return _UNSTORABLE.search(value) is not None
    if isinstance(value, list):
        return not isinstance(value, Numbers) and any(map(_holds_unstorable_text, value))
    if isinstance(value, strawberry.Some):
        return _holds_unstorable_text(value.value)
    return dataclasses.is_dataclass(value) and any(
        map(_holds_unstorable_text, vars(value).values())
    )


def given(values: object) -> dict[str, Any]:
    """The `Maybe` fields of an input that the client sent, nulls included."""
    return {
        name: value.value
        for name, value in vars(values).items()
        if isinstance(value, strawberry.Some)
    }
