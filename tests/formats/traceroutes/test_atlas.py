import json
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from server.formats.traceroutes import batches
from server.formats.traceroutes.replies import MplsLabel, Reply, unpack_failure
from server.records import Rejected, Skipped, Traceroute
from tests.formats.traceroutes.reading import hops, only, outline, read, times
from tests.support.atlas import lines, result

A, B, C, T = "192.0.2.1", "198.51.100.7", "198.51.100.8", "203.0.113.9"
LOST = {"x": "*"}


def measured(*entries, **fields):
    """Each entry is a TTL and its packets."""
    numbered = [{"hop": ttl, "result": list(packets)} for ttl, *packets in entries]
    return result(7, "", target=T) | {"result": numbered} | fields


def reply(address, rtt=1.0, **fields):
    return {"from": address, "rtt": rtt, **fields}


def test_results_under_a_key_of_any_name_are_read_one_by_one():
    results = [{"fw": 5080} | result(probe, "192.0.2.1") for probe in range(1, 51)]
    assert len(read({"note": "mine", "collected": results}, max_record=2000)) == 50


def test_the_fields_of_a_result():
    fields = {"dst_name": "Far.Example.", "paris_id": 0, "msm_id": 5004, "from": "2001:DB8:0::1"}
    run = only(measured((1, reply(T)), **fields))
    assert (run.probe, run.target, run.target_name) == ("7", T, "far.example")
    assert (run.measurement, run.flow, run.probe_address) == (5004, 0, "2001:db8::1")


def test_two_spellings_are_one_address():
    ends = {"dst_addr": "2001:db8::9", "dst_name": "2001:db8:0:0:0:0:0:9"}
    run = only(measured((1, reply("2001:DB8::0009")), **ends))
    assert (outline(run), run.target_name) == (("2001:db8::9", True, "2001:db8::9"), None)


def test_everything_about_a_reply_is_kept():
    stack = {"obj": [{"class": 2}, {"mpls": [{"label": 16, "exp": 1, "s": 1, "ttl": 3}]}]}
    extras = {"ttl": 250, "size": 28, "ittl": 2, "itos": 4, "icmpext": stack, "edst": C}
    (hop,) = hops(only(measured((1, reply(A, 2.5, err=13, flags="SA", mtu=1280, **extras), LOST))))
    assert hop.lost == 1
    assert hop.replies == [
        Reply(
            address=A,
            rtt=2.5,
            ttl=250,
            size=28,
            quoted_ttl=2,
            tos=4,
            mpls=(MplsLabel(16, 3, 1),),
            quoted_target=C,
            error="13",
            tcp_flags="SA",
            mtu=1280,
        )
    ]


def test_late_and_duplicate_replies_are_kept_but_do_not_vote():
    late, dup = reply(A, 0.1, late=1), reply(A, 0.2, dup=True)
    run = only(measured((1, late, dup, dup, reply(B, 5)), (2, LOST, {"from": C, "late": 2})))
    (hop,) = hops(run)
    assert (run.path, run.rivals, hop.rtt) == (B, None, 5)
    assert times(hop) == [(A, 0.1), (A, 0.2), (A, 0.2), (B, 5), (C, None)]


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        ([(1, reply(A)), (2, LOST), (3, LOST), (255, reply(T))], [(1, A), (255, T)]),
        ([(1, reply(A)), (2, LOST), (255, LOST)], [(1, A)]),
        ([(1, LOST), (255, reply(T))], [(255, T)]),
        ([(3, LOST), (4, reply(A)), (6, reply(A))], [(3, None), (4, A), (5, None), (6, A)]),
        ([(2, reply(B)), (1,), (1, reply(A))], [(1, A), (2, B)]),
    ],
)
def test_ttls(entries, expected):
    assert [(hop.ttl, hop.address) for hop in hops(only(measured(*entries)))] == expected


@pytest.mark.parametrize(
    "fields",
    [
        {"result": [{"error": "no way"}]},
        {"result": [{"hop": 1, "error": "no way"}]},
        {"result": [{"hop": 1, "result": [{"error": "no way"}]}]},
        {"result": None, "dnserr": "no way"},
    ],
)
def test_a_failed_run_is_data(fields):
    run = only(measured(dst_addr=None, dst_name="gone.example", **fields))
    assert (outline(run), unpack_failure(run.replies)) == ((None, False, ""), "no way")


def test_firmware_4400_has_other_names_and_no_type():
    old = {"fw": "4400", "prb_id": "7", "timestamp": 9, "addr": T, "name": "far", "paris-id": 3}
    run = only(old | {"result": [{"hop": 1, "result": [reply(T)]}]})
    assert (outline(run), run.target_name, run.flow) == ((T, True, T), "far", 3)


@pytest.mark.parametrize("line_end", ["\n", " NEWLINE ", " "])
def test_firmware_1_holds_text(line_end):
    text = [f"traceroute to {T} ({T}), 30 hops max, 38 byte packets", f" 1  {A}  1.5 ms  1.6 ms"]
    text += [" 2  *  *", f" 3  {T}  9.5 ms  *"]
    run = only({"fw": 1, "prb_id": 7, "timestamp": 9, "result": line_end.join(text)})
    assert (outline(run), run.probe, run.time) == ((T, True, f"{A} * {T}"), "7", 9)


