"""The tools that print their hops in columns. A header tells which `TableFormat` reads the rows.

A reader gives no hop for a line that is not a row, and raises `BadRecordError` for a broken one.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from server.addresses import canonical
from server.formats.text.values import quoted
from server.formats.traceroutes.hosts import (
    checked_host,
    host_of,
    read_figures,
    read_host,
    summarised,
)
from server.formats.traceroutes.replies import LAST_TTL, MplsLabel, Reply
from server.formats.traceroutes.runs import BadRecordError, Heard, host_name
from server.formats.traceroutes.screens.headings import FAILURE, Heading
from server.formats.traceroutes.screens.hop_lines import (
    NEXT_TTL,
    HopLine,
    label_stack,
    read_continuation,
    read_numbered,
    split_number,
)

Rows = Sequence[HopLine]


@dataclass(frozen=True)
class TableFormat:
    header: re.Pattern[str]
    read: Callable[[str, Heading, Heard | None], Rows]
    """Takes a line, the heading of its run, and the hop just above."""
    repeats_header: bool = False
    redraws: bool = False
    """The tool prints the whole table again as it learns more."""
    header_is_row: bool = False
    may_be_empty: bool = False
    """The tool prints no row when nothing answered."""


_MTR_COLUMNS = ("Loss%", "Snt", "Last", "Avg", "Best", "Wrst", "StDev")
_MTR_COLUMN = re.compile(rf"{'|'.join(_MTR_COLUMNS)}|\b(?:Drop|Rcv|Gmean|Jttr|Javg|Jmax|Jint)\b")
_MTR_REPORT_WIDTH = 33
"""The column at which a report without `-w` cuts off its hosts."""
_FIGURE = re.compile(r"-?\d+[.,]?\d*%?|-?nan%?")
_BRANCH = re.compile(r"^[|`\s]*(?:\+?--)?\s*")
_WINMTR_COLUMNS = ("Loss", "Sent", "Recv", "Best", "Avrg", "Wrst", "Last")
_WINMTR_ROW = re.compile(r"\s*\|(.+) -\s+(\d+)\s*((?:\|\s*\d+\s*){6})\|")
_PATHPING_ROW = re.compile(
    r"(?:(\d+)\s?[^\s\d]+|---)\s+(\d+)/\s*(\d+)\s*=\s*\d+%\s+\d+/\s*\d+\s*=\s*\d+%\s*(.*)"
)
_NEXTTRACE_RAW = re.compile(r"(\d{1,3})\|([^|]+)\|([^|]*)\|(\d+\.\d+|)\|(?:[^|]*\|){3}.*")
_MIKROTIK_ROW = re.compile(
    r"\s*(?:\d+\s+)??(?:(\S*[.:]\S*|[^\s\d]\S*)\s+)?(\d[\d.]*?)(?:%|\.\.)\s+(\d+)"
    r"(?:\s+(?:timeout|(\d[\d.]*)ms))?((?:\s+\d[\d.]*(?!\S))*)(.*)"
)
_TRIPPY_BARS = re.compile("[|│┆]")
_POWERSHELL_ROW = re.compile(r"\s*(\d+)\s+(?:(\S+)\s+)?\d+\s+(\d+|\*)\s+(\S+)\s+(\S+)\s+(\S+)")
_NMAP_ROW = re.compile(r"(?:\.\.\.(?: (\d{1,3}))?|(?:(\d+\.\d+)(?: ms)?|--)\s+(\S.*))")
_NMAP_REFERENCE = re.compile(r"\s*-\s+Hops? (\d{1,3})(?:-(\d{1,3}))? \w+ the same as for (\S+)")
_HUAWEI_LSP_ROW = re.compile(
    r"(?:(\S+)\s+(\d+)(?: ms)?\s+)?(?:Ingress|Transit|Egress)\b(?:[^\[]*\[([\d ]*)\])?.*"
)
_JUNOS_LSP_ROW = re.compile(r"(?:(\d{1,7})\s+)?(?:[A-Za-z][\w-]*\s+)?(\S+)\s+\S+\s+[A-Z][\w -]*")


def layout_of(line: str) -> TableFormat | None:
    text = line.strip()
    if not text or text[0].isdigit():
        return None
    return next((layout for layout in _LAYOUTS if layout.header.match(text)), None)


def _by_shape(line: str, heading: Heading, last: Heard | None) -> Rows:
    """Traceroute's own form, and the rows of other tools that need no header to be known."""
    if raw := _NEXTTRACE_RAW.fullmatch(line.strip()):
        reply = _timed(checked_host(raw[2]), raw[4], raw[3])
        return [HopLine(int(raw[1]), Heard(reply, lost=not reply), is_evident=True)]
    if _WINMTR_ROW.fullmatch(line):
        return _winmtr(line, heading, last)
    if (numbered := split_number(line)) is None:
        if last and last.summary and last.summary.loss is not None:
            return _mtr(line, heading, last)
        hop = read_continuation(line, last) if last else None
    elif statistics := _PATHPING_ROW.fullmatch(numbered[2]):
        hop = _pathping(numbered[0], statistics)
    elif "[LOCALHOST]" in line:
        hop = None
    elif numbered[1].startswith(".") and re.search(r"\d%|100\.0 |\?\?\?|\(waiting", line):
        return _mtr(line, heading, last)
    else:
        hop = read_numbered(*numbered)
    return [hop] if hop else []


