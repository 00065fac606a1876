import pytest
from hypothesis import given
from hypothesis import strategies as st

from server.errors import BadInputError, TooLargeError
from server.formats.traceroutes.replies import HopStatistics, MplsLabel, unpack_failure
from tests.formats.traceroutes.reading import NOW, hops, only, outline, read, runs, times

A, B, C, T = "192.0.2.1", "198.51.100.7", "198.51.100.8", "203.0.113.9"
HEADER = f"traceroute to far.example ({T}), 30 hops max, 60 byte packets\n"


@pytest.mark.parametrize(
    ("line", "replies", "lost"),
    [
        (f"{A}  0.412 ms", [(A, 0.412)], 0),
        (f"gw ({A})  1 ms * 2,5 ms", [(A, 1), (A, 2.5)], 1),
        (f"* * gw.example ({A})  3.0 ms", [(A, 3)], 2),
        (f"a ({A}) [*]  1 ms b ({B}) [AS64500]  2 ms  3 ms", [(A, 1), (B, 2), (B, 3)], 0),
        (f"[AS0] a ({A})  1 ms\n    [AS64500] b ({B})  2 ms", [(A, 1), (B, 2)], 0),
        (f"{A} [AS 64500] 4 msec *\n    {B} 8 msec", [(A, 4), (B, 8)], 1),
        (f"*  *\n    {B} 8 msec", [(B, 8)], 2),
        (f"<1 ms     *       7 ms  gw.example [{A}]", [(A, 0.5), (A, 7)], 1),
        (f"gw({A}) 1.5ms 1.6ms", [(A, 1.5), (A, 1.6)], 0),
        (f"10ms.example ({A})  1 ms", [(A, 1)], 0),
        ("_gateway  0.4 ms  0.5 ms", [("_gateway", 0.4), ("_gateway", 0.5)], 0),
        (f"{A} (gw.example) (AS 64500)  250 us  1 ms", [(A, 0.25), (A, 1)], 0),
        (f"{A} <gw.example>  1 ms (63)  2 ms (63) (33% loss)", [(A, 1), (A, 2)], 0),
        (f"gw ({A}) 54 bytes to {C}  1 ms <syn,ack,mss=1460> '-2'  2 ms", [(A, 1), (A, 2)], 0),
        (f"{A} (red/1001, red/1001) 4 msec ? 8 msec", [(A, 4), (A, 8)], 1),
        (f"gw.example ({A})\n      1 ms  2 ms", [(A, 1), (A, 2)], 0),
        (f"{A}  1 ms  AS64500  Norway, Oslo, carrier.example", [(A, 1)], 0),
        (f"1  {A}  ({A})  1 ms\n 1   2  *\n 1   3  {B}  ({B})  2 ms", [(A, 1), (B, 2)], 1),
        ("fe80::1%eth0 (FE80:0::1%eth0)  1 ms", [("fe80::1", 1)], 0),
    ],
)
def test_each_time_finds_its_responder(line, replies, lost):
    (hop,) = hops(only(f"{HEADER} 1  {line}\n"))
    assert (times(hop), hop.lost) == (replies, lost)


def test_the_commonest_responder_wins_and_the_first_on_a_tie():
    run = only(f"{HEADER} 1  {A} 1 ms {B} 9 ms 5 ms\n 2  {C} 7 ms {B} 2 ms *\n")
    assert (run.path, run.rivals) == (f"{B} {C}", f"{A} {B}")
    assert [hop.rtt for hop in hops(run)] == [5, 7]


def test_a_name_without_an_address_stays_a_named_hop():
    first, second = hops(only(f"{HEADER} 1  core-1.example  1 ms\n 2  edge ({B})  2 ms\n"))
    assert (first.address, first.name) == (None, "core-1.example")
    assert (second.address, second.name) == (B, "edge")


def test_error_marks_follow_a_time_or_replace_it():
    unix, cisco = hops(only(f"{HEADER} 1  {A}  1 ms !H  2 ms  3 ms !<13>\n 2 {B} !A  *  !A\n"))
    assert [reply.error for reply in unix.replies] == ["H", None, "13"]
    assert [(reply.error, reply.rtt) for reply in cisco.replies] == [("A", None)] * 2


@pytest.mark.parametrize(
    ("line", "labels"),
    [
        (f"{A} [MPLS: Labels 16/17 Exp 4] 1 msec", [(16, None, 4), (17, None, 4)]),
        (f"{A} <MPLS:L=16,E=0,S=0,T=1/L=17,E=2,S=1,T=9>  1 ms", [(16, 1, 0), (17, 9, 2)]),
        (f"{A}  1 ms\n     MPLS Label=299776 CoS=0 TTL=1 S=1", [(299776, 1, 0)]),
    ],
)
def test_label_stacks_are_kept(line, labels):
    (hop,) = hops(only(f"{HEADER} 1  {line}\n"))
    assert [reply.mpls for reply in hop.replies] == [tuple(MplsLabel(*x) for x in labels)]