def test_a_result_that_a_tool_has_rewritten():
    run = only(measured((1, reply(T)), type="Traceroute ", timestamp=1_700_000_000_500))
    assert (run.time, run.path) == (1_700_000_000.5, T)


def test_other_types_are_skipped():
    others = [
        {"type": "ping", "prb_id": 1, "result": [{"rtt": 1.0}]},
        {"type": "dns", "prb_id": 1, "result": {"rt": 1.0}},
        {"fw": 4400, "prb_id": 1, "result": [{"rtt": 1.0}]},
        {"fw": 4400, "prb_id": 1, "result": {"rt": 1.0}},
    ]
    assert read(others) == [Skipped()] * 4


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"timestamp": None}, "no timestamp"),
        ({"timestamp": 1e18}, "1970 to 2099"),
        ({"timestamp": "nan"}, "1970 to 2099"),
        ({"prb_id": None}, "no prb_id"),
        ({"msm_id": 2**70}, "measurement"),
        ({"dst_addr": "300.1.1.1"}, "target '300.1.1.1'"),
        ({"result": None}, "neither hops nor an error"),
        ({"result": [{"hop": 10**9}]}, "<= 255"),
        ({"result": [{"hop": 1, "result": [reply("a\0b")] * 3}]}, "not an IP address"),
        ({"result": [{"hop": 1, "result": [reply(A, "slow")]}]}, "result[0].result[0].rtt"),
    ],
)
def test_a_bad_record_is_reported_and_its_neighbours_are_read(fault, cause):
    good = measured((1, reply(A)))
    for content in ([good, good | fault, good], lines(good, good | fault, good)):
        first, bad, last = read(content)
        assert (first.path, bad.line, last.path) == (A, 2, A)
        assert cause in bad.message


def test_an_impossible_time_is_unknown():
    (hop,) = hops(only(measured((1, reply(A, -3), reply(A, 1e30), reply(A, 4)))))
    assert (hop.rtt, times(hop)) == (4, [(A, None), (A, None), (A, 4)])


def test_joined_files_and_wrappers_of_any_name():
    one = json.dumps(result(1, A))
    page = json.dumps({"body": {"measured": [result(1, B), result(1, C)]}})
    found = read(f"{one}\n{one}{one}\n{page}\n{one}")
    assert [run.path for run in found] == [A, A, A, B, C, A]


def test_a_legacy_code_page_costs_no_record():
    content = json.dumps(result(1, A, dst_name="café.example"), ensure_ascii=False)
    assert only(content.encode("cp1252")).target_name == "café.example"


def test_batches_do_not_change_the_reading(monkeypatch):
    content = lines(*(result(n, f"{A} * {B}", at=n) for n in range(40))) + "{broken\n"
    whole = read(content)
    monkeypatch.setattr(batches, "BATCH_BYTES", 2000)
    assert read(content) == whole
    assert Counter(map(type, whole)) == {Traceroute: 40, Rejected: 1}


def test_fifteen_hops_of_three_replies_stay_small():
    entries = [
        (ttl, *(reply(f"192.0.2.{ttl}", 9 * ttl + n * 0.731, ttl=250, size=68) for n in (1, 0, 2)))
        for ttl in range(1, 16)
    ]
    run = only(measured(*entries))
    assert len(run.rtts) + len(run.replies) <= 270


traits = st.fixed_dictionaries(
    {"from": st.sampled_from([A, B, T])},
    optional={
        "ttl": st.sampled_from([1, 250]),
        "itos": st.just(4),
        "err": st.just("N"),
        "late": st.just(1),
        "dup": st.just(True),
    },
)
rtts = st.integers(0, 20_000_000).map(lambda micro: micro / 1000)
mixed = st.lists(st.just(LOST) | st.builds(lambda t, x: t | {"rtt": x}, traits, rtts), max_size=5)
alike = st.builds(lambda t, *xs: [t | {"rtt": x} for x in xs], traits, rtts, rtts, rtts)


@given(st.lists(mixed | alike, max_size=8), alike.filter(lambda p: len(p[0]) == 2))
def test_elections_and_replies_agree_with_a_plain_count(packets, last):
    run = only(measured(*((ttl, *hop) for ttl, hop in enumerate([*packets, last], 1))))
    for sent, hop in zip([*packets, last], hops(run), strict=True):
        answers = [p for p in sent if "from" in p]
        voters = [p for p in answers if "late" not in p and "dup" not in p]
        votes = Counter(p["from"] for p in voters)
        winner = max(votes, key=votes.get, default=None)
        lowest = min((p["rtt"] for p in voters if p["from"] == winner), default=None)
        assert (hop.address, hop.lost) == (winner, len(sent) - len(answers))
        assert hop.rtt == pytest.approx(lowest, abs=0.0011)
        assert [(r.address, r.rtt, r.ttl, r.tos, r.error) for r in hop.replies] == [
            (p["from"], p["rtt"], p.get("ttl"), p.get("itos"), p.get("err")) for p in answers
        ]
    assert run.reached == any(p.get("from") == T for sent in [*packets, last] for p in sent)
