from io import BytesIO

import pytest

from server.formats.addressing.bgp_paths import read_bgp_paths
from server.records import Rejected, Skipped
from server.records.bgp import BgpPath

PEER = "198.51.100.1|64500"


def read(text):
    return list(read_bgp_paths(BytesIO(text.encode())))


@pytest.mark.parametrize(
    ("line", "path", "peer"),
    [
        (
            f"TABLE_DUMP2|1700000000|B|{PEER}|192.0.2.0/24|64500 7 7 {{8,9}}|IGP|x",
            (64500, 7, 7),
            "",
        ),
        (f"BGP4MP_AP|1700000000|A|{PEER}|192.0.2.0/24|12|64500 7|IGP", (64500, 7), " 12"),
        (f"BGP4MP|11/14/23 22:13:20|W|{PEER}|192.0.2.0/24", (), ""),
    ],
)
def test_bgpdump_lines(line, path, peer):
    assert read(line) == [BgpPath(path, "192.0.2.0/24", f"198.51.100.1 64500{peer}", 1.7e9)]


@pytest.mark.parametrize(
    "line", ["1 2 3", "AS1, AS2, AS3", "1 -> 2 -> 3", "1 site01 2 3", "1 2 3 i", "1\t2\t3 # note"]
)
def test_plain_paths(line):
    assert read(f"# paths\n\n{line}\r\n") == [BgpPath((1, 2, 3))]
    assert read(f"2001:DB8::/32 {line}") == [BgpPath((1, 2, 3), "2001:db8::/32")]


def test_bad_lines_are_rejected_with_their_place():
    lines = [
        f"BGP4MP|1700000000|STATE|{PEER}|1|2",
        "some words here",
        "1 2 99999999999",
        "300.0.0.0/8 1 2",
        f"TABLE_DUMP2|never|B|{PEER}|192.0.2.0/24|1 2",
        f"TABLE_DUMP2|1700000000|B|{PEER}|192.0.2.0/24",
        "TABLE_DUMP2|1700000000|B|\a|1|192.0.2.0/24|1 2",
    ]
    first, *rest = read("\n".join(lines))
    assert isinstance(first, Skipped)
    assert [item.line for item in rest if isinstance(item, Rejected)] == [2, 3, 4, 5, 6, 7]