@pytest.mark.parametrize(
    ("header", "unit", "silence", "encoding"),
    [
        (f"Tracing route to far.example [{T}]\nover a maximum of 30 hops:", "ms", "Out.", "utf-16"),
        (f"Routenverfolgung zu {T} über maximal 30 Hops", "ms", "Zeitüberschreitung", "cp850"),
        (f"Traza a la dirección far.example [{T}]\nsobre un máximo de 30:", "ms", "Sin", "cp850"),
        (f"Трассировка маршрута к far.example [{T}]\nс максимумом 30:", "мс", "Нет", "cp866"),
        (f"通过最多 30 个跃点跟踪\n到 far.example [{T}] 的路由:", "毫秒", "请求超时。", "gbk"),
        (f"far.example [{T}] へのルートをトレース\nホップ数は最大 30 です:", "ms", "要求", "cp932"),
        (f"최대 30홉 이상의 {T}(으)로 가는 경로 추적", "ms", "요청 시간이 만료", "utf-8"),
    ],
)
def test_tracert_in_any_language(header, unit, silence, encoding):
    text = (
        f"\n{header}\n\n  1    <1 {unit}    <1 {unit}     2 ms  {A}\n"
        f"  2     *        *        *     {silence}\n  3     9 ms     *   8 ms  far [{T}]\n\nEnd.\n"
    )
    run = only(text.replace("\n", "\r\n").encode(encoding))
    assert outline(run) == (T, True, f"{A} * {T}")
    assert [len(hop.replies) for hop in hops(run)] == [3, 0, 2]


@pytest.mark.parametrize("before", ["", "   *        *     ", "  12 ms     *     "])
def test_a_router_that_reports_unreachable_is_the_last_hop(before):
    run = only(
        f"Tracing route to {T} over a maximum of 30 hops\n  1  1 ms  {A}\n"
        f"  2  {before}r.example [{B}]  reports: Destination net unreachable.\nTrace complete.\n"
    )
    assert outline(run) == (T, False, f"{A} {B}")


def test_a_report_at_the_first_hop_in_another_language():
    run = only(f"Routenverfolgung zu {T} über maximal 30 Hops\n  1  pc [{A}]  meldet: Zielhost.\n")
    assert (outline(run), hops(run)[0].replies[0].error) == ((T, False, A), "unreachable")


def test_without_a_header_no_hop_stands_in_for_the_target():
    text = f"# saved on {C}\n 1  {A}  1 ms\n 2  {T}  2 ms\n"
    assert outline(only(text)) == (None, False, f"{A} {T}")
    assert outline(only(text, target=T)) == (T, True, f"{A} {T}")
    assert outline(only(f"me@{C}:~$ traceroute -s {B} {T} 2>&-\n{text}")) == (T, True, f"{A} {T}")


def test_the_source_in_a_header_is_not_the_target():
    run = only("traceroute6 to far (2001:DB8:0::9) from 2001:db8::5, 6 hops max\n 1  * * *\n")
    assert (run.target, run.target_name, run.probe) == ("2001:db8::9", "far", "2001:db8::5")


def test_options_replace_the_probe_and_only_fill_in_the_rest():
    text = f"Thu Jan  1 12:00:00 UTC 2026\n{HEADER} 1  {A}  1 ms\n"
    run = only(text, probe="mine", target=B, time=5)
    assert (run.probe, run.target, run.time) == ("mine", T, NOW + 12 * 3600)


def test_several_runs_with_and_without_headers():
    found = runs(
        f"{HEADER} 1 {A} 1 ms\n 2 {T} 2 ms\n"
        f"{HEADER}connect: Network is unreachable\n"
        "traceroute: unknown host gone.example\n"
        f"{HEADER} 1 {B} 1 ms\n 2 *\n 1 {C} 1 ms\n"
    )
    assert list(map(outline, found)) == [
        (T, True, f"{A} {T}"),
        (T, False, ""),
        (None, False, ""),
        (T, False, B),
        (None, False, C),
    ]
    assert unpack_failure(found[1].replies) == "connect: Network is unreachable"
    assert found[2].target_name == "gone.example"
    assert [run.time for run in found if run.target] == [NOW, NOW + 0.001, NOW + 0.002]


def test_tracepath_files_late_replies_under_their_own_ttl():
    text = f"""\
     1?: [LOCALHOST]                      pmtu 1500
     1:  _gateway                          0.8ms
     1:  _gateway                          0.9ms
     2:  no reply
     3:  {B}                               5.0ms pmtu 1480
     2:  {B}                            3000.1ms asymm  3
     3:  {T}                               9.0ms reached
         Resume: pmtu 1480 hops 3 back 3
    """
    assert [outline(run) for run in runs(text * 2)] == [(T, True, f"_gateway {B} {T}")] * 2


