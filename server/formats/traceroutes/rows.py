"""Traceroutes as tables: a row for each reply, as export and `mtr --csv` write, or for each run."""

import re
from collections.abc import Iterator
from typing import BinaryIO

from server.addresses import canonical
from server.errors import BadInputError
from server.formats.text import delimited
from server.formats.text.files import PROMPT
from server.formats.text.headers import find_columns
from server.formats.text.table import Table, TableRow, read_table
from server.formats.text.values import parse_number, quoted
from server.formats.traceroutes.hosts import FIGURES, checked_host, host_of, summarised
from server.formats.traceroutes.mtr import failure_in
from server.formats.traceroutes.plain import (
    PlainHop,
    PlainLabel,
    PlainReply,
    PlainTraceroute,
    hear,
    run_of,
)
from server.formats.traceroutes.replies import LAST_TTL
from server.formats.traceroutes.runs import DraftRun, Heard, check_size
from server.formats.traceroutes.screens.tables import layout_of
from server.records import Rejected

_RUN = ("run", "probe", "target", "time", "measurement")
HEADER = (
    *("run", "probe", "target", "time", "ttl", "address", "name", "rtt", "lost", "reached"),
    *("targetName", "measurement", "flow", "probeAddress", "failure", "replyTtl", "size"),
    *("quotedTtl", "tos", "mpls", "late", "duplicate", "error", "tcpFlags", "mtu", "quotedTarget"),
    *("sent", "loss", "last", "mean", "worst", "deviation"),
)
_COLUMNS = {
    **dict.fromkeys(HEADER, ()),
    **FIGURES,
    "mtr_version": (),
    "probe": ("probe_id", "prb_id", "source", "src", "vantage_point", "monitor"),
    "target": ("destination", "dst", "dst_addr", "dest"),
    "time": ("timestamp", "start_time", "datetime", "date", "start"),
    "ttl": ("hop", "hop_number", "hop_no"),
    "address": ("ip", "addr", "ip_address", "responder", "hop_ip", "hop_address"),
    "name": ("hostname",),
    "host": (),
    "rtt": ("rtt_ms", "latency", "delay"),
    "measurement": ("msm_id", "measurement_id"),
    "flow": ("paris_id", "flow_id"),
    "path": ("hops", "route"),
    "rtts": (),
    "ips": (),
    "addrs": (),
    "target_ip": (),
}
_MTR_WITHOUT_HEADER = ("mtr_version", "time", "status", "host", "ttl", "address")
_MTR_FIGURES = ("loss", "sent", "dropped", "last", "mean", "best", "worst", "deviation")
_MTR_ROW = re.compile(r'"?MTR\.\d[^,;\t]*[,;\t]')
_HEADER_WORD = re.compile("ttl|hop|path|route", re.IGNORECASE)
_TIME_NAME = re.compile(r"rtt|laten|delay|\bms\b|_ms$|(?:time|probe|ping) ?_?\d", re.IGNORECASE)
_LIST = re.compile(r"[^\s,;|>\[\]\"']+")
_LABEL = re.compile(r"(\d{1,7})(?::(\d{0,3}):(\d{0,3}))?", re.ASCII)


def required_columns(line: str) -> tuple[str, ...] | None:
    """The columns that make `line` the header of a table of traceroutes; None if it is none."""
    if _MTR_ROW.match(line):
        return ()
    if layout_of(line):
        return None
    for delimiter in (mark for mark in ",;\t|" if mark in line and _HEADER_WORD.search(line)):
        found = find_columns(delimited.split(line.lstrip("#% ")[:2000], delimiter), _COLUMNS)
        for required in (("ttl", "address"), ("ttl", "host"), ("ttl", "ips"), ("path", "target")):
            if found.keys() >= set(required):
                return required
    return None


