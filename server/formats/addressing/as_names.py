"""AS names: a JSON object by number, RIPE's `asn.txt`, a table, or a range table's last column."""

import html
import re
from collections.abc import Iterator
from typing import BinaryIO

from server.formats.addressing.columns import ASN_SYNONYMS, columns_by_shape
from server.formats.addressing.documents import whole_document
from server.formats.text import files, values
from server.formats.text.code_pages import decode
from server.formats.text.delimited import SPACES
from server.formats.text.refusals import wrong_file
from server.formats.text.table import Table, read_table
from server.records import Rejected, Skipped
from server.records.addressing import AsName

FORMATS = "asn,name tables, RIPE's asn.txt, range tables and a JSON object of names by number"

_COLUMNS = {
    "asn": (*ASN_SYNONYMS, "number"),
    "name": (
        *("as name", "aut name", "holder", "autonomous system organization", "organization"),
        *("organisation", "org name", "org", "description", "as description", "descr", "handle"),
    ),
}
_BY_NUMBER = re.compile(rb'\s*\{\s*"(AS)?[\d.]+"\s*:', re.IGNORECASE)
_NUMBER_THEN_NAME = re.compile(r"\s*((?:AS)?\d+(?:\.\d+)?) +([^\s,;|].*)", re.IGNORECASE)
_NO_NAME = re.compile(r"^[\d*]|\d ?ms| \d+ \d+$")  # a hop or an AS path
_LONGEST_NAME = 300
"""Characters. What goes on beyond this is a description, not a name."""

Item = AsName | Rejected | Skipped


def read_as_names(stream: BinaryIO, *, max_record: int = files.MAX_LINE) -> Iterator[Item]:
    reader = files.as_utf8(stream)
    head = reader.peek(files.BLOCK)
    if _BY_NUMBER.match(head):
        for position, (asn, name) in enumerate(whole_document(reader, dict).items(), 1):
            yield _named(position, asn, name)
    elif _is_list(head):
        yield from _from_list(files.lines(reader, max_line=max_record))
    else:
        yield from _from_table(reader, head, max_record)


def _named(line: int, asn: str, name: object) -> Item:
    try:
        number = values.parse_asn(asn)
    except ValueError as error:
        return Rejected(line, str(error))
    if not isinstance(name, str | None):
        return Rejected(line, f"the name of AS{number} is not text")
    name = " ".join((name or "").replace("\0", " ").split())
    return AsName(number, name[:_LONGEST_NAME]) if name and number else Skipped()


def _is_list(head: bytes) -> bool:
    """Names hold commas and spaces of their own, so such a list is no table."""
    lines = [line for line in decode(head[:20_000]).splitlines() if line.strip()]
    named = (_NUMBER_THEN_NAME.match(_without_markup(line)) for line in lines)
    return 2 * sum(not _NO_NAME.search(match[2]) for match in named if match) >= len(lines) > 0


def _from_list(lines: Iterator[str]) -> Iterator[Item]:
    started = False
    for number, line in enumerate(lines, 1):
        if match := _NUMBER_THEN_NAME.match(_without_markup(line)):
            started = True
            yield _named(number, match[1], match[2])
        elif started and line.strip() and not line.lstrip().startswith(("#", "%", ";", "<")):
            yield Rejected(number, f"{values.quoted(line)} is not an AS number and a name")


def _without_markup(line: str) -> str:
    """The CIDR Report publishes the list as a web page, with a link on each number."""
    return html.unescape(re.sub(r"<[^<>]*>", "", line)) if line.startswith("<a ") else line


def _from_table(stream: BinaryIO, head: bytes, max_record: int) -> Iterator[Item]:
    table = read_table(stream, _COLUMNS, positional=("asn", "name"), max_record=max_record)
    asn, name = table.columns.get("asn"), table.columns.get("name")
    if not table.header and (shaped := columns_by_shape(table)):
        asn, name = shaped["asn"], max(map(len, table.sample)) - 1
        name = name if name >= len(shaped) else None
    if asn is None or name is None or not (table.header or _holds_names(table, asn, name)):
        raise wrong_file("as-names", head, FORMATS)
    # CAIDA's list mixes organisations in, which have no number.
    yield from table.records(
        lambda row: _named(row.line, row[asn], row[name]) if row[asn] else Skipped()
    )


def _holds_names(table: Table, asn: int, name: int) -> bool:
    numbers = sum(cell.upper().removeprefix("AS")[:1].isdigit() for cell in table.sample_of(asn))
    return (
        table.delimiter != SPACES  # that would have been a list
        and 2 * numbers >= len(table.sample)
        and any(any(map(str.isalpha, cell)) for cell in table.sample_of(name))
    )
