import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from server.formats.text.writing import Form, csv_rows
from server.formats.traceroutes.export import write_traceroutes
from server.formats.traceroutes.replies import HopStatistics, MplsLabel, Reply
from server.formats.traceroutes.rows import HEADER
from server.formats.traceroutes.runs import Defaults, DraftRun, Heard, Run
from server.records import Traceroute
from tests.formats.traceroutes.reading import NOW, hops, only, outline, read, runs, times

A, B, T = "192.0.2.1", "198.51.100.7", "203.0.113.9"


def exported(records, form):
    return (csv_rows([HEADER]) if form == Form.CSV else b"") + write_traceroutes(records, form)


def test_the_shortest_json():
    run = only({"probe": 7, "target": T, "time": "2026-01-01T00:00Z", "hops": [A, None, "*", T]})
    assert (run.probe, run.time, outline(run)) == ("7", NOW, (T, True, f"{A} * * {T}"))


def test_json_as_the_api_answers_it():
    hop = {"ttl": 3, "address": A, "rtt": 1.5, "asn": 64500}
    run = only({"probe": {"id": "p"}, "target": None, "time": NOW, "hops": [hop]})
    assert (run.probe, [(h.ttl, h.address, h.rtt) for h in hops(run)]) == ("p", [(3, A, 1.5)])


def test_a_table_with_a_row_for_each_reply_as_a_spreadsheet_saves_it():
    first, second = runs(f"""\
    Weekly check

    Source;Destination;Timestamp;Hop;IP;RTT (ms)
    p;{T};01.01.2026 00:00;1;{A};1,5
    p;{T};01.01.2026 00:00;1;{B};1,25
    p;{T};01.01.2026 00:00;2;*;
    p;{T};01.01.2026 00:00;3;{T};9,75
    p;{T};01.01.2026 00:05;1;{B};2,5
    """)
    assert (first.time, outline(first)) == (NOW, (T, True, f"{A} * {T}"))
    assert times(hops(first)[0]) == [(A, 1.5), (B, 1.25)]
    assert (second.time, second.path) == (NOW + 300, B)


def test_a_table_with_a_row_for_each_run():
    found = runs(f"probe,target,time,path,rtts\np,{T},9,{A} * {T},1.5 * 3\np,{T},9,{B},\n")
    assert [run.path for run in found] == [f"{A} * {T}", B]
    assert [hop.rtt for hop in hops(found[0])] == [1.5, None, 3]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (f"q,{T},5,300,{A},1", "from 0 to 255"),
        (f"q,{T},5,1,192.0.2.300,1", "no address and no name"),
        (f"q,{T},5,1,{A},fast", "column rtt"),
        (f"q,{T},soon,1,{A},1", "not a time"),
        (f"q,{T},5,,{A},1", "no hop number"),
        ("q,,,,,7", "no hop, and no time"),
    ],
)
def test_a_bad_row_costs_only_its_own_run(row, cause):
    good = f"p,{T},5,1,{A},1"
    first, bad, last = read(f"probe,target,time,ttl,address,rtt\n{good}\n{row}\n{good}\n")
    assert (first.path, bad.line, last.path) == (A, 3, A)
    assert cause in bad.message


@pytest.mark.parametrize("name", ["=1+1", "+x", "-x", "@SUM(A1)", "'=quoted", "#1", "none"])
def test_no_cell_is_a_formula_and_each_reads_back(name):
    record = only({"probe": name, "failure": name, "time": 5, "hops": []})
    content = exported([record], Form.CSV)
    cells = [cell for row in csv.reader(io.StringIO(content.decode())) for cell in row]
    assert not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)
    assert read(content) == [record]


@pytest.mark.parametrize("form", Form)
def test_a_record_without_replies_keeps_its_rivals(form):
    record = Traceroute("p", T, 5, f"{A} {T}", bytes(8), rivals=f"{B} *", reached=True)
    again = only(exported([record], form))
    assert (outline(again), again.rivals, again.rtts) == (outline(record), record.rivals, bytes(8))


def maybe(strategy):
    return st.none() | strategy


figures = st.integers(0, 9_000_000).map(lambda micro: micro / 1000)
small = maybe(st.integers(0, 255))
hosts = st.sampled_from([(A, None), (B, "b.example"), (T, None), ("::", None), (None, "_gateway")])
replies = st.builds(
    lambda host, **fields: Reply(address=host[0], name=host[1], **fields),
    hosts,
    rtt=maybe(figures),
    **dict.fromkeys(("ttl", "size", "quoted_ttl", "tos", "mtu"), small),
    mpls=st.lists(st.builds(MplsLabel, st.integers(0, 2**20), small, small), max_size=2).map(tuple),
    late=st.booleans(),
    duplicate=st.booleans(),
    error=maybe(st.sampled_from(["N", "13"])),
    tcp_flags=maybe(st.just("SA")),
    quoted_target=maybe(st.just(B)),
)
summaries = maybe(
    st.builds(HopStatistics, st.integers(0, 99), *[maybe(figures)] * 4, maybe(st.just(5.5)))
)
heard = st.builds(Heard, st.lists(replies, max_size=3), st.integers(0, 12), summaries)
measured = st.builds(
    lambda run, heard: Defaults(None, None, NOW).complete(DraftRun(1, run, heard).finish()),
    st.builds(
        Run,
        st.builds(dict),
        probe=st.sampled_from(["1", 'a,"b"', "-é"]),
        target=maybe(st.just(T)),
        target_name=maybe(st.just("far.example")),
        time=st.integers(0, 4 * 10**15).map(lambda micro: micro / 1e6),
        measurement=st.integers(0, 2),
        flow=small,
        probe_address=maybe(st.just(A)),
        failure=maybe(st.just("no way; none")),
    ),
    st.dictionaries(st.sampled_from([0, 1, 2, 3, 5, 255]), heard, max_size=4),
)


@pytest.mark.parametrize("form", Form)
@settings(max_examples=40)
@given(st.lists(measured, min_size=1, max_size=3))
def test_an_export_reads_back_without_loss(form, records):
    again = read(exported(records, form))
    assert list(map(hops, again)) == list(map(hops, records))
    assert exported(again, form) == exported(records, form)
    assert [(r.path, r.rivals, r.time) for r in again] == [
        (r.path, r.rivals, r.time) for r in records
    ]
