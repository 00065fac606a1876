"""Scalars. `datetime` is served as DateTime; the others are the types named here."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, NewType

import msgspec
import numpy as np
import orjson
import strawberry
from strawberry.types.scalar import ScalarDefinition

from server.errors import BadInputError
from server.formats.text.values import MAX_ASN

ASN = NewType("ASN", int)
Floats = NewType("Floats", object)
"""Takes an array or a list; NaN is sent as null. As an input it is the client's list, unchecked,
so that a service can name the series and the position of a bad value."""
Points = NewType("Points", object)
"""Takes an array or a list of rows. As an input it is a checked array of finite numbers."""
Long = NewType("Long", int)

_YEARS = range(1900, 2200)
_ARRAYS = orjson.OPT_SERIALIZE_NUMPY


class Numbers(list[object]):
    """A Floats input. It can be millions long, so the check for unstorable text passes it by."""


def _write_time(time: datetime) -> str:
    return time.astimezone(UTC).isoformat().replace("+00:00", "Z")


def _read_time(text: object) -> datetime:
    try:
        time = datetime.fromisoformat(text.upper())  # type: ignore[attr-defined]
    except (AttributeError, ValueError):
        raise BadInputError("not an RFC 3339 time such as 2026-01-31T12:00:00Z") from None
    if time.year not in _YEARS:
        raise BadInputError(f"the year must be from {_YEARS[0]} to {_YEARS[-1]}")
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def _read_asn(value: object) -> int:
    if isinstance(value, str) and value.upper().removeprefix("AS").isdecimal():
        value = int(value.upper().removeprefix("AS")[:20])
    if type(value) is not int or not 0 <= value <= MAX_ASN:
        raise BadInputError(f"not an AS number from 0 to {MAX_ASN}")
    return value


def _read_long(value: object) -> int:
    if type(value) is not int or abs(value) > 2**53:
        raise BadInputError("not a whole number of at most 53 bits")
    return value


def _write_array(values: Any) -> Any:
    """An array becomes JSON at once: lists of its numbers would cost four times as much."""
    if not isinstance(values, np.ndarray):
        return values
    return msgspec.Raw(orjson.dumps(np.ascontiguousarray(values), option=_ARRAYS))


def _read_floats(values: object) -> object:
    if not isinstance(values, list):
        raise BadInputError("not a list of numbers")
    return Numbers(values)


def _read_points(rows: Any) -> Any:
    try:
        points = np.array(rows, np.float64) if rows != [] else np.empty((0, 2))
    except (TypeError, ValueError, OverflowError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] < 2 or not np.isfinite(points).all():
        raise BadInputError("not a list of [x, y] pairs of finite numbers")
    return points


SCALARS: Mapping[object, ScalarDefinition] = {
    datetime: strawberry.scalar(
        name="DateTime",
        description="RFC 3339, returned in UTC.",
        serialize=_write_time,
        parse_value=_read_time,
    ),
    ASN: strawberry.scalar(
        name="ASN",
        description="An AS number, as a JSON number. GraphQL's Int is too small for 32-bit ones.",
        serialize=int,
        parse_value=_read_asn,
    ),
    Long: strawberry.scalar(
        name="Long",
        description="A whole number that may be too large for Int, as a JSON number.",
        serialize=int,
        parse_value=_read_long,
    ),
    Floats: strawberry.scalar(
        name="Floats",
        description="A list of numbers, serialised in one piece.",
        serialize=_write_array,
        parse_value=_read_floats,
    ),
    Points: strawberry.scalar(
        name="Points",
        description="A list of [x, y] pairs (longer rows in more dimensions), "
        "serialised in one piece.",
        serialize=_write_array,
        parse_value=_read_points,
    ),
}
