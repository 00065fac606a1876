import shutil
import struct
import subprocess
from ipaddress import ip_address

import pytest

from server.errors import BadInputError, TooLargeError
from server.formats.traceroutes import batches
from server.formats.traceroutes.replies import MplsLabel, unpack_failure
from server.records import Rejected, Skipped
from tests.formats.traceroutes.reading import hops, only, outline, read, runs, times
from tests.support.atlas import lines

S, A, B, C, T = "192.0.2.50", "192.0.2.1", "198.51.100.7", "198.51.100.8", "203.0.113.9"
CYCLE = {"type": "cycle-start", "id": 1, "hostname": "vantage"}
TRACE = {
    "type": "trace",
    "src": S,
    "dst": T,
    "start": {"sec": 1700000000, "usec": 250000, "ftime": "2023-11-15 07:13:20"},
    "hops": [
        {
            "addr": A,
            "probe_ttl": 2,
            "rtt": 1.5,
            "icmp_type": 11,
            "icmp_code": 0,
            "icmpext": [{"mpls_labels": [{"mpls_label": 24, "mpls_ttl": 1, "mpls_exp": 2}]}],
        },
        {"addr": T, "probe_ttl": 4, "rtt": 9.25, "icmp_type": 3, "icmp_code": 3},
        {"addr": A, "probe_ttl": 4, "rtt": 2.0, "icmp_type": 3, "icmp_code": 1},
    ],
}


def test_a_trace_has_its_silent_ttls_filled_in():
    run = only(TRACE)
    assert (run.probe, run.time, outline(run)) == (S, 1700000000.25, (T, True, f"* {A} * {T}"))
    assert hops(run)[1].replies[0].mpls == (MplsLabel(24, 1, 2),)
    assert [reply.error for reply in hops(run)[3].replies] == [None, "H"]
    assert only(TRACE | {"firsthop": 2}).path == f"{A} * {T}"
    assert outline(only({"type": "trace", "dst": f"::ffff:{T}"})) == (T, False, "")


def test_the_cycle_names_the_probe_across_batches(monkeypatch):
    monkeypatch.setattr(batches, "BATCH_BYTES", 1000)
    other = CYCLE | {"hostname": "second"}
    content = lines(CYCLE, *[TRACE] * 4, {"type": "ping"}, other, *[TRACE] * 4)
    assert [run.probe for run in runs(content)] == ["vantage"] * 4 + ["second"] * 4


def test_m_lab_files():
    metadata = {"UUID": "0", "TracerouteCallerVersion": "0"}
    assert [type(item) for item in read(lines(metadata, CYCLE, TRACE))][:2] == [Skipped] * 2
    assert only({"Metadata": metadata, "CycleStart": CYCLE, "Trace": TRACE}).probe == "vantage"


def link(address, ttl, *flows):
    probes = [{"ttl": ttl, "flowid": flow, "replies": [{"rtt": flow}]} for flow in flows]
    return {"addr": address, "probes": probes}


def test_the_flows_of_a_tracelb_vote():
    nodes = [
        {"addr": A, "links": [[link(B, 2, 1), link(C, 2, 2, 3)]]},
        {"addr": B, "links": [[{"addr": "*"}], [link(T, 4, 1)]]},
        {"addr": C, "name": "c.example", "links": [[{"addr": "*"}], [link(T, 4, 1, 2)]]},
    ]
    run = only({"type": "tracelb", "dst": T, "nodes": nodes})
    assert (outline(run), run.rivals) == ((T, True, f"{A} {C} * {T}"), f"* {B} * *")
    assert (hops(run)[1].name, times(hops(run)[3])) == ("c.example", [(T, 1), (T, 2)])


