"""Tables of `time,client,instance[,queries][,asn]`, and those derived from Atlas results."""

from collections.abc import Iterator
from typing import BinaryIO

from server.errors import BadInputError
from server.formats.anycast.answers import named
from server.formats.anycast.clients import Item, Sighting, address_halves, client_key
from server.formats.text.table import TableRow, read_table
from server.formats.text.values import quoted
from server.records.anycast import ERROR, TIMEOUT, AnycastServer, ServerKind

_COLUMNS = {
    "time": ("timestamp", "ts", "datetime", "date"),
    "client": ("probe id", "prb id", "probe", "client ip", "resolver", "ip src", "src", "source"),
    "instance": ("site", "pop", "node"),
    "answer": ("hostname bind", "id server", "nsid", "server"),
    "queries": ("count", "requests"),
    "asn": ("as", "client asn"),
    "address": ("ip src", "from", "ip"),
    "rcode": (),
}
_MOST_QUERIES = 1e15
"""A float still holds every whole number up to this."""


def read_rows(stream: BinaryIO, instance: str | None, max_record: int) -> Iterator[Item]:
    """`instance` stands in where the table names none."""
    positional = ("time", "client", "instance", "queries", "asn")
    table = read_table(
        stream, _COLUMNS, required=("time", "client"), positional=positional, max_record=max_record
    )
    if not table.header and (not table.sample or "time" in map(str.lower, table.sample[0])):
        # Taking the columns by position would then read one for another.
        fault = "has no column named client" if table.sample else "is empty"
        raise BadInputError(f"The table {fault}. Give it the columns time, client and instance.")
    if instance is None and not {"instance", "answer"} & set(table.columns):
        raise BadInputError("The table has no column named instance. Add one, or give `instance`.")
    answered = "answer" in table.columns
    yield from table.records(lambda row: [_sighting(row, instance, answered)])


def _sighting(row: TableRow, instance: str | None, answered: bool) -> Sighting:
    time, client, queries = row.time("time"), row.text("client"), row.number("queries")
    if time is None or client is None:
        raise ValueError(f"the row has no {'time' if time is None else 'client'}")
    if queries is not None and not 0 <= queries <= _MOST_QUERIES:
        raise ValueError(f"queries: {quoted(row['queries'])} is not from 0 to {_MOST_QUERIES:g}")
    address = address_halves(client)
    return Sighting(
        time,
        client_key(client),
        address if any(address) else address_halves(row["address"]),
        row.asn("asn") or 0,
        _server(row, instance, answered),
        1.0 if queries is None else round(queries, 9),
    )


def _server(row: TableRow, instance: str | None, answered: bool) -> AnycastServer:
    if name := row.text("instance") or (None if answered else instance):
        if len(name) > 255 or not name.isprintable():
            raise ValueError(f"instance: {quoted(name)} is not 1 to 255 printable characters")
        return AnycastServer(ServerKind.INSTANCE, name)
    if not answered:
        raise ValueError("the row has no instance")
    if answer := row.text("answer"):
        return named(answer.strip("[]'"))  # Some tools write the TXT strings as a Python list.
    return TIMEOUT if row["rcode"] in ("", "-1") else ERROR
