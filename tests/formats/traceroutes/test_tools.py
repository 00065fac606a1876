"""Each tool's output gives the same route, and what is not understood is refused."""

import io
import re
from zoneinfo import ZoneInfo

import pytest

from server.errors import BadInputError
from server.formats.traceroutes import read_batches
from server.formats.traceroutes.replies import MplsLabel, unpack_failure
from server.records import Assumption, Rejected, Skipped, Traceroute
from tests.formats.traceroutes.reading import NOW, hops, only, outline, read, runs
from tests.formats.traceroutes.samples import GLOBALPING, ROUTE, SAMPLES, SCREENS, A, B, C, S, T

HEADER = f"traceroute to {T} ({T}), 30 hops max\n"
WITHOUT_TARGET = ("NextTrace, JSON", "Globalping, mtr")
OTHER_TIMES = {"Junos, LSP": None, "Test-NetConnection": None}
OTHER_TIMES |= dict.fromkeys(("Huawei, LSP", "pathping", "Test-Connection"), 7)
BANNER = """\
*****************************************
* Use traceroute to find faults. Call 24 hours a day.
 1 user is logged in from 192.0.2.200
Last login: Mon Mar  2 10:00:01 2026 from 192.0.2.200
"""


@pytest.mark.parametrize("tool", SAMPLES)
def test_every_tool_gives_the_route(tool):
    run = only(SAMPLES[tool])
    target = None if tool in WITHOUT_TARGET else T
    assert outline(run) == (target, bool(target), ROUTE)
    assert hops(run)[2].rtt == OTHER_TIMES.get(tool, 7.5)
    labels = {label.label for reply in hops(run)[2].replies for label in reply.mpls}
    assert (24 in labels) == bool(re.search(r"\b24\b", SAMPLES[tool]))


@pytest.mark.parametrize("tool", SAMPLES)
@pytest.mark.parametrize("prompt", ["me@192.0.2.77:~$ ", "[me@box tmp]$ ", "PS C:\\Users\\me> "])
def test_a_prompt_or_a_banner_changes_nothing(tool, prompt):
    text = SAMPLES[tool]
    assert read(f"{prompt}./measure\n{text}{prompt}\n") == [only(text)]
    assert runs(f"{BANNER}{prompt}./measure\n{text}{prompt}exit\n{BANNER}") == [only(text)]


@pytest.mark.parametrize("tool", SAMPLES)
def test_two_outputs_are_two_runs(tool):
    later = SAMPLES[tool].replace(B, "198.51.100.99").replace("1767225600", "1767225660")
    paths = [run.path for run in read(SAMPLES[tool] + later)]
    assert paths == [ROUTE, ROUTE.replace(B, "198.51.100.99")]


def test_the_screens_of_all_tools_in_one_log():
    texts = [text for name, text in SCREENS.items() if not re.search("CSV|XML", name)]
    assert [run.path for run in read("".join(texts))] == [ROUTE] * len(texts)


@pytest.mark.parametrize("tool", SAMPLES)
@pytest.mark.parametrize("broken", ["198.51.100", "198.51.x.x", "AS64496", "2001:db8:1"])
def test_what_is_no_address_is_never_a_responder(tool, broken):
    try:
        (item,) = read(SAMPLES[tool].replace(B, broken))
    except BadInputError:
        return
    assert isinstance(item, Rejected) or item.path == ROUTE.replace(B, "b.example")


