"""The columns that say where something is. Faults raise `ValueError`."""

from server.formats.text import values
from server.formats.text.table import TableRow

COLUMNS = {
    "latitude": ("lat",),
    "longitude": ("lon", "lng", "long", "lgt"),
    "country": ("country code", "cc", "country iso code", "iso code"),
    "geometry.coordinates": (),
}
_LONGEST_LABEL = 300

Position = tuple[float | None, float | None]


class HalfPositionError(ValueError):
    """A latitude without a longitude, or the reverse."""


def position(row: TableRow) -> Position:
    """Latitude and longitude, from their own columns or from a GeoJSON point."""
    if point := row["geometry.coordinates"].replace('"', "").strip("[] "):
        longitude, _, latitude = point.partition(",")
        parts = (latitude.partition(",")[0], longitude)
        return checked(*(None if values.is_missing(p) else values.parse_number(p) for p in parts))
    return checked(row.parsed("latitude", _degrees), row.parsed("longitude", _degrees))


def checked(latitude: float | None, longitude: float | None) -> Position:
    if (latitude is None) != (longitude is None):
        raise HalfPositionError("a latitude and a longitude must be given together")
    if latitude is not None and not -90 <= latitude <= 90:
        raise ValueError(f"the latitude {latitude:g} is not from -90 to 90")
    if longitude is not None and not -180 <= longitude <= 180:
        raise ValueError(f"the longitude {longitude:g} is not from -180 to 180")
    return latitude, longitude


def country(text: str | None) -> str | None:
    """A two-letter code in capitals. A name stays as it is."""
    return text.upper() if text and len(text) == 2 and text.isalpha() else label(text)


def label(text: str | None) -> str | None:
    return text.replace("\0", "")[:_LONGEST_LABEL] if text else None


def _degrees(text: str) -> float:
    # Degrees never reach a thousand, so a comma or a point can only mark decimals.
    return values.parse_number(values.narrowed(text).removesuffix("°").replace(",", "."), ".")
