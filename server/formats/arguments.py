"""Values that a user gives as text: options, query parameters and flags."""

from collections.abc import Callable
from typing import TypeVar

from server.errors import BadInputError
from server.formats.values import parse_time

_Value = TypeVar("_Value")


def parsed(argument: str, parse: Callable[[str], _Value], text: str) -> _Value:
    """What `parse` makes of the text. Its `ValueError` becomes a refusal that names `argument`."""
    try:
        return parse(text)
    except ValueError as error:
        raise BadInputError(f"{argument}: {error}") from None


def parsed_time(argument: str, text: str | None) -> float | None:
    """Unix seconds, or None if the argument was not given."""
    return None if text is None else parsed(argument, parse_time, text)
