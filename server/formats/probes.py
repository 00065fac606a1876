"""Probes: the Atlas archive, pages of its probes and anchors, or a table."""

import re
from collections.abc import Iterator
from typing import BinaryIO

from server.addresses import canonical
from server.formats.text import files, places, values
from server.formats.text.headers import plain_name
from server.formats.text.refusals import wrong_file
from server.formats.text.table import TableRow, read_table
from server.records import Assumption, Probe, Rejected

FORMATS = "the Atlas archive and API pages, and tables with id, asn, country, latitude, longitude"

_COLUMNS = {
    "id": ("probe id", "prb id", "probe", "name", "probe name"),
    "asn": ("asn v4", "as v4", "asn4", "as", "as number"),
    "asn_v6": ("as v6", "asn6"),
    "address": ("address v4", "ip v4", "ip", "ip address", "public address"),
    "address_v6": ("ip v6",),
    "description": ("fqdn", "name", "label", "comment"),
    **places.COLUMNS,
}
# Measurement results and PeeringDB's objects have ids and countries too.
_FOREIGN_COLUMNS = {"result", "resultset", "hops", "ttl", "msmid", "rtt", "namelong", "ixlanid"}
_LONGEST_ID = 255


def read_probes(
    stream: BinaryIO, *, max_record: int = files.MAX_LINE
) -> Iterator[Probe | Rejected | Assumption]:
    reader = files.as_utf8(stream)
    head = reader.peek(files.BLOCK)
    table = read_table(reader, _COLUMNS, max_record=max_record)
    names = [plain_name(name) for name in table.header]
    unrelated = _FOREIGN_COLUMNS.intersection(names) or len(table.columns) == 1 < len(names)
    if unrelated or "id" not in table.columns:
        raise wrong_file("probes", head, FORMATS)
    if "fqdn" in names and "probe" in names:  # an anchor's own id is not its probe's
        table.columns["id"] = names.index("probe")
    for items in table.records(_probe):
        yield from [items] if isinstance(items, Rejected) else items


def _probe(row: TableRow) -> list[Probe | Assumption]:
    name = re.sub(r"^(\d+)\.0$", r"\1", row["id"])  # as tools write whole numbers among gaps
    if not name or len(name) > _LONGEST_ID or not name.isprintable():
        raise ValueError(f"a probe needs an id of 1 to {_LONGEST_ID} printable characters")
    address, address_v6 = row.parsed("address", _address), row.parsed("address_v6", _address)
    if address and ":" in address:
        address, address_v6 = None, address_v6 or address
    assumed = []
    try:
        latitude, longitude = places.position(row)
    except places.HalfPositionError:
        latitude = longitude = None
        assumed = [Assumption(row.line, "the probe has only half a position, so it was given none")]
    probe = Probe(
        id=name,
        asn=row.asn("asn") or None,
        asn_v6=row.asn("asn_v6") or None,
        address=address,
        address_v6=address_v6,
        country=places.country(row.text("country")),
        latitude=latitude,
        longitude=longitude,
        description=row.text("description"),
    )
    return [probe, *assumed]


def _address(text: str) -> str:
    if address := canonical(text):
        return address
    raise ValueError(f"{values.quoted(text)} is not an IP address")