def _mtr(line: str, heading: Heading, last: Heard | None) -> Rows:
    """A host and then bare numbers, as mtr and Junos print them."""
    if (numbered := split_number(line)) is None or not numbered[1].startswith("."):
        return _further_responder(_BRANCH.sub("", line), is_indented=not line[0].isalnum())
    ttl, _, rest = numbered
    columns = _MTR_COLUMN.findall(heading.header) or _MTR_COLUMNS
    words = rest.split()
    start = len(words)
    while start > 1 and len(words) - start < len(columns) and _FIGURE.fullmatch(words[start - 1]):
        start -= 1
    text, cells = " ".join(words[:start]), words[start:]
    if len(cells) != len(columns) and (cells or read_host(text)):
        raise BadRecordError(f"it does not end in the {len(columns)} figures {' '.join(columns)}")
    figures = read_figures(dict(zip(columns, cells, strict=False)))
    hop = HopLine(ttl, is_evident=bool(cells))
    if cells and _fills_report_column(line, words[start - 1], cells[0], heading.header):
        if ":" in words[start - 1] and "(" not in text:
            raise BadRecordError("mtr may have cut the address short; run it with -w")
        if not text.endswith(")"):
            hop.assumed = ("mtr may have cut a hop's name short; run it with -w and -b",)
            text = re.sub(r" \([^)]*$", "", text)
    if FAILURE.search(text):
        heading.failure = text.strip("()")
    hop.heard = summarised(checked_host(text, figures), figures)
    return [hop]


def _fills_report_column(line: str, word: str, first_cell: str, header: str) -> bool:
    margin, title = header.find("HOST:"), _MTR_COLUMN.search(header)
    if margin < 0 or title is None or title.end() - margin != _MTR_REPORT_WIDTH + 6:
        return False
    edge = margin + _MTR_REPORT_WIDTH
    return line[:edge].endswith(word) and line[edge : title.end()].strip() == first_cell


def _further_responder(text: str, *, is_indented: bool) -> Rows:
    if text.startswith("[MPLS"):
        return [HopLine(labels=label_stack(text))]
    host = read_host(re.sub(r"(?:\s+\d[\d.]*%?){3,}$", "", text)) if is_indented else None
    is_host = host and (host.address or "." in host.responder.rstrip("."))
    return [HopLine(heard=Heard([host]))] if host and is_host else []


def _winmtr(line: str, heading: Heading, last: Heard | None) -> Rows:
    if not (row := _WINMTR_ROW.fullmatch(line)):
        if re.match(r"\s*\|.* -\s+\d", line):
            raise BadRecordError("it does not end in WinMTR's seven figures")
        return []
    cells = [row[2], *row[3].split("|")[1:]]
    figures = read_figures(dict(zip(_WINMTR_COLUMNS, cells, strict=True)))
    if not int(cells[2]):
        figures["loss"] = 100
    return [HopLine(NEXT_TTL, summarised(checked_host(row[1], figures), figures), is_evident=True)]


