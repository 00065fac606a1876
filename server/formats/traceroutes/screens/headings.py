"""What the lines around the hops say about a run: its target, source and time."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo

from server.addresses import canonical
from server.formats.text.files import PROMPT
from server.formats.text.times import AmbiguousTimeError, parse_time, states_zone
from server.formats.traceroutes.hosts import host_of
from server.formats.traceroutes.runs import Run, host_name, split_target
from server.formats.traceroutes.screens.hop_lines import ADDRESS, has_address, has_time

FAILURE = re.compile(
    r"unreachable|no route|not permitted|permission denied|send failed|general failure"
    r"|transmit error|network is down",
    re.IGNORECASE,
)

_HOST = r"([^\s(\[,]++)(?:\s*+[(\[]([^\s)\]]++)[)\]])?"
_PROMPT = r"(?:[^\s#>$]*+[#>$]\s*+)?"
_HEADER = re.compile(
    r"(?:(?:tcp|lsp |paris-)?traceroute6?|trac(?:e|ing)(?: the)?(?: route| path)?|tracepath6?"
    r"|lsp-trace|mda|tracing mpls (?:te )?label switched path) to\s++(?P<target>.+?)"
    r"(?: from (?:[^\s,]++ \()?(?P<source>[^\s,)]+).*|(?:,|: | over | on | via ).*)?",
    re.IGNORECASE,
)
_HEADERS = (
    re.compile(_PROMPT + _HEADER.pattern, re.IGNORECASE),
    re.compile(r"trace(?:route|lb) from (?P<source>\S+) to (?P<target>[^\s,]+).*"),  # scamper
    re.compile(r"traceroute \[\((?P<source>\S+):\d+\) -> \((?P<target>\S+):\d+\)\].*"),  # Paris
    re.compile(r"(?P<source>\S+) -> (?P<target>[^,]+), \d+ hops max.*"),  # NextTrace
    re.compile(r"(?:LSP Trace Route|MPLS trace route) FEC.*?(?P<target>\S+/(?:32|128)\b|$).*"),
    re.compile(r"Tracing MPLS .*Path on (?P<target>)\S.*"),
)
_UNRESOLVED = re.compile(
    r"(?:traceroute6?|tracepath6?|mtr): (?:unknown host|bad address|Failed to resolve host:) "
    r"'?(?P<a>[^\s':]+)|Unable to resolve target system name (?P<b>\S+)"
    r"|^(?:trace\w+: )?(?P<c>\S+): (?:Name or service not known|Temporary failure in name"
    r"|No address associated)"
)
_COMMAND = re.compile(
    r"(?:^|[>#$%\]]\s*+)(?:sudo |/?tool[ /]|[\w/.]*/)?(?:(?:tcp|paris-)?traceroute6?|tracert"
    r"|tracepath6?|mtr|pathping|nexttrace|trip|trace)(?:\.exe)?\s++(?!to\s|\()(.+)",
    re.IGNORECASE,
)
_SOURCE_OPTIONS = (
    *("-s", "-a", "-g", "-S", "-A", "--address", "--source", "--source-address"),
    *("source", "gateway", "source-address", "nexthop", "-F", "--filename"),
)
_FIELD = re.compile(
    r"(ComputerName|RemoteAddress|SourceAddress|Target|Nmap scan report for)\s*:?\s+(\S.*)"
)
_GLOBALPING_PROBE = re.compile(r"> (.*(?:\(AS\d+\)|ASN:\d+).*)")
_SCREEN = re.compile(rf"{_HOST}(?: -> {_HOST})?\s+(\w.*\d:\d\d:\d\d.*)")
_NAMED_ADDRESS = re.compile(rf"(?:([\w.-]++) \[)?({ADDRESS})", re.ASCII)
_CLOCK = re.compile(r"\d:\d\d|^1\d{9}$")
_DATE_LABEL = re.compile(
    r"^(?:Start|Date|Time|Timestamp):|^Starting Nmap .* at |^# Nmap \S+ scan initiated | as: .*",
    re.IGNORECASE,
)


@dataclass
class Heading:
    """Gathers the lines that come before a run's first hop."""

    zone: tzinfo | None = None
    line: int = 0
    target: str | None = None
    target_name: str | None = None
    probe: str | None = None
    probe_address: str | None = None
    time: float | None = None
    time_fault: str | None = None
    failure: str | None = None
    header: str = ""
    """The line that names a table's columns."""
    is_run: bool = False
    """A tool began here, so there was a run even if no hop follows."""
    is_marked: bool = False
    """What follows cannot belong to the run before."""
    unread: tuple[int, str] | None = None
    """The first line after the tool began that may be a hop in an unknown form."""
    _lacks_zone: bool = False
    _last_lines: tuple[str, ...] = ()

    def take(self, number: int, text: str) -> None:
        if header := _header(text):
            self._aim_at(header["target"])
            self.take_source(header.groupdict().get("source"))
            self._begin(number)
        elif unresolved := _UNRESOLVED.search(text):
            self.target_name, self.failure = unresolved[unresolved.lastgroup or 0], text
            self._begin(number)
        elif "[LOCALHOST]" in text:
            self._begin(number)
        elif named := _FIELD.fullmatch(text):
            self._take_field(named[1], named[2])
        elif probe := _GLOBALPING_PROBE.fullmatch(text):
            self.probe, self.is_marked = probe[1], True
        elif command := _COMMAND.search(text):
            self.target, self.target_name = None, _target_among(command[1].split())
            self.is_marked = True
        elif self.is_run and FAILURE.search(text):
            self.failure = failure_text(text)
        elif _CLOCK.search(text) and self._take_date(text):
            pass
        elif self.is_run and (has_time(text) or (has_address(text) and "->" in text)):
            self.unread = self.unread or (number, text)
        self._last_lines = (*self._last_lines[-1:], text)

    def begin_table(self, number: int, header: str) -> None:
        self.header = header
        if host := re.match(r"\s*HOST: (\S+?)(?:Loss%|\s)", header):
            self.probe = host_name(host[1])
        self._begin(number)

    def take_source(self, text: str | None) -> None:
        if address := canonical(text or ""):
            self.probe, self.probe_address = self.probe or address, address

    def run(self, *, is_windows: bool) -> Run:
        if is_windows and not self.target:
            self._aim_by_shape()
        run = Run({}, self.probe, self.target, self.target_name, self.time)
        run.probe_address, run.failure = self.probe_address, self.failure
        run.time_fault, run.lacks_zone = self.time_fault, self._lacks_zone
        return run

    def _begin(self, number: int) -> None:
        self.line = self.line or number
        self.is_run = self.is_marked = True

    def _take_field(self, name: str, value: str) -> None:
        """Of PowerShell's lists, and nmap's report."""
        if name == "SourceAddress":
            self.take_source(value)
        elif name == "RemoteAddress":
            self.target = canonical(value)
        else:
            self.target = self.target_name = None
            self._aim_at(value)
            self.is_marked = True

    def _aim_at(self, text: str) -> None:
        """`name (address)` or either alone, perhaps after the name of a VPN."""
        found = (host_of(*parts) for parts in re.findall(_HOST, re.sub(r"/\d+\b", "", text)))
        hosts = list(filter(None, found))
        if host := next((host for host in hosts if host.address), hosts[0] if hosts else None):
            self._aim(host.address, host.name)

    def _aim(self, address: str | None, name: str | None) -> None:
        # Given an address, Cisco and Windows show its reverse name, which nobody asked for.
        asked = split_target(self.target_name)[0]
        self.target, self.target_name = address, None if asked and address else name

    def _aim_by_shape(self) -> None:
        """In every language, the two lines before tracert's hops hold the target's address."""
        for text in reversed(self._last_lines):
            # That line has the address in brackets, or else the most hops as a further number.
            is_heading = re.search(r"\[|\d", re.sub(ADDRESS, "", text))
            if not is_heading or PROMPT.match(text) or re.search(r"\s\d\d:\d\d:\d\d\s", text):
                continue
            for name, address in _NAMED_ADDRESS.findall(text):
                if canonical(address):
                    self._aim(canonical(address), host_name(name))
                    return

    def _take_date(self, text: str) -> bool:
        """The output of `date`, a tool's own line, or the top of mtr's screen."""
        screen = _SCREEN.fullmatch(text)
        if screen and canonical(screen[2] or ""):
            self.probe, self.probe_address, text = host_name(screen[1]), screen[2], screen[5]
            self.is_marked = True
            if screen[3] and (host := host_of(screen[3], screen[4])):
                self._aim(host.address, host.name)
        date = _date_in(text)
        try:
            self.time, self.time_fault = parse_time(date, zone=self.zone), None
        except AmbiguousTimeError as error:
            self.time, self.time_fault = None, str(error)
        except ValueError:
            return False
        self._lacks_zone = not (self.zone or date.isdecimal() or states_zone(date))
        return True


