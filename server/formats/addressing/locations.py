"""Where routers are and what the operator calls them: a table, a geofeed or a city `.mmdb`."""

from collections.abc import Iterator
from typing import Any, BinaryIO

from server.errors import BadInputError
from server.formats.addressing import mmdb
from server.formats.addressing.columns import (
    NETWORK_COLUMNS,
    NetworksReader,
    networks_reader,
    starts_with_addresses,
)
from server.formats.text import files, places
from server.formats.text.refusals import wrong_file
from server.formats.text.table import TableRow, read_table
from server.records import Rejected, Skipped
from server.records.addressing import LocatedNetworks, Location

Item = LocatedNetworks | Rejected | Skipped

FORMATS = (
    "a table of address or prefix with any of latitude, longitude, city, country, device and site; "
    "geofeeds; city .mmdb files"
)

_FACTS = {
    **places.COLUMNS,
    "city": ("city name", "town"),
    "device": ("device id", "device name", "router", "router id", "hostname", "host", "node"),
    "site": ("site id", "site name", "site code", "pop", "facility", "location"),
}
_GEOFEED = ("prefix", "country", "region", "city")  # RFC 8805


def read_locations(stream: BinaryIO, *, max_record: int = files.MAX_LINE) -> Iterator[Item]:
    reader = files.as_utf8(stream)
    head = reader.peek(files.BLOCK)
    if mmdb.may_be_mmdb(head):
        return _from_database(mmdb.MaxMindFile(reader))
    return _from_table(reader, head, max_record)


def _from_table(stream: BinaryIO, head: bytes, max_record: int) -> Iterator[Item]:
    table = read_table(
        stream, {**NETWORK_COLUMNS, **_FACTS}, positional=_GEOFEED, max_record=max_record
    )
    networks = networks_reader(table.columns)
    has_countries = any(len(cell) == 2 and cell.isalpha() for cell in table.sample_of(1))
    known = table.header or (has_countries and starts_with_addresses(table))
    if networks is None or not known or not _FACTS.keys() & table.columns.keys():
        raise wrong_file("locations", head, FORMATS)
    yield from table.records(lambda row: _from_row(row, networks))


def _from_row(row: TableRow, networks: NetworksReader) -> LocatedNetworks | Skipped:
    try:
        located = LocatedNetworks(networks(row.cells), _location(row))
    except IndexError:
        raise ValueError("the row lacks its address") from None
    return Skipped() if located.location == Location() else located


def _location(row: TableRow) -> Location:
    city, device, site = (places.label(row.text(name)) for name in ("city", "device", "site"))
    return Location(*places.position(row), city, places.country(row.text("country")), device, site)


def _from_database(database: mmdb.MaxMindFile) -> Iterator[Item]:
    found = False
    for position, (network, record) in enumerate(database, 1):
        try:
            location = _recorded(record)
        except ValueError as error:
            yield Rejected(position, str(error))
            continue
        found = found or location != Location()
        yield Skipped() if location == Location() else LocatedNetworks((network,), location, False)
    if not found:
        raise BadInputError(
            "This .mmdb file has no locations. If it is an ASN database, import it as prefixes."
        )


def _recorded(record: Any) -> Location:
    latitude = mmdb.member(record, "location.latitude", "latitude", "lat")
    longitude = mmdb.member(record, "location.longitude", "longitude", "lng")
    city = mmdb.member(record, "city.names.en", "city")
    country = mmdb.member(record, "country.iso_code", "country_code", "country")
    return Location(
        *places.checked(*(None if x is None else float(x) for x in (latitude, longitude))),
        city=places.label(city and str(city)),
        country=places.country(country and str(country)),
    )