def read_rows(
    stream: BinaryIO, required: tuple[str, ...], max_record: int
) -> Iterator[DraftRun | Rejected]:
    """Rows in a row that share probe, target and time are one run, while its TTLs do not fall."""
    positional = () if required else _MTR_WITHOUT_HEADER
    table = read_table(
        stream, _COLUMNS, required=required, positional=positional, max_record=max_record
    )
    is_mtr = "mtr_version" in table.columns
    if is_mtr and "address" not in table.columns:
        raise BadInputError("The mtr table has no column named Ip. Import it as mtr wrote it.")
    if "host" in table.columns:
        # mtr means the target by it. Beside a column of addresses others mean the hop's name.
        meaning = "target" if is_mtr else "name" if "address" in table.columns else "address"
        table.columns.setdefault(meaning, table.columns["host"])
    if "ips" in table.columns and "target_ip" in table.columns:  # trippy
        table.columns["targetName"] = table.columns.get("target", -1)
        table.columns["target"] = table.columns["target_ip"]
    if not is_mtr:
        _check_times(table)
    group: list[TableRow] = []
    size = 0
    for row in table:
        if isinstance(row, Rejected):
            yield row
            continue
        if not any(row.cells[1:]) and PROMPT.match(row.cells[0]):
            continue
        if group and ("ttl" not in table.columns or _begins_run(row, group[-1])):
            yield _read_run(group, is_mtr)
            group, size = [], 0
        group.append(row)
        check_size(size := size + sum(map(len, row.cells)) + len(row.cells), max_record, row.line)
    if group:
        yield _read_run(group, is_mtr)


def to_rows(traceroute: PlainTraceroute, number: int) -> Iterator[list[object]]:
    """The cells under `HEADER`. `number` keeps apart runs that differ only in their paths."""
    t = traceroute
    run = [t.reached, t.target_name, t.measurement, t.flow, t.probe_address, t.failure]
    for hop in t.hops or [PlainHop()]:
        assert isinstance(hop, PlainHop)
        lost, summary = hop.lost, hop.summary or {}
        for r in hop.replies or [PlainReply()]:
            yield [
                *(number, str(t.probe), t.target, t.time, hop.ttl, r.address, r.name, r.rtt),
                *(lost or None, *run, r.ttl, r.size, r.quoted_ttl, r.tos),
                " ".join(map(_label_text, r.mpls)),
                *(r.late or None, r.duplicate or None, r.error, r.tcp_flags, r.mtu),
                *(r.quoted_target, *map(summary.get, HEADER[-6:])),
            ]
            lost, summary = 0, {}


def _check_times(table: Table) -> None:
    if table.columns.keys().isdisjoint(("rtt", "rtts", "best", "mean", "last", "path")):
        unknown = set(range(len(table.header))) - set(table.columns.values())
        names = (table.header[column] for column in sorted(unknown))
        if name := next(filter(_TIME_NAME.search, names), None):
            raise BadInputError(
                f"The table's column {quoted(name)} seems to hold round-trip times, in a form "
                "that is not read. Give each reply a row, with its milliseconds under rtt."
            )


def _begins_run(row: TableRow, previous: TableRow) -> bool:
    if any(row[column] != previous[column] for column in _RUN):
        return True
    ttl, earlier = row["ttl"][:9], previous["ttl"][:9]
    return ttl.isdecimal() and earlier.isdecimal() and int(ttl) < int(earlier)


def _read_run(rows: list[TableRow], is_mtr: bool) -> DraftRun | Rejected:
    heard: dict[int, Heard] = {}
    row = rows[0]
    try:
        run = run_of(_traceroute(row))
        run.time = row.time("time")
        for row in rows:
            if (ttl := _integer(row, "ttl", LAST_TTL)) is None:
                _hear_path(heard, row)
            elif is_mtr or row["ips"]:
                hop = _mtr_hop(row) if is_mtr else _trippy_hop(row)
                run.failure = failure_in(row["address"]) or run.failure
                if (known := heard.setdefault(ttl, hop)) is not hop and hop.replies:
                    # The figures of a hop's further responders are copies of the first's.
                    known.replies += summarised(hop.replies[0], {}).replies
            else:
                hear(heard.setdefault(ttl, Heard()), _hop(row))
    except ValueError as error:
        return Rejected(row.line, str(error))
    return DraftRun(rows[0].line, run, heard)


def _mtr_hop(row: TableRow) -> Heard:
    figures = _figures(row) if row.has_header else _figures_by_place(row)
    return summarised(checked_host(row["address"], figures), figures)


def _figures_by_place(row: TableRow) -> dict[str, float]:
    """Before 0.87 a row ends in the last time, in microseconds. Later ones have a header."""
    cells = row.cells[len(_MTR_WITHOUT_HEADER) :]
    numbers = [_figure(cell) for cell in cells if cell and not cell.startswith("AS")]
    if len(numbers) == 1:
        return {"last": numbers[0] / 1000}
    if len(numbers) not in (0, len(_MTR_FIGURES)):
        raise ValueError("the row's figures cannot be told apart without mtr's header")
    return dict(zip(_MTR_FIGURES, numbers, strict=False))