@pytest.mark.parametrize(
    ("lines", "line", "cause"),
    [
        (f" 1 {A} 1 ms\n 2 {B} via tunnel 2 ms\n", 3, "'via tunnel' is no host"),
        (f" 1 {A} 1.5 1.6 1.7\n", 2, "no time with a unit"),
        (f" 1 {A} 1 ms 2.5\n", 2, "no time with a unit"),
        (f" 1 {A} 1 ms sent to {T}\n", 2, "is no host"),
        (" 1 1 ms 2 ms\n", 2, "times and no host"),
        (f" 1 {A} 1 ms\n 2 {B} 1 ms\n 3 {C} 1 ms\n 2 {T} 1 ms\n", 5, "hop 2 comes after hop 3"),
        (f" 1 {A} 1 ms\nor perhaps {C}\n 2 {B} 1 ms\n", 3, "not understood"),
        (f"hop one: {A}, 1 ms\n", 2, "heading and no hops"),
        (f" 1 {A} 1 ms\n** no reply to 2\n 3 [target open] {T} 1 ms\n", 4, "is no host"),
        ("", 1, "cut off"),
    ],
)
def test_a_run_that_makes_no_sense_is_refused_at_its_line(lines, line, cause):
    bad, good = read(f"{HEADER}{lines}{SAMPLES['Linux']}")
    assert (bad.line, good.path) == (line, ROUTE)
    assert cause in bad.message


@pytest.mark.parametrize(
    "record",
    [
        {"name": "Pale ale", "hops": ["Cascade", "Citra"]},
        {"hops": []},
        {"type": "trace", "dst": T, "hops": [{"ttl": 1, "ip": A}]},
        *(
            {"type": "traceroute", "prb_id": 1, "timestamp": 5, "result": [hop]}
            for hop in ({"index": 1, "ip": A}, {"hop": 1, "result": [{"ip": A, "rtt": 1}]})
        ),
        {"target": T, "hops": [{"hop": 1, "ip": A}]},
        {"target": T, "hops": [{"address": A, "rtts": [1.5]}]},
        {"target": T, "hops": [{"hop": 4, "address": A, "rtt": 1.5}]},
        {"target": T, "hops": [{"ttl": 1, "replies": [{"from": A}]}]},
        {"target": T, "hops": [{"ttl": 2, "address": A}, {"ttl": 1, "address": B}]},
        {"report": {"mtr": {"dst": T}, "hubs": [{"count": 1, "node": A}]}},
        {"info": {"target": {"ip": T}}, "hops": [{"ttl": 1, "responders": [A]}]},
    ],
)
def test_json_of_an_unknown_form_is_refused(record):
    assert [type(item) for item in read(record)] == [Rejected]


def test_a_table_whose_times_would_be_lost_is_refused():
    with pytest.raises(BadInputError, match="'RTT 1' seems to hold round-trip times"):
        read(f"Hop,IP,RTT 1,RTT 2\n1,{A},1,2\n")


def test_an_error_that_quotes_the_target_is_no_hop():
    error = f"traceroute: sendto: Host is down\n%straceroute: wrote {T} 40 chars, ret=-1\n *"
    run = only(HEADER + error % " 1 " + error % "" + "\n")
    assert (outline(run), unpack_failure(run.replies)) == ((T, False, ""), "sendto: Host is down")


def test_a_ping_after_a_run_is_passed_over():
    ping = f"PING {T}\n64 bytes from {T}: time=9 ms\n5 packets transmitted, 0% loss, time 4005ms\n"
    assert read(SAMPLES["Linux"] + ping) == [only(SAMPLES["Linux"])]


def test_an_error_in_place_of_a_hop_is_the_failure():
    run = only(f"{HEADER} 1  1 ms  {A}\n 2  Transmit error: code 1232.\n")
    assert (run.path, unpack_failure(run.replies)) == (A, "Transmit error: code 1232.")


@pytest.mark.parametrize("above", [f"Welcome to {T}", f"me@{T}:~/logs2$ cat saved"])
def test_an_address_in_a_banner_is_not_the_target_of_tracert(above):
    assert outline(only(f"{above}\n  1   1 ms   1 ms  {A}\n")) == (None, False, A)


def test_the_sender_is_no_hop():
    run = only(f"traceroute to {T} from {S}, 30 hops max\n 1  {S}  3000 ms !H\n")
    assert (run.probe, outline(run)) == (S, (T, False, ""))


def test_an_address_that_mtr_may_have_cut_short_is_refused():
    def report(host, width=27):
        header = f"HOST: {'v':{width}} Loss%   Snt\n"
        return read(f"{header}  1.|-- {host[: width - 2]:{width - 2}}  0.0%     1\n")[0]

    address = "2001:db8::1111:2222:3333:4444"
    assert "run it with -w" in report(address).message
    assert (report(address, 40).path, report(address[:-5]).path) == (address, address[:-5])
    assert report(f"a-long-name.example ({A})").path == "a-long-name.example"


