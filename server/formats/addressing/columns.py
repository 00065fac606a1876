"""Finds the columns in which a table keeps its addresses, by their names or by their shape."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from server.addresses import packed
from server.formats.addressing.networks import parse_network, parse_prefix, parse_range
from server.formats.text.table import Table
from server.records.addressing import Network

NETWORK_COLUMNS = {
    "prefix": (
        *("network", "cidr", "subnet", "route", "net", "ip prefix", "ip network", "ip range"),
        *("address", "ip", "ip address", "addr", "range"),
    ),
    "length": ("prefix length", "prefix len", "len", "mask", "netmask", "mask length", "bits"),
    "first": ("start", "start ip", "ip start", "range start", "ip range start", "first ip",
              "ip from", "from", "first address", "start address"),
    "last": ("end", "end ip", "ip end", "range end", "ip range end", "last ip", "ip to", "to",
             "last address", "end address"),
}  # fmt: skip
ASN_SYNONYMS = (
    *("origin", "origins", "origin as", "origin asn", "as", "as number", "asns", "asnum"),
    *("autonomous system number", "autonomous system", "aut num", "aut"),
)

NetworksReader = Callable[[Sequence[str]], tuple[Network, ...]]

# Each cell's shape is a letter: Prefix, Address, Number, Origins, Text.
_LAYOUTS = (
    ("AA[NO]", ("first", "last", "asn")),  # iptoasn and other range tables
    ("NNP[NOT]", ("first", "last", "", "asn")),  # IP2Location
    ("AN[NO]", ("prefix", "length", "asn")),  # CAIDA pfx2as
    ("[PA][NO]", ("prefix", "asn")),  # pyasn
    ("[NO]PN", ("asn", "prefix", "peers")),  # RIS whois dumps
    ("[NO]P", ("asn", "prefix")),
    ("NN[NO]T", ("first", "last", "asn")),  # iptoasn with integers for addresses
)
_ORIGINS = re.compile(r"[{\[]?(AS)?\d[\dAS.,_ {}\]]*", re.IGNORECASE)


def columns_by_shape(table: Table) -> dict[str, int]:
    """The columns of a prefix table that has no header; empty if it is none that we know."""
    votes = Counter(
        next((names for pattern, names in _LAYOUTS if re.match(pattern, shape)), ())
        for shape in ("".join(map(_shape, cells[:4])) for cells in table.sample[:200])
    )
    votes.pop((), None)
    names = votes.most_common(1)[0][0] if votes else ()
    return {name: position for position, name in enumerate(names) if name}


def starts_with_addresses(table: Table) -> bool:
    return any(_shape(cell.partition("-")[0].strip()) in "AP" for cell in table.sample_of(0))


def networks_reader(columns: dict[str, int]) -> NetworksReader | None:
    """What gives a row's prefixes from its cells, or None if no column has any."""
    if "first" in columns and "last" in columns:
        first, last = columns["first"], columns["last"]
        return lambda cells: parse_range(cells[first], cells[last])
    if "prefix" not in columns:
        return None
    prefix, length = columns["prefix"], columns.get("length")

    def read(cells: Sequence[str]) -> tuple[Network, ...]:
        text = cells[prefix]
        if "-" in text:
            low, _, high = text.partition("-")
            return parse_range(low.strip(), high.strip())
        if length is None or "/" in text:
            return (parse_prefix(text),)
        return (parse_network(text, cells[length].removeprefix("/")),)

    return read


def _shape(cell: str) -> str:
    address, slash, _ = cell.partition("/")
    if packed(address):
        return "P" if slash else "A"
    return "N" if cell.isdecimal() else "O" if _ORIGINS.fullmatch(cell) else "T"
