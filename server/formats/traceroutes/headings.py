"""What the lines around the hops say about a run: its target, source and time."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from server.addresses import canonical
from server.formats.text.times import parse_time
from server.formats.traceroutes.hop_lines import MTR_COLUMNS
from server.formats.traceroutes.hosts import host_of
from server.formats.traceroutes.runs import Run, host_name, split_target

_HOST = r"([^\s(\[,]++)(?:\s*+[(\[]([^\s)\]]++)[)\]])?"
_HEADER = re.compile(
    rf"(?:traceroute6?|trac(?:e|ing)(?: the)? (?:route|path)|tracepath6?) to\s+{_HOST}"
    r"(?: from (?:[^\s,]++ \()?([^\s,)]+))?",
    re.IGNORECASE,
)
_UNRESOLVED = re.compile(
    r"(?:traceroute6?|tracepath6?|mtr): (?:unknown host|bad address|Failed to resolve host:) "
    r"'?(?P<a>[^\s':]+)|Unable to resolve target system name (?P<b>\S+)"
    r"|^(?:trace\w+: )?(?P<c>\S+): (?:Name or service not known|Temporary failure in name"
    r"|No address associated)"
)
_COMMAND = re.compile(
    r"(?:^|[\s>#$/])(?:traceroute6?|tracert(?:\.exe)?|tracepath6?|mtr)\s+(?!to\s)(.+)"
)
_SOURCE_OPTIONS = ("-s", "-a", "-g", "-S", "--address", "--source", "source", "gateway")
_SCREEN = re.compile(rf"{_HOST}(?: -> {_HOST})?\s+(\w.*\d:\d\d:\d\d.*)")
_ADDRESS = re.compile(
    r"(?:([\w.-]++) \[)?((?<![\w.:])(?:\d++\.\d[\d.]*\d|\w*+:[\w:.%]*[\w:]))", re.A
)
_CLOCK = re.compile(r"\d:\d\d")
_COLUMN_NAMES = {*MTR_COLUMNS, "Drop", "Rcv", "Gmean", "Jttr", "Javg", "Jmax", "Jint"}


@dataclass
class Heading:
    """Gathers the lines that come before a run's first hop."""

    line: int = 0
    target: str | None = None
    target_name: str | None = None
    probe: str | None = None
    probe_address: str | None = None
    time: float | None = None
    failure: str | None = None
    columns: tuple[str, ...] = MTR_COLUMNS
    is_run: bool = False
    """A tool began here, so there was a run even if no hop follows."""
    is_marked: bool = False
    """What follows cannot belong to the run before."""
    last_lines: tuple[str, ...] = ()

    def take(self, number: int, text: str) -> None:
        if header := _HEADER.search(text):
            self._aim(header[1].rstrip(".") if header[2] is None else header[1], header[2])
            self.probe = self.probe_address = canonical(header[3] or "")
            self._begin(number)
        elif unresolved := _UNRESOLVED.search(text):
            self.target_name, self.failure = unresolved[unresolved.lastgroup or 0], text
            self._begin(number)
        elif columns := _columns(text):
            self.columns = columns
            if text.startswith("HOST:"):
                self.probe = host_name(text.split()[1].removesuffix(columns[0]))
            self._begin(number)
        elif "WinMTR statistics" in text or "[LOCALHOST]" in text:
            self._begin(number)
        elif command := _COMMAND.search(text):
            self.target_name = _target_among(command[1].split())
            self.is_marked = True
        elif _CLOCK.search(text):
            self._dated(text)
        elif self.is_run and re.search(r"unreachable|no route|not permitted", text, re.IGNORECASE):
            self.failure = text
        self.last_lines = (*self.last_lines[-1:], text)

    def run(self, *, is_windows: bool) -> Run:
        if is_windows and not self.target:
            self._aim_by_shape()
        return Run(
            {},
            self.probe,
            self.target,
            self.target_name,
            self.time,
            probe_address=self.probe_address,
            failure=self.failure,
        )

    def _begin(self, number: int) -> None:
        self.line = self.line or number
        self.is_run = self.is_marked = True

    def _aim(self, first: str, bracketed: str | None) -> None:
        if host := host_of(first, bracketed):
            # Given an address, Cisco and Windows show its reverse name, which nobody asked for.
            asked = split_target(self.target_name)[0]
            self.target, self.target_name = host.address, None if asked else host.name

    def _aim_by_shape(self) -> None:
        """In every language, the two lines before tracert's hops hold the target's address."""
        for text in reversed(self.last_lines):
            for name, address in _ADDRESS.findall(text):
                if canonical(address):
                    self._aim(name or address, address)
                    return

    def _dated(self, text: str) -> None:
        """mtr's `Start:` line, the top of its screen, or the output of `date`."""
        screen = _SCREEN.fullmatch(text)
        if screen and canonical(screen[2] or ""):
            self.probe, self.probe_address, text = host_name(screen[1]), screen[2], screen[5]
            self.is_marked = True
            if screen[3]:
                self._aim(screen[3], screen[4])
        try:
            self.time = parse_time(text.removeprefix("Start:").strip("#=-*[] "))
        except ValueError:
            return


def begins_run(text: str) -> bool:
    """Whether this line ends a heading that has had its own beginning and no hops."""
    starts = text.startswith(("Start:", "HOST:"))
    return starts or any(pattern.search(text) for pattern in (_HEADER, _UNRESOLVED, _COMMAND))


def _columns(text: str) -> tuple[str, ...]:
    if not text.startswith(("HOST:", "Host ")):
        return ()
    return tuple(word for word in text.split() if word in _COLUMN_NAMES)


def _target_among(arguments: Iterable[str]) -> str | None:
    option = ""
    for argument in arguments:
        if argument in ("|", ">", ">>"):
            break
        is_host = canonical(argument) or re.fullmatch(r"[\w.-]+\.[A-Za-z]{2,}\.?", argument)
        if is_host and option not in _SOURCE_OPTIONS:
            return argument
        option = argument
    return None