def test_each_reply_of_nx_os_and_each_label_of_huawei_keeps_its_own():
    stacks = [reply.mpls for reply in hops(only(SAMPLES["NX-OS"]))[2].replies]
    assert stacks == [(), (MplsLabel(24, 1, 0), MplsLabel(25, 1, 0))]
    stack = hops(only(SAMPLES["Huawei"]))[2].replies[0].mpls
    assert stack == (MplsLabel(24, 1, 0), MplsLabel(25, 2, 5))


def test_nmap_refers_to_hops_that_it_prints_under_another_target():
    shared = f"Nmap scan report for {C}\nHOP RTT ADDRESS\n-   Hops 1-3 are the same as for {T}\n"
    text = f"Starting Nmap 7.93 at 2026-01-01 01:00 CET\n{shared}4   8.00 ms {C}\n\n"
    found = read(text + SAMPLES["nmap"])
    assert [(run.time, run.path) for run in found] == [(NOW, f"{A} * {B} {C}"), (NOW, ROUTE)]
    assert "is missing" in read(text)[0].message


def test_globalping_names_probes_by_place_and_network():
    (test,) = GLOBALPING["results"]
    failed = test | {"result": {"status": "failed", "rawOutput": "No such host."}}
    offline = test | {"result": {"status": "offline", "rawOutput": ""}}
    first, second, third = read(GLOBALPING | {"results": [test, failed, offline]}, time=5)
    assert (first.probe, second.probe) == ("Oslo NO AS64496", "Oslo NO AS64496 #2")
    assert (first.time, second.target_name, third) == (NOW, "far.example", Skipped())
    assert unpack_failure(second.replies) == "No such host."
    assert read(dict(reversed(GLOBALPING.items())), time=5) == [first]
    assert read(GLOBALPING | {"type": "ping"}) == [Skipped()]


def dated(text, **options):
    """The times of the runs, and the lines and words of what is said about them."""
    items = [
        i for batch in read_batches(io.BytesIO(text.encode()), **options) for i in batch.read()
    ]
    told = [(i.line, i.message) for i in items if isinstance(i, Assumption | Rejected)]
    return [item.time for item in items if isinstance(item, Traceroute)], told


RUN = f"{HEADER} 1 {T} 1 ms\n"


@pytest.mark.parametrize(
    "date", ["Thu Jan  1 01:00:00 CET 2026", "== 2025-12-31 19:00:00-05:00 ==", "1767225600"]
)
def test_a_date_above_a_run_is_its_time(date):
    assert dated(f"{date}\n{RUN}") == ([NOW], [])


def test_what_is_assumed_about_a_time_is_said():
    times, [(line, message)] = dated(f"2026-01-01 00:00\n{RUN}")
    assert (times, line, "taken as UTC" in message) == ([NOW], 2, True)
    times, [(line, message)] = dated(f"2026-01-01T00:00Z\n{RUN}{RUN}")
    assert (times, line, "dated run above" in message) == ([NOW, NOW + 0.001], 4, True)
    assert "that of the import" in dated(RUN)[1][0][1]
    assert "in the future" in dated(f"2099-01-01T00:00Z\n{RUN}")[1][0][1]
    assert dated(RUN, time=5) == ([5], [])


def test_a_zone_name_that_several_zones_share_needs_the_option():
    text = f"Thu Jan  1 05:30:00 IST 2026\n{RUN}"
    times, [(_, message)] = dated(text)
    assert (times, "several zones" in message, "timeZone" in message) == ([], True, True)
    assert dated(text, zone=ZoneInfo("Asia/Kolkata")) == ([NOW], [])


def test_a_failed_run_keeps_its_own_date():
    failed = f"{HEADER}connect: Network is unreachable\n"
    assert dated(f"{NOW:.0f}\n{failed}{NOW + 60:.0f}\n{RUN}") == ([NOW, NOW + 60], [])
