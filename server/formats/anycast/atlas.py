"""RIPE Atlas DNS results. The client is the probe, and each address family is a client apart."""

import binascii
import re
from collections.abc import Iterator
from typing import Any, BinaryIO

from msgspec import Struct, ValidationError, field
from msgspec.json import Decoder

from server.formats.anycast.answers import IDENTITY_NAMES, named, server_of
from server.formats.anycast.clients import Item, Sighting, address_halves
from server.formats.text.json_records import UNREADABLE, JsonRecord, json_records
from server.records import LATEST_TIME, Rejected, Skipped
from server.records.anycast import ERROR, TIMEOUT, AnycastServer

_ESCAPE = re.compile(r"\\(\d{3})")


class _Exchange(Struct, gc=False):
    time: float | None = None
    af: int | None = None
    result: Any = None
    error: Any = None


class _DnsResult(_Exchange):
    type: str | None = None
    prb_id: int | None = None
    timestamp: float | None = None
    dst_addr: Any = None
    address: str | None = field(default=None, name="from")
    asn_v4: int | None = None
    asn_v6: int | None = None
    resultset: list[_Exchange] | None = None


_decode = Decoder(_DnsResult, strict=False).decode


def read_atlas(stream: BinaryIO, max_record: int) -> Iterator[Item]:
    for record in json_records(stream, max_record=max_record):
        if not isinstance(record, JsonRecord):
            yield record
            continue
        try:
            yield _sightings(_decode(record.raw)) or Skipped()
        except ValidationError as error:
            yield Rejected(record.line, f"not an Atlas DNS result: {error}")
        except UNREADABLE as error:
            yield Rejected(record.line, f"the record is not valid JSON: {error}")
        except ValueError as error:
            yield Rejected(record.line, str(error))


def _sightings(record: _DnsResult) -> list[Sighting]:
    # Old firmware states no type, but only a DNS result is an object.
    if (record.type or "dns").lower() != "dns" or isinstance(record.result, list | str):
        return []
    if record.prb_id is None or not 0 <= record.prb_id < 1 << 32:
        raise ValueError("the result has no probe number in `prb_id`")
    address, sightings = address_halves(record.address or ""), []
    # A `resultset` went to the probe's own resolvers, which are not the service.
    direct = isinstance(record.dst_addr, str) and not record.resultset
    destination = record.dst_addr if direct else None
    for resolver, exchange in enumerate(record.resultset or [record]):
        time = record.timestamp if exchange.time is None else exchange.time
        if time is None or not 0 <= time < LATEST_TIME:
            raise ValueError("the result has no `timestamp` from 1970 to 2099")
        ipv6 = exchange.af == 6
        asn = (record.asn_v6 if ipv6 else record.asn_v4) or 0
        if server := _server(exchange):
            client = record.prb_id | ipv6 << 32 | resolver << 33
            asn *= 0 < asn < 1 << 32
            sightings.append(Sighting(time, client, address, asn, server, destination=destination))
    return sightings


def _server(exchange: _Exchange) -> AnycastServer | None:
    """None for a sound reply to a question that does not ask who is answering."""
    if not isinstance(exchange.result, dict):
        if exchange.error is None:
            raise ValueError("the record has neither a `result` nor an `error`")
        return TIMEOUT if "timeout" in str(exchange.error).lower() else ERROR
    try:
        server = server_of(binascii.a2b_base64(exchange.result["abuf"]))
    except (KeyError, TypeError, ValueError):
        server = ERROR
    answers = exchange.result.get("answers")
    if server != ERROR or not isinstance(answers, list) or not answers:
        return server
    for answer in answers:
        if isinstance(answer, dict) and answer.get("TYPE") in ("TXT", 16):
            data, question = answer.get("RDATA", ""), str(answer.get("NAME", "id.server"))
            if question.lower().removesuffix(".") in IDENTITY_NAMES:
                text = "".join(map(str, data)) if isinstance(data, list) else str(data)
                return named(_ESCAPE.sub(lambda escape: chr(int(escape[1])), text))
    return None
