"""Values that a user gives as text: options, query parameters and flags."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from typing import TypeVar

from server.errors import BadInputError
from server.formats.text.times import parse_time

_Value = TypeVar("_Value")


def parsed(argument: str, parse: Callable[[str], _Value], text: str) -> _Value:
    """What `parse` makes of the text. Its `ValueError` becomes a refusal that names `argument`."""
    try:
        return parse(text)
    except ValueError as error:
        raise BadInputError(f"{argument}: {error}") from None


def parsed_time(argument: str, text: str | None) -> float | None:
    """Unix seconds, or None if the argument was not given."""
    return None if text is None else parsed(argument, _seconds, text)


def parsed_moment(argument: str, text: str) -> datetime:
    return datetime.fromtimestamp(parsed(argument, _seconds, text), UTC)


def _seconds(text: str) -> float:
    # In a URL, the plus sign of an offset that was not escaped arrives as a space.
    return parse_time(re.sub(r"(?<=\dT)(\S{1,30}) (\d\d:?\d\d)$", r"\1+\2", text))