def _pathping(ttl: int, row: re.Match[str]) -> HopLine:
    """Its figures are those of pings to the hop, which a router that traces well may ignore."""
    figures = {"sent": float(row[3]), "loss": 100 * float(row[2]) / max(float(row[3]), 1)}
    figures |= {"mean": float(row[1])} if row[1] else {}
    heard = summarised(checked_host(row[4]), figures)
    return HopLine(ttl, heard, is_evident=True, times_lead=True, replaces=True)


def _mikrotik(line: str, heading: Heading, last: Heard | None) -> Rows:
    """Its versions number the rows from 1, from 0 or not at all."""
    if not (row := _MIKROTIK_ROW.fullmatch(line)):
        return _further_responder(line.strip(), is_indented=line[0].isspace())
    cells = dict(zip(("avg", "best", "worst", "stddev"), row[5].split(), strict=False))
    figures = read_figures({"loss": row[2], "sent": row[3], "last": row[4], **cells})
    heard = summarised(checked_host(row[1] or ""), figures)
    if FAILURE.search(row[6]):
        heading.failure = row[6].strip()
    return [HopLine(NEXT_TTL, heard, is_evident=True, labels=label_stack(row[6]))]


def _trippy(line: str, heading: Heading, last: Heard | None) -> Rows:
    names, cells = ([c.strip() for c in _TRIPPY_BARS.split(t)] for t in (heading.header, line))
    if len(cells) == 1:
        return []
    if len(cells) != len(names) or not re.fullmatch(r"\d{0,3}", cells[1], re.ASCII):
        raise BadRecordError("its cells are not those of the header")
    row = dict(zip(names, cells, strict=True))
    host = checked_host(row["IPs" if "IPs" in row else "Addrs"])
    if host and "IPs" in row:
        host = host_of(host.responder, row["Addrs"])
    if not row["Hop"]:
        return [HopLine(heard=Heard([host] if host else []))]
    return [HopLine(int(row["Hop"]), summarised(host, read_figures(row)), is_evident=True)]


def _trippy_stream(line: str, heading: Heading, last: Heard | None) -> Rows:
    row = dict(re.findall(r"(?<![(\w])(\w+)=(.*?)(?= \w+=|$)", line))
    if not line.startswith("ttl=") or not re.fullmatch(r"\d{1,3}", row["ttl"], re.ASCII):
        return []
    first, *others = (checked_host(text.strip(' "')) for text in row.get("addrs", "").split(","))
    heard = summarised(first, read_figures(row))
    heard.replies += filter(None, others)
    labels = tuple(MplsLabel(int(n)) for n in re.findall(r"[= ](\d{1,7})[,)]", row.get("exts", "")))
    return [HopLine(int(row["ttl"]), heard, is_evident=True, labels=labels)]


def _test_net_connection(line: str, heading: Heading, last: Heard | None) -> Rows:
    """Windows PowerShell lists bare addresses."""
    name, colon, value = line.partition(" : ")
    if not (name.strip() == "TraceRoute" if colon else line.startswith(" " * 8)):
        return []
    texts = (value if colon else line).strip(" {}").split(", ")
    hosts = [None if text == "TimedOut" else checked_host(text) for text in texts]
    if any(host and not host.address for host in hosts):
        raise BadRecordError("the list is cut short, or holds what is no address")
    return [HopLine(NEXT_TTL, Heard([host] if host else [])) for host in hosts]


def _test_connection(line: str, heading: Heading, last: Heard | None) -> Rows:
    """PowerShell 7 has a row for each packet."""
    if not (row := _POWERSHELL_ROW.fullmatch(line)):
        return []
    ttl, host, time, status, source, target = row.groups()
    heading.probe, heading.target = host_name(source), heading.target or canonical(target)
    replies = [] if status == "TimedOut" else _timed(checked_host(host or ""), time.strip("*"))
    return [HopLine(int(ttl), Heard(replies, lost=not replies), is_evident=True)]