def parameters(values):
    """A warts parameter block from the bytes of each flag's value."""
    flags = bytearray((max(values) + 6) // 7)
    for flag in values:
        flags[(flag - 1) // 7] |= 1 << (flag - 1) % 7
    body = b"".join(values[flag] for flag in sorted(values))
    return bytes(byte | 0x80 for byte in flags[:-1]) + flags[-1:] + len(body).to_bytes(2) + body


def record(kind, body):
    return struct.pack(">HHI", 0x1205, kind, len(body)) + body


def defined(address):
    return b"\4\1" + ip_address(address).packed


def warts_trace(fields, *answers):
    blocks = b"".join(map(parameters, answers))
    return record(6, parameters(fields) + len(answers).to_bytes(2) + blocks + bytes(2))


def answer(ttl, micros, icmp, more):
    return {2: bytes([ttl]), 6: micros.to_bytes(4), 7: bytes(icmp), **more}


STACK = b"\0\x08\0\4\1\1" + (24 << 12 | 2 << 9 | 1 << 8 | 1).to_bytes(4)
WARTS = record(2, bytes(16) + parameters({2: b"vantage\0"})) + warts_trace(
    {5: struct.pack(">II", 1700000000, 250000), 26: defined(S), 27: defined(T), 40: b"unknown"},
    answer(2, 1500, (11, 0), {17: STACK, 18: defined(A)}),
    answer(4, 9250, (3, 3), {18: b"\0" + (1).to_bytes(4)}),
    answer(4, 2000, (3, 1), {18: b"\0" + (2).to_bytes(4)}),
)


def test_warts_reads_as_its_json():
    assert read(WARTS) == runs(lines(CYCLE, TRACE))


def test_warts_leaves_out_replies_past_the_stop_and_keeps_monitor_and_error():
    lists = [
        record(1, n.to_bytes(4) + bytes(4) + b"l\0" + parameters({2: b"m%d\0" % n})) for n in (1, 2)
    ]
    fields = {1: (1).to_bytes(4), 27: defined(T), 30: defined(C), 33: b"\2", 34: b"no buffer\0"}
    again = b"\0" + (1).to_bytes(4)  # the router of flag 30 has no number, so this is A
    replies = [defined(A), again, b"\0" + bytes(4), b"\0" + bytes(4)]
    answers = (
        answer(ttl, 5, (0, 0), {18: a}) for ttl, a in zip((1, 1, 2, 3), replies, strict=True)
    )
    run = only(b"".join(lists) + warts_trace(fields, *answers))
    assert (run.probe, outline(run), run.rivals) == ("m1", (T, True, f"{A} {T}"), None)
    assert unpack_failure(run.replies) == "no buffer"


def test_a_tracelb_in_warts():
    def probe(ttl, flow, sender):
        sent = parameters({1: bytes(8), 2: flow.to_bytes(2), 3: bytes([ttl]), 5: b"\0\1"})
        return sent + parameters({1: (flow * 1000).to_bytes(8), 11: defined(sender)})

    body = parameters({16: b"\0\3", 17: b"\0\2", 22: defined(T)})
    body += b"".join(parameters({5: defined(address)}) for address in (A, B, C))
    for node, probes in ((1, [probe(2, 1, B)]), (2, [probe(2, 2, C), probe(2, 3, C)])):
        body += parameters({1: bytes(2), 2: node.to_bytes(2), 3: b"\1"})
        body += parameters({1: len(probes).to_bytes(2)}) + b"".join(probes)
    nodes = [{"addr": A, "links": [[link(B, 2, 1), link(C, 2, 2, 3)]]}]
    assert only(record(8, body)) == only({"type": "tracelb", "dst": T, "nodes": nodes})


@pytest.mark.skipif(not shutil.which("sc_warts2json"), reason="scamper is not installed")
def test_warts_from_scamper_itself_reads_as_its_json(tmp_path):
    commands = [f"{kind} 127.0.0.1" for kind in ("trace -q 3 -Q", "trace -P icmp", "tracelb -W 15")]
    script = 'ip link set lo up && exec scamper -O warts -o "$0" -I "$@"'
    file = tmp_path / "traces.warts"
    made = subprocess.run(["unshare", "-n", "sh", "-c", script, file, *commands], timeout=60)
    if made.returncode:
        pytest.skip("scamper needs a network namespace of its own")
    twin = subprocess.run(["sc_warts2json", file], capture_output=True, check=True).stdout
    assert runs(file.read_bytes()) == runs(twin)
    assert [run.reached for run in runs(twin)].count(True) >= 2


def test_old_warts_defines_addresses_in_records_of_their_own():
    addresses = b"".join(record(5, b"\0\1" + ip_address(a).packed) for a in (T, A))
    trace = warts_trace({4: (1).to_bytes(4)}, {1: (2).to_bytes(4), 2: b"\1"})
    assert outline(only(addresses + trace)) == (T, False, A)


def test_a_bad_warts_record_is_reported_and_a_cut_file_is_refused():
    bad = warts_trace({27: b"\0" + (5).to_bytes(4)})
    found = read(bad + record(7, b"ping") + record(8, b"\1") + WARTS)
    assert [type(item) for item in found[:3]] == [Rejected, Skipped, Rejected]
    assert found[3].target == T
    with pytest.raises(BadInputError, match="cut off or corrupt at record 2"):
        read(WARTS[:-3])
    with pytest.raises(TooLargeError):
        read(struct.pack(">HHI", 0x1205, 6, 2**32 - 1))
