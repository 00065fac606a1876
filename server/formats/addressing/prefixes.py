"""Prefix-to-AS tables: pfx2as, pyasn, RIS whois dumps, ranges, CSV, JSON, MRT and `.mmdb`."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress, repeat
from operator import itemgetter
from typing import BinaryIO

from msgspec.structs import astuple

from server.addresses import LOCAL_NETWORKS
from server.errors import BadInputError
from server.formats.addressing import bgpdump, mmdb, mrt
from server.formats.addressing.columns import (
    ASN_SYNONYMS,
    NETWORK_COLUMNS,
    NetworksReader,
    columns_by_shape,
    networks_reader,
)
from server.formats.addressing.networks import parse_plain_prefixes
from server.formats.text import files, values
from server.formats.text.code_pages import decode
from server.formats.text.delimited import RowBlock
from server.formats.text.refusals import wrong_file
from server.formats.text.table import Table, TableRow, read_table
from server.formats.text.times import parse_time
from server.records import Rejected, Skipped
from server.records.addressing import AnnouncedPrefix, RouteColumns, masked

FORMATS = (
    "pfx2as, pyasn, RIS whois dumps, range tables, prefix,asn CSV, MRT RIB dumps, "
    "the lines of bgpdump -m, and .mmdb"
)

_COLUMNS = {**NETWORK_COLUMNS, "asn": ASN_SYNONYMS, "peers": ("hits", "seen by", "visibility")}
# No network holds a larger block than these. What is announced shorter is a default route in parts.
_SHORTEST = {4: 7, 16: 12}
_LONGEST_ORIGINS = 4_000
"""Characters: room for an AS set of hundreds."""
_THOUSANDS = re.compile(r"\d{1,3}[,\s]\d{3}")
_LOCAL = [(net.network_address.packed, net.prefixlen) for net in LOCAL_NETWORKS]
_LOCAL_STARTS = {
    start.to_bytes(2)
    for net in LOCAL_NETWORKS
    for start in range(int.from_bytes(net[0].packed[:2]), int.from_bytes(net[-1].packed[:2]) + 1)
}
_STATED_DATES = (
    re.compile(r"^; Original .*?\b(?:rib|bview)\w*\.(\d{8})\.(\d{4})\b", re.MULTILINE),
    re.compile(r"^% This file was generated at (.{10,40}?)\.?\s*$", re.MULTILINE),
)

Item = AnnouncedPrefix | RouteColumns | Rejected | Skipped


@dataclass(frozen=True)
class PrefixFile:
    date: float | None
    """When the table was taken, in Unix seconds, if the file says."""
    routes: Iterator[Item]
    """Default routes, private space and rows of too few peers are `Skipped`."""


def read_prefixes(
    stream: BinaryIO,
    *,
    min_peers: int = 0,
    max_record: int = files.MAX_LINE,
    on_broken: files.OnBroken | None = None,
) -> PrefixFile:
    reader = files.as_utf8(stream)
    head = reader.peek(files.BLOCK)
    date: float | None
    routes: Iterator[Item]
    if mrt.is_mrt(head):
        date, routes = mrt.dump_time(head), mrt.read_routes(reader, on_broken)
    elif bgpdump.is_dump(head):
        date, routes = bgpdump.dump_time(head), bgpdump.read_routes(reader, max_record)
    elif mmdb.may_be_mmdb(head):
        database = mmdb.MaxMindFile(reader)
        date, routes = database.built_at, _mmdb_routes(database)
    else:
        date, routes = _stated_date(head), _table_routes(reader, head, max_record)
    return PrefixFile(date, _usable(routes, min_peers))


def parse_origins(text: str) -> tuple[int, ...]:
    """Rival origins and the members of AS sets alike, in order, without AS 0."""
    if len(text) < 10 and text.isascii() and text.isdecimal() and int(text):
        return (int(text),)
    if values.is_missing(text) or text == "NA":
        return ()
    if len(text) > _LONGEST_ORIGINS:
        raise ValueError(f"{values.quoted(text)} is too long for a list of origins")
    words = re.findall(r'(?:ASN? ?)?[^\s,;_|{}\[\]"]+', text, re.IGNORECASE)
    return tuple(asn for asn in dict.fromkeys(map(values.parse_asn, words)) if asn)


def _usable(items: Iterator[Item], min_peers: int) -> Iterator[Item]:
    def is_wanted(address: bytes, length: int, peers: int) -> bool:
        suspect = length < 12 or address[:2] in _LOCAL_STARTS
        return not (0 < peers < min_peers or (suspect and _is_no_ones(address, length)))

    for item in items:
        if isinstance(item, RouteColumns) and (min_peers or _has_suspects(item)):
            wanted = list(map(is_wanted, item.addresses, item.lengths, item.peers))
            yield from repeat(Skipped(), wanted.count(False))
            if any(wanted):
                yield RouteColumns(*(list(compress(column, wanted)) for column in astuple(item)))
        elif isinstance(item, AnnouncedPrefix) and len(item.networks) == 1:
            yield item if is_wanted(*item.networks[0], item.peers) else Skipped()
        else:
            yield item


def _has_suspects(rows: RouteColumns) -> bool:
    starts = map(itemgetter(slice(2)), rows.addresses)
    return min(rows.lengths) < 12 or not _LOCAL_STARTS.isdisjoint(starts)


def _is_no_ones(address: bytes, length: int) -> bool:
    """A default route, or private space."""
    return length < _SHORTEST[len(address)] or any(
        masked(address, min(length, local[1])) == local for local in _LOCAL
    )


def _table_routes(stream: BinaryIO, head: bytes, max_record: int) -> Iterator[Item]:
    table = read_table(stream, _COLUMNS, positional=("unknown",), max_record=max_record)
    columns = table.columns if table.header else columns_by_shape(table)
    networks = networks_reader(columns)
    if networks is None or "asn" not in columns:
        raise wrong_file("prefixes", head, FORMATS)
    for group in table.groups:
        if isinstance(group, RowBlock) and (plain := _plain_routes(group, table, columns)):
            yield plain
        else:
            yield from (_route(row, columns, networks) for row in table.rows_of(group))


def _plain_routes(grid: RowBlock, table: Table, columns: Mapping[str, int]) -> RouteColumns | None:
    """None if a row needs a closer look."""
    width = len(grid.columns)
    if "last" in columns or not max(columns.values()) < width <= (len(table.header) or width):
        return None
    cells = {name: grid.columns[position] for name, position in columns.items()}
    try:
        addresses, lengths = parse_plain_prefixes(cells["prefix"], cells.get("length"))
        origins = _origins_of_column(cells["asn"])
    except ValueError:
        return None
    peers = list(map(_peers, cells["peers"])) if "peers" in cells else [0] * len(origins)
    return RouteColumns(addresses, lengths, origins, peers) if all(origins) else None


def _origins_of_column(cells: Sequence[str]) -> list[tuple[int, ...]]:
    joined = "".join(cells)
    if joined.isascii() and joined.isdecimal():
        numbers = list(map(int, cells))
        if min(numbers) > 0 and max(numbers) <= values.MAX_ASN:
            return list(zip(numbers))
    if any(map(_THOUSANDS.fullmatch, cells)):
        raise ValueError
    return list(map(parse_origins, cells))


def _route(row: TableRow | Rejected, columns: Mapping[str, int], networks: NetworksReader) -> Item:
    if isinstance(row, Rejected):
        return row
    try:
        origins = row.cells[columns["asn"]]
        if "length" not in columns and _THOUSANDS.fullmatch(origins):  # pfx2as writes sets so
            raise ValueError(
                f"{origins!r} may be one AS or two; write one with no separator, and two in braces"
            )
        route = AnnouncedPrefix(networks(row.cells), parse_origins(origins))
    except ValueError as error:
        return Rejected(row.line, str(error))
    except IndexError:
        return Rejected(row.line, "the row lacks its prefix or its origin")
    if "peers" in columns:
        route.peers = _peers(row[columns["peers"]])
    # AS 0 makes a hole in a shorter prefix. Ranges do not nest, so their gaps need no rows.
    is_hole = "last" not in columns and not values.is_missing(row[columns["asn"]])
    return route if route.origins or is_hole else Skipped()


def _peers(cell: str) -> int:
    return int(cell[:9]) if cell.isdecimal() else 0


def _mmdb_routes(database: mmdb.MaxMindFile) -> Iterator[Item]:
    found = False
    for position, (network, record) in enumerate(database, 1):
        asn = mmdb.member(
            record, "autonomous_system_number", "asn", "traits.autonomous_system_number"
        )
        try:
            yield Skipped() if asn is None else AnnouncedPrefix((network,), parse_origins(str(asn)))
            found = found or asn is not None
        except ValueError as error:
            yield Rejected(position, str(error))
    if not found:
        raise BadInputError(
            "This .mmdb file has no AS numbers. If it is a city database, import it as locations."
        )


def _stated_date(head: bytes) -> float | None:
    for pattern in _STATED_DATES:
        if match := pattern.search(decode(head[:2000])):
            with suppress(ValueError):
                return parse_time("T".join(match.groups()))
    return None
