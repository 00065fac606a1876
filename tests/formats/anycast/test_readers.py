import base64
import ipaddress
import json
import random
from io import BytesIO

import pytest

from server.errors import BadInputError
from server.formats.anycast import read_observations
from server.records.anycast import Privacy
from tests.formats.anycast.builders import (
    REPLY,
    abuf,
    dns_result,
    ethernet,
    ip_packet,
    pcap,
    pcapng,
)


def read(content, **options):
    """Rows as (seconds, address, kind, name), the number skipped, and the rejections."""
    rows, skipped, rejected = [], 0, []
    for batch in read_observations(BytesIO(content), **options):
        skipped, rejected = skipped + batch.skipped, rejected + batch.rejected
        for time, _, server, _, high, low, *_ in batch.rows.tolist():
            address, (kind, name) = ipaddress.IPv6Address(high << 64 | low), batch.servers[server]
            rows.append((time / 1e6, str(address.ipv4_mapped or address), kind.value, name))
    return rows, skipped, rejected


def answers(*data):
    return [{"TYPE": "TXT", "NAME": "id.server", "RDATA": it} for it in data]


CUT_ABUF = base64.b64encode(base64.b64decode(abuf("b1-lax"))[:-3]).decode()


@pytest.mark.parametrize(
    ("fields", "servers"),
    [
        (
            {"result": {"abuf": abuf("B1-LAX"), "answers": answers("other")}},
            [("answered", "b1-lax")],
        ),
        ({"result": {"abuf": abuf("ams", question="id.server.")}}, [("answered", "ams")]),
        ({"result": {"abuf": abuf(nsid=b"k3.x", question="example.net.")}}, [("answered", "k3.x")]),
        (
            {"result": {"abuf": abuf(nsid=b"\x01\xff", question="example.net.")}},
            [("answered", "01ff")],
        ),
        ({"result": {"answers": answers("ams")}}, [("answered", "ams")]),
        ({"result": {"answers": answers(["a\\109", "s"])}}, [("answered", "ams")]),
        ({"result": {"abuf": CUT_ABUF, "answers": answers("b1-lax")}}, [("answered", "b1-lax")]),
        ({"result": {"abuf": CUT_ABUF}}, [("error", "")]),
        ({"result": {"abuf": abuf()}}, [("error", "")]),
        ({"error": {"timeout": 5000}}, [("timeout", "")]),
        ({"error": [{"socket": "no route"}]}, [("error", "")]),
        (
            {"resultset": [{"result": {"abuf": abuf("ams")}}, {"error": {"timeout": 1}}]},
            [("answered", "ams"), ("timeout", "")],
        ),
        ({"result": {"abuf": abuf(question="example.net.")}}, []),
        ({"type": "ping", "result": []}, []),
    ],
)
def test_atlas_outcomes(fields, servers):
    rows, skipped, rejected = read(json.dumps([dns_result(**fields)]).encode())
    assert ([row[2:] for row in rows], skipped, rejected) == (servers, not servers, [])


def test_bad_atlas_records_are_reported_with_their_lines():
    records = [dns_result(name="a"), dns_result(time=-5, name="a"), dns_result(None, name="a")]
    rows, _, rejected = read("\n".join([*map(json.dumps, records), '{"prb_id": [']).encode())
    assert (len(rows), [it.line for it in rejected]) == (1, [2, 3, 4])


def test_a_table_keeps_its_sound_rows():
    text = b"time,client,instance,queries\n5,192.0.2.7,AMS,2\nx,c,a,1\n5,c,,1\n5,c,a,-1\n5,,a,1\n"
    rows, _, rejected = read(text, privacy=Privacy(ipv4=24))
    assert rows == [(5, "192.0.2.0", "instance", "AMS")]
    assert [it.line for it in rejected] == [3, 4, 5, 6]


@pytest.mark.parametrize("text", [b"", b"time,instance,queries\n5,ams,2", b"time,client\n5,c"])
def test_a_table_that_lacks_a_column_is_refused(text):
    with pytest.raises(BadInputError, match=r"no column|empty"):
        read(text)


FRAMES = [
    (10.25, ethernet(ip_packet("192.0.2.1"))),
    (11, ethernet(ip_packet("2001:db8:1:2::9"), vlan=True)),
    (12, ethernet(ip_packet("192.0.2.2", tcp=True))),
    (13, ethernet(ip_packet("192.0.2.3", REPLY))),
    (14, ethernet(ip_packet("192.0.2.4", port=123))),
    (15, ethernet(ip_packet("192.0.2.5", fragment=100))),
    (16, ethernet(ip_packet("192.0.2.6"))[:45]),
    (17, bytes(12) + b"\x08\x06" + bytes(28)),
]


@pytest.mark.parametrize(
    "capture",
    [pcap(FRAMES), pcap(FRAMES, ">", nanoseconds=True), pcapng(FRAMES), pcapng(FRAMES, ">")],
    ids=["pcap", "big-endian nanoseconds", "pcapng", "big-endian pcapng"],
)
def test_a_capture_gives_only_its_queries(capture):
    rows, skipped, _ = read(capture * 2, instance="ams", privacy=Privacy(ipv6=48))
    expected = [(10.25, "192.0.2.1"), (11, "2001:db8:1::"), (12, "192.0.2.2")]
    assert ([row[:2] for row in rows], skipped) == (expected * 2, 10)


@pytest.mark.parametrize(
    ("link", "head"),
    [(101, b""), (0, b"\2\0\0\0"), (113, bytes(14) + b"\x08\0"), (276, b"\x08\0" + bytes(18))],
)
def test_other_link_types(link, head):
    rows, _, _ = read(pcap([(1, head + ip_packet("192.0.2.1"))], link=link), instance="ams")
    assert rows == [(1, "192.0.2.1", "instance", "ams")]


@pytest.mark.parametrize(("make", "tail"), [(pcap, 0), (pcapng, 24)])
def test_a_cut_off_capture_names_the_place(make, tail):
    cut, sound = make(FRAMES[:3])[: -tail - 9], len(make(FRAMES[:2])) - tail
    with pytest.raises(BadInputError, match=f"cut off at byte {sound}, in packet 3"):
        read(cut, instance="ams")
    reasons = []
    assert len(read(cut, instance="ams", on_broken=reasons.append)[0]) == 2 and len(reasons) == 1


def test_a_capture_needs_its_instance():
    with pytest.raises(BadInputError, match="instance"):
        read(pcap(FRAMES))


@pytest.mark.parametrize("make", [pcap, pcapng])
def test_a_damaged_capture_is_read_or_refused(make):
    rng, refused = random.Random(0), 0
    for _ in range(150):
        damaged = bytearray(make(FRAMES))
        for _ in range(4):
            damaged[rng.randrange(4, len(damaged))] = rng.choice([0, 1, 127, 255])
        try:
            assert all(0 <= row[0] < 2**32 for row in read(bytes(damaged), instance="ams")[0])
        except BadInputError:
            refused += 1
    assert 0 < refused < 150
