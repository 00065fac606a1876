"""Prefix-to-AS tables: pfx2as, pyasn, RIS whois dumps, ranges, CSV, JSON, MRT and `.mmdb`."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import BinaryIO

from server.addresses import LOCAL_NETWORKS
from server.errors import BadInputError
from server.formats import files, values
from server.formats.addressing import mmdb, mrt
from server.formats.addressing.columns import (
    ASN_SYNONYMS,
    NETWORK_COLUMNS,
    columns_by_shape,
    networks_reader,
)
from server.formats.table import read_table
from server.records import Rejected, Skipped
from server.records.addressing import Route

FORMATS = "pfx2as, pyasn, RIS whois dumps, range tables, prefix,asn CSV, MRT RIB dumps and .mmdb"

_COLUMNS = {**NETWORK_COLUMNS, "asn": ASN_SYNONYMS, "peers": ("hits", "seen by", "visibility")}
# No network holds a larger block than these. What is announced shorter is a default route in parts.
_SHORTEST = {4: 7, 16: 12}
_LOCAL = {
    first_byte: [
        (net.network_address.packed, net.broadcast_address.packed, net.prefixlen)
        for net in LOCAL_NETWORKS
        if net[0].packed[0] <= first_byte <= net[-1].packed[0]
    ]
    for first_byte in range(256)
}
_STATED_DATES = (
    re.compile(r"^; Original .*?\b(?:rib|bview)\w*\.(\d{8})\.(\d{4})\b", re.MULTILINE),
    re.compile(r"^% This file was generated at (.{10,40}?)\.?\s*$", re.MULTILINE),
)

Item = Route | Rejected | Skipped


@dataclass(frozen=True)
class PrefixFile:
    date: float | None
    """When the table was taken, in Unix seconds, if the file says."""
    routes: Iterator[Item]
    """Default routes, private space and rows of too few peers are `Skipped`."""


def read_prefixes(
    stream: BinaryIO, *, min_peers: int = 0, on_broken: files.OnBroken | None = None
) -> PrefixFile:
    reader = files.as_utf8(stream)
    head = reader.peek(files.BLOCK)
    routes: Iterator[Item]
    if mrt.is_mrt(head):
        date, routes = mrt.dump_time(head), mrt.read_routes(reader, on_broken)
    elif mmdb.may_be_mmdb(head):
        database = mmdb.Database(reader)
        date, routes = database.built_at, _mmdb_routes(database)
    else:
        date, routes = _stated_date(head), _table_routes(reader, head)
    return PrefixFile(date, _usable(routes, min_peers))


@lru_cache(maxsize=1 << 17)
def parse_origins(text: str) -> tuple[int, ...]:
    """Rival origins and the members of AS sets alike, in order, without AS 0."""
    if values.is_missing(text):
        return ()
    words = re.findall(r'(?:ASN? ?)?[^\s,;_|{}\[\]"]+', text, re.IGNORECASE)
    return tuple(asn for asn in dict.fromkeys(map(values.parse_asn, words)) if asn)


def _usable(routes: Iterator[Item], min_peers: int) -> Iterator[Item]:
    for route in routes:
        if isinstance(route, Route) and len(route.networks) == 1:
            address, length = route.networks[0]
            if (
                length < _SHORTEST[len(address)]
                or 0 < route.peers < min_peers
                or (_LOCAL[address[0]] and _is_local(address, length))
            ):
                route = Skipped()
        yield route


def _is_local(address: bytes, length: int) -> bool:
    return any(
        len(first) == len(address) and first <= address <= last and length >= shortest
        for first, last, shortest in _LOCAL[address[0]]
    )


def _table_routes(stream: BinaryIO, head: bytes) -> Iterator[Item]:
    table = read_table(stream, _COLUMNS, positional=("unknown",))
    columns = table.columns if table.header else columns_by_shape(table)
    networks = networks_reader(columns)
    if networks is None or "asn" not in columns:
        raise BadInputError(
            f"This is not a prefix table: it starts with {files.first_line(head)!r}. "
            f"Hopscope reads {FORMATS}."
        )
    asn, peers, ranges = columns["asn"], columns.get("peers"), "last" in columns
    for row in table:
        if isinstance(row, Rejected):
            yield row
            continue
        cells = row.cells
        try:
            route = Route(networks(cells), parse_origins(cells[asn]))
            if not cells[asn] and table.delimiter:
                raise IndexError
            if peers is not None and row[peers].isdecimal():
                route.peers = int(row[peers][:9])
        except ValueError as error:
            yield Rejected(row.line, str(error))
        except IndexError:
            yield Rejected(row.line, "the row lacks its prefix or its origin")
        else:
            # Ranges do not nest, so their gaps need no rows to stay unmapped.
            yield Skipped() if ranges and not route.origins else route


def _mmdb_routes(database: mmdb.Database) -> Iterator[Item]:
    found = False
    for position, (network, record) in enumerate(database, 1):
        asn = mmdb.member(
            record, "autonomous_system_number", "asn", "traits.autonomous_system_number"
        )
        try:
            yield Skipped() if asn is None else Route((network,), parse_origins(str(asn)))
            found = found or asn is not None
        except ValueError as error:
            yield Rejected(position, str(error))
    if not found:
        raise BadInputError(
            "This .mmdb file has no AS numbers. If it is a city database, import it as locations."
        )


def _stated_date(head: bytes) -> float | None:
    for pattern in _STATED_DATES:
        if match := pattern.search(files.decode(head[:2000])):
            with suppress(ValueError):
                return values.parse_time("T".join(match.groups()))
    return None