def begins_run(text: str) -> bool:
    """Whether this line ends a heading that has had its own beginning and no hops."""
    if _header(text) or _UNRESOLVED.search(text) or _COMMAND.search(text):
        return True
    with suppress(ValueError):
        return bool(_CLOCK.search(text)) and parse_time(_date_in(text)) >= 0
    return text.startswith(("Start:", "Nmap scan report", "ComputerName"))


def failure_text(line: str) -> str:
    """Without the number of the hop at which it was printed."""
    return re.sub(r"^\d+:?\s+", "", line)


def _header(text: str) -> re.Match[str] | None:
    """A sentence that speaks of a traceroute is none: the target must stand by itself."""
    found = next(filter(None, (pattern.fullmatch(text) for pattern in _HEADERS)), None)
    if found and " " in found["target"].strip() and not has_address(found["target"]):
        return None
    if not found and " hops " in text and (start := re.search("traceroute6? to ", text)):
        return _HEADER.fullmatch(text, start.start())
    return found


def _date_in(text: str) -> str:
    return _DATE_LABEL.sub("", text).strip("#=-*[] ")


def _target_among(arguments: Iterable[str]) -> str | None:
    option = ""
    for argument in arguments:
        if argument in ("|", ">", ">>", "&&", ";"):
            break
        host = re.sub(r"^address=|/(?:32|128)$", "", argument.strip("'\";"))
        is_host = canonical(host) or re.fullmatch(r"[\w.-]+\.[A-Za-z]{2,}\.?", host)
        if is_host and option not in _SOURCE_OPTIONS:
            return host
        option = argument
    return None
