"""Traceroutes as tables: a row for each reply, as export and `mtr --csv` write, or for each run."""

import re
from collections.abc import Iterator
from typing import BinaryIO

from server.errors import BadInputError
from server.formats.text import delimited
from server.formats.text.headers import find_columns
from server.formats.text.table import Row, read_table
from server.formats.text.values import parse_number, quoted
from server.formats.traceroutes.hosts import FIGURES, read_host, summarised
from server.formats.traceroutes.plain import (
    PlainHop,
    PlainLabel,
    PlainReply,
    PlainTraceroute,
    hear,
    run_of,
)
from server.formats.traceroutes.replies import LAST_TTL
from server.formats.traceroutes.runs import Draft, Heard, check_size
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
}
_MTR_WITHOUT_HEADER = ("mtr_version", "time", "status", "host", "ttl", "address")
_MTR_ROW = re.compile(r'"?MTR\.\d[^,;]*[,;]')
_HEADER_WORD = re.compile("ttl|hop|path|route", re.IGNORECASE)
_LIST = re.compile(r"[^\s,;|>\[\]\"']+")
_LABEL = re.compile(r"(\d{1,7})(?::(\d{0,3}):(\d{0,3}))?", re.ASCII)


def required_columns(line: str) -> tuple[str, ...] | None:
    """The columns that make `line` the header of a table of traceroutes; None if it is none."""
    if _MTR_ROW.match(line):
        return ()
    for delimiter in (mark for mark in ",;\t|" if mark in line and _HEADER_WORD.search(line)):
        found = find_columns(delimited.split(line.lstrip("#% ")[:2000], delimiter), _COLUMNS)
        for required in (("ttl", "address"), ("ttl", "host"), ("path", "target")):
            if found.keys() >= set(required):
                return required
    return None


def read_rows(
    stream: BinaryIO, required: tuple[str, ...], max_record: int
) -> Iterator[Draft | Rejected]:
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
    group: list[Row] = []
    size = 0
    for row in table:
        if isinstance(row, Rejected):
            yield row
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


def _begins_run(row: Row, previous: Row) -> bool:
    if any(row[column] != previous[column] for column in _RUN):
        return True
    ttl, earlier = row["ttl"][:9], previous["ttl"][:9]
    return ttl.isdecimal() and earlier.isdecimal() and int(ttl) < int(earlier)


def _read_run(rows: list[Row], is_mtr: bool) -> Draft | Rejected:
    heard: dict[int, Heard] = {}
    row = rows[0]
    try:
        run = run_of(_traceroute(row))
        run.time = row.time("time")
        for row in rows:
            if (ttl := _integer(row, "ttl", LAST_TTL)) is None:
                _hear_path(heard, row)
            elif is_mtr:
                hop = summarised(read_host(row["address"]), _figures(row))
                if (known := heard.setdefault(ttl, hop)) is not hop and hop.replies:
                    # The figures of a hop's further responders are copies of the first's.
                    known.replies += summarised(hop.replies[0], {}).replies
            else:
                hear(heard.setdefault(ttl, Heard()), _hop(row))
    except ValueError as error:
        return Rejected(row.line, str(error))
    return Draft(rows[0].line, run, heard)


def _traceroute(row: Row) -> PlainTraceroute:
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


def _hop(row: Row) -> PlainHop:
    figures = _figures(row)
    rtt = None if row["rtt"] == "*" else row.number("rtt")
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


def _hear_path(heard: dict[int, Heard], row: Row) -> None:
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


def _figures(row: Row) -> dict[str, float]:
    cells = {name: row.parsed(name, _figure) for name in FIGURES if row[name]}
    return {name: value for name, value in cells.items() if value is not None}


def _figure(cell: str) -> float:
    """These are never grouped in thousands, so a comma can only mark decimals."""
    return parse_number(cell.rstrip("% ").replace(",", "."))


def _integer(row: Row, column: str, most: int = 2**31 - 1) -> int | None:
    number = row.number(column)
    if number is not None and not (number.is_integer() and 0 <= number <= most):
        raise ValueError(f"{column} {quoted(row[column])} is not a whole number from 0 to {most}")
    return None if number is None else int(number)


def _flag(row: Row, column: str) -> bool:
    return row[column].lower() not in ("", "0", "false", "no", "falsch", "faux")


def _label_text(label: PlainLabel) -> str:
    parts = (label.label, label.ttl, label.traffic_class)
    return ":".join("" if part is None else str(part) for part in parts)
