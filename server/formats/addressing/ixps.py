"""The peering LANs of Internet exchanges, from PeeringDB, CAIDA or a table of prefix and name."""

import re
from collections.abc import Iterator
from typing import Annotated, BinaryIO

import msgspec
from msgspec import Meta, Raw, Struct

from server.formats.addressing.columns import (
    NETWORK_COLUMNS,
    NetworksReader,
    networks_reader,
    starts_with_addresses,
)
from server.formats.addressing.documents import whole_document
from server.formats.addressing.networks import parse_prefix
from server.formats.text import files
from server.formats.text.code_pages import decode_record
from server.formats.text.json_records import UNREADABLE, JsonRecord, json_records
from server.formats.text.refusals import wrong_file
from server.formats.text.table import TableRow, is_json, read_table
from server.records import Rejected, Skipped
from server.records.addressing import ExchangePrefixes, PeeringDbExchange, PeeringDbLan

Item = ExchangePrefixes | PeeringDbExchange | PeeringDbLan | Rejected | Skipped

FORMATS = "PeeringDB's ix, ixlan and ixpfx or its dump, CAIDA's ixs and prefix,name tables"

_COLUMNS = {**NETWORK_COLUMNS, "name": ("ixp", "ix", "exchange", "ixp name", "ix name")}
_WHOLE_PEERINGDB = re.compile(rb'\s*\{\s*"\w+"\s*:\s*\{\s*"(data|meta)"')
_Id = Annotated[int, Meta(ge=0, lt=2**31)]
_Name = Annotated[str, Meta(max_length=300, pattern=r"^[^\x00]*$")]


class _Record(Struct):
    """Any of CAIDA's exchanges and PeeringDB's `ix`, `ixlan` and `ixpfx`."""

    id: _Id | None = None
    name: _Name | None = None
    status: str | None = None
    prefix: str | None = None
    prefixes: dict[str, list[str]] | list[str] | None = None
    ix_id: _Id | None = None
    ixlan_id: _Id | None = None
    asn: Raw = Raw()
    asn_v4: Raw = Raw()
    address1: Raw = Raw()


class _Listing(Struct):
    data: list[Raw] = []


class _Dump(Struct):
    ix: _Listing | None = None
    ixlan: _Listing | None = None
    ixpfx: _Listing | None = None


_decode = msgspec.json.Decoder(_Record).decode


def read_ixps(stream: BinaryIO, *, max_record: int = files.MAX_LINE) -> Iterator[Item]:
    reader = files.as_utf8(stream)
    head = reader.peek(files.BLOCK)
    only_others = True
    for item in _items(reader, head, max_record):
        only_others = only_others and isinstance(item, Skipped)
        yield item
    if only_others:
        raise wrong_file("ixps", head, FORMATS)


def _items(reader: BinaryIO, head: bytes, max_record: int) -> Iterator[Item]:
    if _WHOLE_PEERINGDB.match(head):
        dump = whole_document(reader, _Dump, max_bytes=256 << 20)
        listings = (listing.data for listing in (dump.ix, dump.ixlan, dump.ixpfx) if listing)
        for position, raw in enumerate((raw for data in listings for raw in data), 1):
            yield _from_json(position, bytes(raw))
    elif is_json(head):
        for item in json_records(reader, max_record=max_record):
            yield _from_json(item.line, item.raw) if isinstance(item, JsonRecord) else item
    else:
        yield from _from_table(reader, head, max_record)


def _from_json(line: int, raw: bytes) -> Item:
    try:
        return _interpret(_decode(decode_record(raw)))
    except (*UNREADABLE, ValueError) as error:
        return Rejected(line, str(error))


def _interpret(record: _Record) -> Item:
    # PeeringDB's networks, members and facilities also have ids and names.
    if record.status == "deleted" or record.asn or record.asn_v4 or record.address1:
        return Skipped()
    if record.prefix and record.ixlan_id is not None:
        return ExchangePrefixes((parse_prefix(record.prefix),), lan=record.ixlan_id)
    if record.name and (record.prefix or record.prefixes is not None):
        listed = record.prefixes or ([record.prefix] if record.prefix else [])
        texts = listed if isinstance(listed, list) else [p for ps in listed.values() for p in ps]
        networks = tuple(parse_prefix(text.strip()) for text in texts)
        return ExchangePrefixes(networks, record.name) if networks else Skipped()
    if record.id is not None and record.ix_id is not None and record.name is not None:
        return PeeringDbLan(record.id, record.ix_id)
    if record.id is not None and record.name:
        return PeeringDbExchange(record.id, record.name)
    return Skipped()


def _from_table(stream: BinaryIO, head: bytes, max_record: int) -> Iterator[Item]:
    table = read_table(stream, _COLUMNS, positional=("prefix", "name"), max_record=max_record)
    networks = networks_reader(table.columns)
    named = any(re.search(r"[^\W\d_]{3}|IX", name) for name in table.sample_of(1))
    if (
        networks is None
        or "name" not in table.columns
        or not (table.header or (named and starts_with_addresses(table)))
    ):
        raise wrong_file("ixps", head, FORMATS)
    yield from table.records(lambda row: _from_row(row, networks))


def _from_row(row: TableRow, networks: NetworksReader) -> Item:
    if not row["name"]:
        raise ValueError("the row lacks the exchange's name")
    try:
        return ExchangePrefixes(networks(row.cells), row["name"][:300])
    except IndexError:
        raise ValueError("the row lacks its prefix") from None
