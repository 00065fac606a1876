"""The kernels must give, byte for byte, what Python gives for each result."""

import gzip
import io
import json
import pickle
import random

import pytest

from server.formats.traceroutes import read_batches
from server.formats.traceroutes.atlas import read_outline
from server.formats.traceroutes.atlas_bulk import pack_hops
from server.formats.traceroutes.atlas_bulk.scanning import MOST_DISTINCT
from tests.support.atlas import lines, result

SENDERS = ["192.0.2.1", "192.0.2.2", "203.0.113.9", "2001:db8:1111:2222:3333:4444:5555:6666"]
LABELS = {"version": 2, "obj": [{"class": 1, "mpls": [{"label": 24, "ttl": 1}]}]}
MEMBERS = [
    *({"ttl": 250}, {"size": 1400}, {"ittl": 2}, {"itos": 128}, {"err": "N"}, {"err": 13}),
    *({"late": 1}, {"dup": True}, {"flags": "SA"}, {"icmpext": LABELS}, {"edst": "192.0.2.7"}),
    *({"rtt": None}, {"hdropts": [{"mss": 1}], "note": 'a "]}\\'}),
]
FAULTS = [
    *({"rtt": -1}, {"rtt": 1e-7}, {"rtt": "1.5"}, {"rtt": 3e6}, {"ttl": "x"}, {"x": "*"}),
    *(
        {"from": "2001:DB8::1"},
        {"from": "nobody"},
        {"from": ""},
        {"from": None},
        {"from": 5},
        {"error": "sendto"},
    ),
]


def packet(chance):
    if chance.random() < 0.25:
        return {"x": "*"}
    rtt = round(chance.random() * 10 ** chance.randint(-1, 5), chance.choice([0, 3, 4, 6, 17]))
    members = {"from": chance.choice(SENDERS), "rtt": rtt}
    for extra, odds in ((MEMBERS, 0.3), (MEMBERS, 0.2), (FAULTS, 0.004)):
        members |= chance.choice(extra) if chance.random() < odds else {}
    return dict(chance.sample(list(members.items()), len(members)))


def any_result(chance):
    first = chance.choice([0, 1, 1, 1, 3, 250])
    ttls = [*range(first, min(first + chance.choice([0, 1, 3, 5, 20]), 256))]
    ttls += chance.choices([[], [255], [2], [300]], [20, 10, 1, 1])[0]
    hops = [
        {"hop": ttl, "result": [packet(chance) for _ in range(chance.choice([0, 1, 3, 3, 3, 12]))]}
        for ttl in ttls
    ]
    hops += chance.choices([[], [{"error": "no name"}], [{"hop": 9}], [5], [[]]], [40, 1, 1, 1, 1])[
        0
    ]
    return result(1, SENDERS[2]) | {"result": hops if chance.random() < 0.99 else "text"}


def compared(content):
    """The share of the results that the kernels packed."""
    outlines = []
    for batch in read_batches(io.BytesIO(content), time=5):
        assert pickle.loads(pickle.dumps(batch)).read(in_bulk=True) == batch.read()
        outlines += filter(None, (read_outline(piece.raw) for piece in batch.pieces))
    runs, hops = zip(*outlines[:1000], strict=True)
    return sum(map(bool, pack_hops(hops, [run.target for run in runs]))) / len(runs)


@pytest.mark.parametrize(
    "style", [{}, {"indent": 1}, {"separators": (",", ":"), "sort_keys": True}]
)
def test_generated_results(style):
    chance = random.Random(len(style))
    assert compared(json.dumps([any_result(chance) for _ in range(800)], **style).encode()) > 0.3


def test_results_past_the_most_distinct_addresses_are_left_to_python():
    def path(number):
        return " ".join(f"10.{number}.{ttl}.1" for ttl in range(250))

    count = MOST_DISTINCT // 250 + 3
    assert 0.9 < compared(lines(*(result(n, path(n)) for n in range(count))).encode()) < 1


def test_real_results(shared):
    files = sorted((shared / "atlas").glob("msm[57]*.gz"))
    assert files
    for file in files:
        assert compared(gzip.decompress(file.read_bytes())) > 0.95, file.name