def _trippy_hop(row: TableRow) -> Heard:
    """trippy joins a hop's responders with colons, even those of IPv6."""
    texts = [row["ips"]] if canonical(row["ips"]) else row["ips"].split(":")
    if len(texts) > 1 and not all(map(canonical, texts)):
        raise ValueError(f"the addresses {quoted(row['ips'])} cannot be told apart; use JSON")
    names = dict(zip(texts, row["addrs"].split(":"), strict=False))
    hosts = [host_of(text, names.get(text)) for text in texts if checked_host(text)]
    heard = summarised(hosts[0] if hosts else None, _figures(row))
    heard.replies += filter(None, hosts[1:])
    return heard


def _traceroute(row: TableRow) -> PlainTraceroute:
    return PlainTraceroute(
        probe=row["probe"] or None,
        target=row.text("target"),
        target_name=row.text("targetName"),
        measurement=_integer(row, "measurement"),
        flow=_integer(row, "flow"),
        probe_address=row.text("probeAddress"),
        failure=row["failure"] or None,
        hops=[],
    )


def _hop(row: TableRow) -> PlainHop:
    figures = _figures(row)
    rtt = None if row["rtt"] == "*" else _milliseconds(row)
    reply = PlainReply(
        address=row.text("address"),
        name=row.text("name"),
        rtt=figures.get("best") if rtt is None else rtt,
        ttl=_integer(row, "replyTtl"),
        size=_integer(row, "size"),
        quoted_ttl=_integer(row, "quotedTtl"),
        tos=_integer(row, "tos"),
        mpls=[
            PlainLabel(int(label), int(ttl) if ttl else None, int(kind) if kind else None)
            for label, ttl, kind in _LABEL.findall(row["mpls"])
        ],
        late=_flag(row, "late"),
        duplicate=_flag(row, "duplicate"),
        error=row.text("error"),
        tcp_flags=row.text("tcpFlags"),
        mtu=_integer(row, "mtu"),
        quoted_target=row.text("quotedTarget"),
    )
    lost = _integer(row, "lost") or int(row["address"] == "*")
    return PlainHop(lost=lost, replies=[reply], summary=dict(figures))


def _milliseconds(row: TableRow) -> float | None:
    return row.parsed("rtt", _figure) if row["rtt"].endswith("ms") else row.number("rtt")


def _hear_path(heard: dict[int, Heard], row: TableRow) -> None:
    if row.text("address"):
        raise ValueError("the row has an address but no hop number")
    if not (row["path"] or row.text("time")):
        raise ValueError("the row has no hop, and no time that would make it a failed run")
    times = iter(_LIST.findall(row["rtts"]))
    for ttl, host in enumerate(_LIST.findall(row["path"].replace("->", " ")), 1):
        time = next(times, "*")
        rtt = None if time in ("*", "-", "null") else parse_number(time)
        hear(
            heard.setdefault(ttl, Heard()), PlainHop(ttl, "*" if host == "null" else host, rtt=rtt)
        )


def _figures(row: TableRow) -> dict[str, float]:
    cells = {name: row.parsed(name, _figure) for name in FIGURES if row[name].strip("?")}
    return {name: value for name, value in cells.items() if value is not None}


def _figure(cell: str) -> float:
    """These are never grouped in thousands, so a comma can only mark decimals."""
    return parse_number(cell.removesuffix("ms").rstrip("% ").replace(",", "."))


def _integer(row: TableRow, column: str, most: int = 2**31 - 1) -> int | None:
    number = row.number(column)
    if number is not None and not (number.is_integer() and 0 <= number <= most):
        raise ValueError(f"{column} {quoted(row[column])} is not a whole number from 0 to {most}")
    return None if number is None else int(number)


def _flag(row: TableRow, column: str) -> bool:
    return row[column].lower() not in ("", "0", "false", "no", "falsch", "faux")


def _label_text(label: PlainLabel) -> str:
    parts = (label.label, label.ttl, label.traffic_class)
    return ":".join("" if part is None else str(part) for part in parts)
