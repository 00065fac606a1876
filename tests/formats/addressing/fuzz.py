"""Feeds any bytes to the table readers, which may refuse but not crash or yield what is unsound.

For a coverage-guided run, `pip install atheris`, then give a corpus folder and libFuzzer's flags:

    python -m tests.formats.addressing.fuzz CORPUS -max_total_time=600
"""

import bz2
import gzip
import io
import lzma
import sys
from contextlib import suppress
from pathlib import Path

import msgspec
import zstandard

from server.errors import HopscopeError
from server.formats.addressing.as_names import read_as_names
from server.formats.addressing.ixps import read_ixps
from server.formats.addressing.locations import read_locations
from server.formats.addressing.prefixes import read_prefixes
from server.formats.probes import read_probes
from server.formats.text.archives import open_input
from server.formats.text.table import TableRow, read_table
from server.formats.text.values import MAX_ASN
from server.records import Rejected
from server.records.addressing import AnnouncedPrefix, RouteColumns, masked
from tests.formats.addressing import builders
from tests.formats.text.test_archives import tarred, zipped


def read_cells(stream):
    for row in read_table(stream):
        for position in range(len(row.cells)) if isinstance(row, TableRow) else ():
            for parse in (row.time, row.number, row.asn):
                with suppress(ValueError):
                    yield [parse(position)]


READERS = (
    lambda stream: read_prefixes(stream).routes,
    read_as_names,
    read_ixps,
    read_locations,
    read_probes,
    read_cells,
)
_TABLE = b"198.51.100.0\t24\t1_2,3\n2001:db8::\t32\t3.14\n"
SEEDS = (
    _TABLE,
    *(pack(_TABLE) for pack in (gzip.compress, bz2.compress, lzma.compress, zstandard.compress)),
    zipped(_TABLE),
    tarred(_TABLE),
    b"% This file was generated at Tue Nov 14 22:00:00 UTC 2023.\n{1,2}\t192.0.2.0/24\t9\n",
    b'192.0.2.0,192.0.2.9,64496,"One, Inc."\n',
    "id;asn;lat;lon;ip;site;name\n7;AS1;1,5;2,5;192.0.2.1;Köln;Lab-IX\n".encode("utf-16"),
    b'a,b,c\n"7 Feb 2016 9:48 PM +01:00",13/2/16,"1,234.5"\n',
    b'{"results": [{"id": 1, "asn_v4": 1, "geometry": {"coordinates": [1, 2]}}]}',
    b'{"ix": {"data": [{"id": 1, "name": "A"}]}, "ixpfx": {"data": [{"ixlan_id": 1}]}}',
    b'{"name": "A", "prefixes": {"ipv4": ["192.0.2.0/24"]}}\n',
    b'{"1": "One", "AS2": "Two"}',
    b"1 One, NL\n2 Two, DE\n",
    builders.rib("198.51.100.0/24", [1, (2, 3)], [4]),
    builders.old_entry("192.0.2.0/24", builders.path_attribute([1], "H")),
    builders.mmdb({"192.0.2.0/24": {"asn": 1, "latitude": 1.5, "longitude": 2.5}}, 4),
)


def exercise(data):
    for reader in READERS:
        try:
            for item in reader(open_input(io.BytesIO(data), max_bytes=1 << 20)):
                check(item)
        except HopscopeError as error:
            assert error.status in (413, 422) and str(error).encode()


def check(item):
    text = msgspec.json.encode(item)
    assert isinstance(item, Rejected) or b"\\u0000" not in text.replace(b"\\\\", b"")
    networks, origins = getattr(item, "networks", ()), []
    if isinstance(item, RouteColumns):
        networks, origins = zip(item.addresses, item.lengths, strict=True), item.origins
    elif isinstance(item, AnnouncedPrefix):
        origins = [item.origins]
    assert all(len(net[0]) in (4, 16) and masked(*net) == net for net in networks)
    assert all(0 < asn <= MAX_ASN for row in origins for asn in row)


if __name__ == "__main__":
    import atheris

    corpus = Path(sys.argv[1])
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate(SEEDS):
        (corpus / f"seed-{number}").write_bytes(seed)
    for name, module in list(sys.modules.items()):
        for value in vars(module).values() if name.startswith("server.formats") else ():
            for member in vars(value).values() if isinstance(value, type) else (value,):
                if hasattr(member, "__code__") and member.__module__ == name:
                    atheris.instrument_func(member)
    atheris.Setup(sys.argv, exercise)
    atheris.Fuzz()
