import json

import pytest

from server.formats.traceroutes.replies import HopStatistics, MplsLabel, unpack_failure
from tests.formats.traceroutes.reading import NOW, hops, only, outline, read, runs, times

A, B, T = "192.0.2.1", "198.51.100.7", "203.0.113.9"
FIGURES = {
    "Loss%": 10.0,
    "Snt": 10,
    "Last": 3.0,
    "Avg": 2.5,
    "Best": 2.0,
    "Wrst": 4.0,
    "StDev": 0.5,
}
SUMMARY = HopStatistics(sent=10, last=3, mean=2.5, worst=4, deviation=0.5, loss=10)


def report(*hosts, dst=T, count=int):
    hubs = [{"count": count(n), "host": host, **FIGURES} for n, host in enumerate(hosts, 1)]
    return {"report": {"mtr": {"src": "vantage", "dst": dst, "tests": count(10)}, "hubs": hubs}}


@pytest.mark.parametrize("count", [int, str])
def test_json(count):
    hosts = ("_gateway", "???", f"edge.example ({B})", "(no route to host)", T)
    run = only(json.dumps(report(*hosts, count=count), indent=2))
    assert (run.probe, run.time) == ("vantage", NOW)
    assert outline(run) == (T, True, f"_gateway * {B} * {T}")
    edge = hops(run)[2]
    assert (edge.name, edge.rtt, edge.summary) == ("edge.example", 2, SUMMARY)


def test_a_named_target_has_an_address_only_if_a_hop_or_an_option_gives_one():
    named = report(A, "far.example", dst="far.example")
    assert (only(named).target, only(named).target_name) == (None, "far.example")
    assert only(named).reached
    assert only(named, target=T).target == T
    both = only(report(A, f"far.example ({T})", dst="far.example"))
    assert outline(both) == (T, True, f"{A} {T}")


def test_a_log_of_reports_with_one_that_old_mtr_left_unclosed():
    whole = json.dumps(report(A, T), indent=2)
    unclosed = json.dumps(report(), indent=2).replace("[]\n  }", "[  }")
    found = read(f"{whole}\n{unclosed}\n{whole}\n")
    assert [run.path for run in found] == [f"{A} {T}", "", f"{A} {T}"]
    assert len({run.time for run in found}) == 3


@pytest.mark.parametrize(("quote", "loss"), [('"', "Loss"), ("", "Loss%")])
def test_xml_even_when_it_is_not_well_formed(quote, loss):
    figures = "".join(f"<{k}> {v}</{k}>\n" for k, v in FIGURES.items()).replace("Loss%", loss)
    hubs = [f'<HUB COUNT="{n}" HOST="{host}">\n{figures}</HUB>\n' for n, host in [(1, A), (2, T)]]
    xml = f'<MTR SRC="vantage" DST="{T}">\n{"".join(hubs)}</MTR>\n'.replace('"', quote)
    run, cut = read(f'<?xml version="1.0"?>\n{xml}{xml[:60]}')
    assert (run.probe, outline(run)) == ("vantage", (T, True, f"{A} {T}"))
    assert hops(run)[0].summary == SUMMARY
    assert "stops before its </MTR>" in cut.message


def test_csv_with_repeated_headers_and_further_responders():
    header = "Mtr_Version,Start_Time,Status,Host,Hop,Ip,Loss%,Snt, ,Last,Avg,Best,Wrst,StDev,\n"
    rows = [(1, A), (1, B), (2, "???"), (3, T)]
    body = "".join(f"MTR.0.95,{{0}},OK,{T},{n},{ip},10.0,10,1,3,2.5,2,4,0.5\n" for n, ip in rows)
    first, second = runs(header + body.format(1700000000) + header + body.format(1700000060))
    assert (first.time, second.time) == (1700000000, 1700000060)
    assert outline(first) == outline(second) == (T, True, f"{A} * {T}")
    assert (times(hops(first)[0]), hops(first)[0].summary) == ([(A, 2), (B, None)], SUMMARY)


def test_csv_of_old_versions_has_no_header():
    run = only(f"MTR.0.85;1700000000;OK;{T};1;{A};512\nMTR.0.85;1700000000;OK;{T};2;{T};900\n")
    assert (outline(run), [hop.rtt for hop in hops(run)]) == ((T, True, f"{A} {T}"), [0.512, 0.9])


def test_xml_with_addresses_and_an_error_for_its_last_host():
    hubs = [f'HOST="gw.example" ADDR="{A}"', 'HOST="???" ADDR="???"', 'HOST="(no route to host)"']
    body = "".join(f'<HUB COUNT="{n}" {h}>\n<Best>2</Best></HUB>\n' for n, h in enumerate(hubs, 1))
    run = only(f'<MTR SRC="v" DST="{T}">\n{body}</MTR>\n')
    assert (outline(run), hops(run)[0].name) == ((T, False, A), "gw.example")
    assert unpack_failure(run.replies) == "no route to host"


def test_raw():
    raw = f"""\
    x 0 33000
    h 0 {A}
    h 0 {A}
    d 0 gw.example
    p 0 512 33000
    x 1 33001
    x 2 33002
    h 2 {B}
    m 2 24 0 1 1
    p 2 4000 33002
    x 3 33003
    h 3 {T}
    p 3 9000 33003
    x 4 33004
    h 4 {T}
    p 4 9100 33004
    x 0 33005
    p 0 400 33005
    """
    first, second = runs(raw * 2)
    assert outline(first) == outline(second) == (None, False, f"{A} * {B} {T}")
    gateway, silent, labelled, _ = hops(first)
    assert (gateway.name, times(gateway)) == ("gw.example", [(A, 0.512), (A, 0.4)])
    assert (silent.lost, labelled.replies[0].mpls) == (1, (MplsLabel(24, 1, 0),))