def test_an_mtr_report_with_extra_responders_and_columns_of_its_own():
    run = only(f"""\
    Start: 2026-01-01T01:00:00+0100
    HOST: vantage                 Loss%   Snt  Best   Avg
      1.|-- {A}                    0.0%    10   0.4   0.6
        |  `|-- {C}
            {C}
      2.|-- ???                   100.0    10   0.0   0.0
      3. AS64500  edge ({B})      10.0%    10 2997. 3001.
           [MPLS: Lbl 24 TC 0 S 1 TTL 1]
      4.|-- ???                   100.0    10   0.0   0.0
    """)
    assert (run.probe, run.time, outline(run)) == ("vantage", NOW, (None, False, f"{A} * {B}"))
    first, silent, last = hops(run)
    assert times(first) == [(A, 0.4), (C, None)]
    assert silent.summary == HopStatistics(sent=10, loss=100)
    assert (last.rtt, last.summary.mean, last.replies[0].mpls[0].label) == (2997, 3001, 24)


def test_several_mtr_reports_keep_their_own_times():
    report = "Start: 2026-01-01T00:0{}:00Z\nHOST: v  Loss% Snt Last\n{}"
    hop = f"  1.|-- {A}  0.0%  1  0.4\n"
    found = runs(report.format(1, hop) + report.format(2, "") + report.format(3, hop))
    assert [(run.time - NOW, run.path) for run in found] == [(60, A), (120, ""), (180, A)]


def test_a_pasted_mtr_screen_names_both_ends():
    run = only(f"""\
                             My traceroute  [v0.95]
    laptop ({C}) -> far.example ({T})          2026-01-01T00:00:09+0000
    Keys:  Help   Display mode   Restart statistics   Order of fields   quit
                                   Packets               Pings
     Host                        Loss%   Snt   Last   Avg  Best  Wrst StDev
     1. {A}                       0.0%     5    3.2   4.1   2.5   8.9   2.7
     2. (waiting for reply)
     3. {T}                       0.0%     5    9.4  10.0   9.1  10.8   0.5
    """)
    assert (run.probe, run.time, outline(run)) == ("laptop", NOW + 9, (T, True, f"{A} * {T}"))


def test_winmtr_rows_are_numbered_by_their_order():
    table = f"""\
    |                      WinMTR statistics                                   |
    |         Host              -   %  | Sent | Recv | Best | Avrg | Wrst | Last |
    |----------------------------------|------|------|------|------|------|------|
    |                   {A} -    0 |   22 |   22 |    1 |    2 |    3 |    1 |
    |     No response from host -  100 |    9 |    0 |    0 |    0 |    0 |    0 |
    |               far.example -    5 |   22 |   21 |    7 |    9 |   20 |    9 |
    """
    first, second = runs(table * 2)
    assert first.path == second.path == f"{A} * far.example"
    assert [(hop.ttl, hop.rtt) for hop in hops(first)] == [(1, 1), (2, None), (3, 7)]


def test_a_bad_run_is_reported_at_its_line_and_the_others_are_read():
    good = f"{HEADER} 1 {A} 1 ms\n"
    first, bad, last = read(f"{good}{HEADER} 999 {A} 1 ms\n{good}")
    assert (first.path, bad.line, last.path) == (A, 3, A)
    assert "999" in bad.message


def test_a_run_has_a_size_limit():
    with pytest.raises(TooLargeError, match="1,000 bytes"):
        read(f"{HEADER} 1 {A} 1 ms\n" + f"   {B} 1 ms\n" * 100, max_record=1000)


@pytest.mark.parametrize(
    ("content", "hint"),
    [
        ("Dear colleague,\n1 thing to note\n", "starts with 'Dear colleague,'"),
        ("192.0.2.0\t24\t64500\n", "looks like prefixes"),
        ("id,asn,country\n1,64500,NL\n", "looks like probes"),
        ("64500 64501 64502\n", "looks like bgp-paths"),
        (b"\xd4\xc3\xb2\xa1" + bytes(60), "looks like anycast"),
        ("\n", "is empty"),
    ],
)
def test_a_file_of_another_kind_is_named(content, hint):
    with pytest.raises(BadInputError, match=f"{hint}.*formats are read: RIPE Atlas"):
        read(content)


def unix_line(replies, name):
    words, last = [], None
    for address, rtt in replies:
        if address and address != last:
            words.append(name.format(address))
        words.append(f"{rtt / 1000:.3f} ms" if address else "*")
        last = address or last
    return "  ".join(words)


packets = st.tuples(st.sampled_from([A, B, C, "2001:db8::1", None]), st.integers(0, 5_000_000))


@given(
    st.lists(st.lists(packets, min_size=1, max_size=5), min_size=1, max_size=12),
    st.sampled_from(["{}", "{0} ({0})", "r-1.example ({}) [AS64500]", "[AS0] r ({})"]),
)
def test_any_printed_run_reads_back(printed, name):
    lines = [f"{ttl:2}  {unix_line(replies, name)}\n" for ttl, replies in enumerate(printed, 1)]
    expected = [[(a, rtt / 1000) for a, rtt in replies if a] for replies in printed]
    while expected and not expected[-1]:
        expected.pop()
    assert [times(hop) for hop in hops(only(HEADER + "".join(lines)))] == expected