def _nmap(line: str, heading: Heading, last: Heard | None) -> Rows:
    if same := _NMAP_REFERENCE.fullmatch(line):
        ttls = range(int(same[1]), int(same[2] or same[1]) + 1)
        return [HopLine(ttl, is_evident=True, same_as=canonical(same[3]) or "?") for ttl in ttls]
    if not (numbered := split_number(line)) or not (row := _NMAP_ROW.fullmatch(numbered[2])):
        return []
    if row[3]:
        return [HopLine(numbered[0], Heard(_timed(checked_host(row[3]), row[2])), is_evident=True)]
    ttls = range(numbered[0], min(int(row[1] or numbered[0]), LAST_TTL) + 1)
    return [HopLine(ttl, is_evident=True) for ttl in ttls]


def _huawei_lsp(line: str, heading: Heading, last: Heard | None) -> Rows:
    if not (numbered := split_number(line)):
        return []
    ttl, _, rest = numbered
    if re.fullmatch(r"(?:Request time ?d? ?out|\*|\.)[\s*.!]*", rest, re.IGNORECASE):
        return [HopLine(ttl, Heard(lost=1), is_evident=True)]
    if not (row := _HUAWEI_LSP_ROW.fullmatch(rest)):
        return []
    labels = tuple(MplsLabel(int(label[:7])) for label in (row[3] or "").split())
    heard = Heard(_timed(checked_host(row[1] or ""), row[2]))
    return [HopLine(ttl, heard, is_evident=ttl > 0, labels=labels)]


def _junos_lsp(line: str, heading: Heading, last: Heard | None) -> Rows:
    if not (numbered := split_number(line)):
        return []
    ttl, _, rest = numbered
    if rest.endswith("No reply"):
        return [HopLine(ttl, Heard(lost=1), is_evident=True)]
    if not (row := _JUNOS_LSP_ROW.fullmatch(rest)):
        return []
    labels = (MplsLabel(int(row[1])),) if row[1] else ()
    return [HopLine(ttl, Heard(_timed(checked_host(row[2]), None)), is_evident=True, labels=labels)]


def _timed(host: Reply | None, time: str | None, name: str | None = None) -> list[Reply]:
    if host is None:
        return []
    if name and not host.address:
        raise BadRecordError(f"{quoted(host.responder)} is no address")
    return [replace(host, rtt=float(time) if time else None, name=host.name or host_name(name))]


BY_SHAPE = TableFormat(re.compile("(?!)"), _by_shape)
NMAP = TableFormat(re.compile(r"HOP\s+RTT\s+ADDRESS"), _nmap)
_LAYOUTS = (
    NMAP,
    TableFormat(
        re.compile(rf"(?:HOST:|Host\s).*(?:{_MTR_COLUMN.pattern})"), _mtr, may_be_empty=True
    ),
    TableFormat(re.compile(r"\|\s*Host\s+-\s+%\s*\|"), _winmtr),
    TableFormat(re.compile(r"[|│]\s*Hop\s*[|┆](?:\s*IPs\s*[|┆])?\s*Addrs\s*[|┆]\s*Loss%"), _trippy),
    TableFormat(re.compile(r"TraceRoute\s+: "), _test_net_connection, header_is_row=True),
    TableFormat(re.compile(r"Hop\s+Hostname\s+Ping\s+Latency"), _test_connection),
    TableFormat(re.compile(r"TTL\s+Replier\s+Time\s+Type"), _huawei_lsp),
    TableFormat(re.compile(r"ttl\s+Label\s+Protocol\s+Address"), _junos_lsp, repeats_header=True),
    *(
        TableFormat(
            re.compile(header), read, repeats_header=True, redraws=True, header_is_row=is_row
        )
        for header, read, is_row in (
            (r"(?:#\s+|Columns: )?ADDRESS,?\s+LOSS,?\s+SENT", _mikrotik, False),
            (r"Hop\s+IP\s+Lan?tency\s", _by_shape, False),  # NextTrace's table
            (r"ttl=1 addrs=", _trippy_stream, True),
        )
    ),
)
