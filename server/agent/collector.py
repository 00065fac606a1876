#!/usr/bin/env python3
"""Hopscope's collector: traces targets at a steady interval and sends the results to a server.

It needs Python 3.9 and one of mtr, scamper and traceroute. Results wait on disk while the server
is away. The token, of the scope `import`, is read from HOPSCOPE_TOKEN.
"""

from __future__ import annotations

import argparse
import fcntl
import gzip
import http.client
import ipaddress
import json
import logging
import math
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
import urllib.error
import urllib.parse
import urllib.request
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any

log = logging.getLogger("hopscope-agent")

MAX_TTL = 30
UDP_PORT = 33434  # the one that firewalls know as traceroute's
SOURCE_PORTS = range(20_000, 30_000)  # below those that Linux gives out by itself
BATCH = 500  # traceroutes in one request: about a megabyte
DISK_BLOCK = 4096  # bytes that even the smallest file takes
LONGEST_PAUSE = 10.0  # seconds between requests, so that news is never older than this
REQUEST_SECONDS = 60
CLOCK_TOLERANCE = 30  # seconds of difference from the server's clock that go unmentioned
TOKEN_FILE = "/etc/hopscope-agent.env"
UNPRIVILEGED = "DynamicUser=yes\nAmbientCapabilities=CAP_NET_RAW"
AS_ROOT = (
    "# scamper starts as root, and gives that up by itself.\nProtectSystem=full\nProtectHome=yes"
)
FAMILIES = {socket.AF_INET: "IPv4", socket.AF_INET6: "IPv6"}
HOST_NAME = re.compile(r"\w[\w.-]{0,252}", re.ASCII)


class AgentError(Exception):
    """Something that the operator has to put right. The message says what."""


# Running the tools


@dataclass
class Hop:
    sent: int = 0
    replies: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True)
class Flow:
    """What stays the same from round to round, so that load balancers choose the same lane."""

    address: str
    protocol: str
    port: int


Hops = dict[int, Hop]


def mtr_command(flow: Flow, options: argparse.Namespace) -> list[object]:
    # With both ports given, mtr numbers its packets by their checksum. Only root may hurry it.
    udp = ["--udp", "--port", UDP_PORT, "--localport", flow.port] if flow.protocol == "udp" else []
    return [
        *("--raw", "--no-dns", "-6" if ":" in flow.address else "-4", *udp),
        *("--report-cycles", options.packets, "--max-ttl", MAX_TTL, "--max-unknown", options.gap),
        *("--interval", min(options.wait, 1) if os.geteuid() == 0 else 1),
        *("--gracetime", options.wait, flow.address),
    ]


def read_mtr(lines: Iterable[str], options: argparse.Namespace) -> Hops:
    hops: Hops = defaultdict(Hop)
    responders = {}
    for line in lines:
        if found := re.match(r"([xhp]) (\d+) (\S+)", line):
            kind, ttl, value = found[1], int(found[2]) + 1, found[3]
            if kind == "x":
                hops[ttl].sent += 1
            elif kind == "h":
                responders[ttl] = value
            elif ttl in responders:
                hops[ttl].replies.append({"address": responders[ttl], "rtt": int(value) / 1000})
    return hops


def scamper_command(flow: Flow, options: argparse.Namespace) -> list[object]:
    # For ICMP, -d is the checksum, which is what load balancers take for a port.
    ports = f"-s {flow.port} -d {UDP_PORT if flow.protocol == 'udp' else flow.port}"
    limits = f"-q {options.packets} -w {math.ceil(options.wait)} -g {options.gap} -m {MAX_TTL}"
    trace = f"trace -P {flow.protocol}-paris {ports} -Q {limits} {flow.address}"
    return ["-O", "json", "-p", 100, "-I", trace]


def read_scamper(lines: Iterable[str], options: argparse.Namespace) -> Hops:
    hops: Hops = defaultdict(lambda: Hop(options.packets))
    for record in (json.loads(line) for line in lines if line.startswith("{")):
        if record.get("type") == "trace" and record.get("probe_count"):
            hops[1].sent = options.packets
            for reply in record.get("hops", ()):
                hops[reply["probe_ttl"]].replies.append(
                    {"address": reply["addr"], "rtt": reply["rtt"]}
                )
    return hops


def traceroute_command(flow: Flow, options: argparse.Namespace) -> list[object]:
    udp = ["-U", "-p", UDP_PORT, f"--sport={flow.port}"]
    return [
        *("-n", "-6" if ":" in flow.address else "-4"),
        *(udp if flow.protocol == "udp" else ["-I", "-N", 1]),
        *("-q", options.packets, "-m", MAX_TTL, "-w", f"{options.wait},0,0", flow.address),
    ]


def read_traceroute(lines: Iterable[str], options: argparse.Namespace) -> Hops:
    """It has no limit on silent hops of its own, so reading stops at ours."""
    hops: Hops = {}
    answered = 0
    for line in lines:
        if found := re.match(r"\s*(\d+)\s+(.*)", line):
            ttl, responder = int(found[1]), None
            hops[ttl] = Hop(options.packets)
            for word in found[2].split():
                if is_address(word):
                    responder = word
                elif responder and re.fullmatch(r"\d+\.\d+", word):
                    hops[ttl].replies.append({"address": responder, "rtt": float(word)})
                    answered = ttl
            if ttl - answered >= options.gap:
                break
    return hops


@dataclass(frozen=True)
class Tool:
    command: Callable[[Flow, argparse.Namespace], list[object]]
    read: Callable[[Iterable[str], argparse.Namespace], Hops]
    protocols: tuple[str, ...]
    """The best first. Only scamper can keep the checksum of ICMP, and so its lane, steady."""


TOOLS = {
    "mtr": Tool(mtr_command, read_mtr, ("udp", "icmp")),
    "scamper": Tool(scamper_command, read_scamper, ("icmp", "udp")),
    "traceroute": Tool(traceroute_command, read_traceroute, ("udp", "icmp")),
}


def find_program(name: str) -> str | None:
    return shutil.which(name) or shutil.which(name, path="/usr/local/sbin:/usr/sbin:/sbin")


def run_tool(name: str, flow: Flow, options: argparse.Namespace) -> Hops:
    tool = TOOLS[name]
    command = [find_program(name) or name, *map(str, tool.command(flow, options))]
    with tempfile.TemporaryFile() as errors:
        try:
            with running(command, errors, options) as lines:
                hops = tool.read(lines, options)
        except (OSError, ValueError, KeyError) as error:
            raise AgentError(f"{name} failed: {error}") from None
        errors.seek(0)
        said = " ".join(errors.read(400).decode(errors="replace").split())
    # A tool that could not do its work must not pass for a network that does not answer.
    if not hops or (said and not any(hop.replies for hop in hops.values())):
        if re.search("permi|privilege|root|raw socket", said, re.IGNORECASE):
            said += ". It is not permitted to send its packets: run as root, or use --systemd"
        raise AgentError(f"{name} failed: {said or 'it printed nothing'}")
    return hops


CHILDREN: set[subprocess.Popen[str]] = set()


@contextmanager
def running(
    command: list[str], errors: Any, options: argparse.Namespace
) -> Iterator[Iterable[str]]:
    """The lines that a program prints. It is stopped when they are no longer wanted."""
    longest = 10 + MAX_TTL * options.packets * math.ceil(options.wait)
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=errors,
        env={**os.environ, "LC_ALL": "C", "MTR_OPTIONS": ""},
        encoding="ascii",
        errors="replace",
        start_new_session=True,  # or Ctrl-C would cut a trace short, and it would pass for whole
    ) as process:
        watchdog = threading.Timer(longest, stop, [process])
        watchdog.daemon = True
        watchdog.start()
        CHILDREN.add(process)
        try:
            yield process.stdout or ()
            if watchdog.finished.is_set():
                raise OSError(f"it did not end within {longest} s")
        finally:
            watchdog.cancel()
            CHILDREN.discard(process)
            stop(process)


def stop(process: subprocess.Popen[str]) -> None:
    with suppress(OSError):
        process.kill()


def plain_hops(hops: Hops, target: str, packets: int) -> list[dict[str, Any]]:
    """Up to the target, or else to the last that answered. mtr sends some packets further."""
    answered = [ttl for ttl in sorted(hops) if hops[ttl].replies]
    reached = [ttl for ttl in answered if answers(hops[ttl].replies, target)]
    last = reached[0] if reached else max(answered, default=0)
    kept = {ttl: hops.get(ttl, Hop(packets)) for ttl in range(1, last + 1)}
    return [
        {"ttl": ttl, "replies": hop.replies, "lost": max(hop.sent - len(hop.replies), 0)}
        for ttl, hop in kept.items()
    ]


def answers(replies: list[dict[str, Any]], address: str) -> bool:
    return any(reply["address"] == address for reply in replies)


def is_address(text: str) -> bool:
    try:
        ipaddress.ip_address(text)
    except ValueError:
        return False
    return True


# Following a target


class Tracer:
    """Traces one target in one address family."""

    def __init__(
        self, target: str, family: socket.AddressFamily, port: int, options: argparse.Namespace
    ) -> None:
        self.target, self.family, self.port, self.options = target, family, port, options
        self.tools: list[str] = list(options.tools)
        self.address: str | None = None
        self.protocol: str | None = options.protocol
        self.was_tried = self.has_worked = False
        self.complaint: str | None = None

    def trace(self) -> dict[str, Any] | None:
        """A traceroute in Hopscope's plain form, or None if this family is not to be had."""
        run: dict[str, Any] = {"probe": self.options.probe, "time": round(time.time(), 3)}
        run["hops"] = []
        if not is_address(self.target):
            run["targetName"] = self.target
        try:
            addresses = resolve(self.target, self.family)
        except OSError as error:
            return self.failed(run, f"could not look up {self.target}: {error.strerror}")
        # Staying with one address while the name has it keeps the rounds comparable.
        address = run["target"] = self.address = (
            self.address if self.address and self.address in addresses else addresses[0]
        )
        try:
            check_route(address, self.family)
        except OSError as error:
            return self.failed(run, f"could not send to {address}: {error.strerror}")
        while True:
            try:
                run.update(self.measure(address))
            except AgentError as error:
                if self.has_worked or len(self.tools) == 1:
                    raise
                self.tools.pop(0)
                log.warning("%s. Trying %s for %s", error, self.tools[0], self.target)
            else:
                self.has_worked, self.complaint = True, None
                return run

    def measure(self, address: str) -> dict[str, Any]:
        """Until the target has answered one protocol, each is tried. Then that one is kept."""
        tool, first = self.tools[0], None
        for protocol in [self.protocol] if self.protocol else TOOLS[tool].protocols:
            try:
                heard = run_tool(tool, Flow(address, protocol, self.port), self.options)
            except AgentError as error:
                if first is None:
                    raise
                if not self.has_worked:
                    log.warning("over %s, %s", protocol, error)
                break
            hops = plain_hops(heard, address, self.options.packets)
            is_steady = protocol == "udp" or tool == "scamper"
            result = {"hops": hops, "flow": self.port if is_steady else None}
            if hops and answers(hops[-1]["replies"], address):
                if not self.protocol:
                    log.info("%s answers %s over %s at %s", self.target, tool, protocol, address)
                self.protocol = protocol
                return result
            first = first or result
        if not self.has_worked:
            log.warning("%s does not answer at %s; its path is traced anyway", self.target, address)
        return first or {}

    def failed(self, run: dict[str, Any], reason: str) -> dict[str, Any] | None:
        """A name that has no IPv6 address, or a box that has no IPv6, is no failure."""
        if not self.has_worked and not is_address(self.target):
            families = self.options.families
            if self.family != families[0] or any(is_usable(self.target, it) for it in families):
                return None
        self.complain(reason)
        return {**run, "failure": reason}

    def complain(self, text: str) -> None:
        if text != self.complaint:
            log.warning("%s", text)
        self.complaint = text


def resolve(target: str, family: socket.AddressFamily) -> list[str]:
    found = socket.getaddrinfo(target, None, family, socket.SOCK_DGRAM)
    return [str(entry[4][0]) for entry in found]


def check_route(address: str, family: socket.AddressFamily) -> None:
    with socket.socket(family, socket.SOCK_DGRAM) as unused:
        unused.connect((address, UDP_PORT))  # this sends nothing


def is_usable(target: str, family: socket.AddressFamily) -> bool:
    try:
        check_route(resolve(target, family)[0], family)
    except OSError:
        return False
    return True


def make_tracers(options: argparse.Namespace) -> list[Tracer]:
    """Each gets a source port from its target, so a restart finds the same lanes again."""
    tracers: dict[int, Tracer] = {}
    for target in sorted(set(options.targets)):
        families = options.families
        if is_address(target):
            families = [socket.AF_INET6 if ":" in target else socket.AF_INET]
        for family in families:
            place = zlib.crc32(f"{target} {FAMILIES[family]}".encode())
            while (port := SOURCE_PORTS[place % len(SOURCE_PORTS)]) in tracers:
                place += 1
            tracers[port] = Tracer(target, family, port, options)
    return list(tracers.values())


def until_next_round(now: float, interval: float, key: str) -> float:
    """Each probe and target has its own moment in the interval, so routers get no bursts."""
    offset = zlib.crc32(key.encode()) / 2**32 * interval
    return (offset - now) % interval


# Keeping and sending results


class Spool:
    """One file for each traceroute, named by its time. When it is full, the oldest go."""

    def __init__(self, folder: Path, most_bytes: float) -> None:
        self.folder, self.most_bytes = folder, most_bytes
        self.lock = threading.Lock()
        self.is_full = False
        try:
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            self.claim = os.open(folder / "lock", os.O_CREAT | os.O_WRONLY, 0o600)
            fcntl.flock(self.claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise AgentError(
                f"another collector uses {folder}; give each its own --spool"
            ) from None
        except OSError as error:
            raise AgentError(f"cannot write to {folder}: {error.strerror}; give --spool") from None
        self.sizes = {path: self.size_of(path) for path in sorted(folder.glob("*.run"))}

    @staticmethod
    def size_of(path: Path) -> int:
        return math.ceil(path.stat().st_size / DISK_BLOCK) * DISK_BLOCK

    def add(self, run: dict[str, Any]) -> None:
        with self.lock:
            draft, path = self.folder / "draft", self.folder / f"{time.time_ns()}.run"
            draft.write_text(json.dumps(run, separators=(",", ":")) + "\n")
            draft.rename(path)
            self.sizes[path] = self.size_of(path)
            excess = sum(self.sizes.values()) - self.most_bytes
            if excess > 0 and not self.is_full:
                log.warning("the spool is full (--spool-megabytes): dropping the oldest results")
            self.is_full = excess > 0
            while excess > 0:
                oldest = next(iter(self.sizes))
                excess -= self.sizes.pop(oldest)
                oldest.unlink(missing_ok=True)

    def oldest(self, count: int) -> dict[Path, bytes]:
        with self.lock:
            paths = list(self.sizes)[:count]
            return {path: path.read_bytes() if path.exists() else b"" for path in paths}

    def remove(self, paths: Iterable[Path]) -> None:
        with self.lock:
            for path in paths:
                self.sizes.pop(path, None)
                path.unlink(missing_ok=True)


class NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would turn the POST into a GET, and take the token elsewhere."""

    def redirect_request(self, *arguments: Any) -> None:
        return None


class SendError(AgentError):
    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class Sender:
    """Sends the spool, oldest first. Sending twice does no harm: the server drops duplicates."""

    def __init__(self, server: str, token: str | None, spool: Spool) -> None:
        self.url = f"{server.rstrip('/')}/api/v1/imports/traceroutes"
        self.headers = {"Content-Type": "application/octet-stream", "User-Agent": "hopscope-agent"}
        if token:
            self.headers["Authorization"] = f"Bearer {token}"
        self.opener = urllib.request.build_opener(NoRedirects)
        self.spool, self.batch = spool, BATCH
        self.problem: str | None = None
        self.is_clock_checked = False

    def check(self) -> None:
        """Stop at once for a wrong token. A server that is away is no reason not to start."""
        try:
            self.post(b"[]")
        except SendError as error:
            if error.status in (401, 403):
                raise AgentError(f"{error}. Put an `import` token in HOPSCOPE_TOKEN") from None
            self.report(str(error))

    def flush(self) -> bool:
        """Whether all that waited has been sent."""
        while batch := self.spool.oldest(self.batch):
            try:
                # A power cut can leave a file empty or half written.
                if whole := [line for line in batch.values() if line.endswith(b"}\n")]:
                    for fault in self.post(b"".join(whole)).get("errors", [])[:3]:
                        log.warning("the server rejected a traceroute: %s", fault.get("message"))
            except SendError as error:
                if error.status == 413 and len(batch) > 1:
                    self.batch = len(batch) // 2
                    continue
                if error.status != 422:
                    self.report(str(error))
                    return False
                log.warning("dropping %d results that cannot be read: %s", len(batch), error)
            self.spool.remove(batch)
            self.report(None)
        return True

    def post(self, content: bytes) -> dict[str, Any]:
        request = urllib.request.Request(self.url, gzip.compress(content), self.headers)
        try:
            with self.opener.open(request, timeout=REQUEST_SECONDS) as response:
                summary, date = response.read(), response.headers["Date"]
        except urllib.error.HTTPError as error:
            with error, suppress(OSError, ValueError, LookupError, TypeError):
                detail = json.load(error)["detail"]
                raise SendError(f"the server refused: {detail}", error.code) from None
            moved = f", moved to {error.headers['Location']}" if error.headers["Location"] else ""
            status = None if error.code == 422 else error.code  # only Hopscope's word drops results
            raise SendError(f"{self.url} answered HTTP {error.code}{moved}", status) from None
        except (OSError, http.client.HTTPException) as error:
            raise SendError(
                f"no answer from the server: {getattr(error, 'reason', error)}"
            ) from None
        with suppress(ValueError):
            if isinstance(answer := json.loads(summary), dict) and "stored" in answer:
                self.check_clock(date)
                return answer
        raise SendError(f"the answer from {self.url} is not Hopscope's")

    def check_clock(self, date: str | None) -> None:
        if date and not self.is_clock_checked:
            self.is_clock_checked = True
            ahead = time.time() - parsedate_to_datetime(date).timestamp()
            if abs(ahead) > CLOCK_TOLERANCE:
                log.warning("this clock differs from the server's by %+.0f s; set it by NTP", ahead)

    def report(self, problem: str | None) -> None:
        if problem and problem != self.problem:
            log.warning("%s. Results wait in %s", problem, self.spool.folder)
        elif self.problem and not problem:
            log.info("the server takes results again")
        self.problem = problem


# The program


class Collector:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.spool = Spool(options.spool, options.spool_megabytes * 1e6)
        self.sender = Sender(options.server, options.token, self.spool)
        self.tracers = make_tracers(options)
        self.stopping = threading.Event()
        self.has_failed = False

    def run(self) -> None:
        self.sender.check()
        options = self.options
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: sys.exit(0))
        work = self.trace_once if options.once else self.keep_tracing
        threads = [threading.Thread(target=work, args=[it], daemon=True) for it in self.tracers]
        try:
            for thread in threads:
                thread.start()
            if options.once:
                for thread in threads:
                    thread.join()
                if not self.sender.flush():
                    raise AgentError("the results were not sent; the next run will send them")
                if self.has_failed:
                    raise AgentError("not every target could be traced")
                log.info("the server has the results of %s", options.probe)
            else:
                log.info("tracing as %s, every %g s", options.probe, options.interval)
                while not self.is_hopeless():
                    self.sender.flush()
                    time.sleep(min(options.interval / 2, LONGEST_PAUSE))
                raise AgentError("no target could be traced")
        finally:
            self.stopping.set()
            for child in list(CHILDREN):
                stop(child)

    def keep_tracing(self, tracer: Tracer) -> None:
        """A trace that outlasts its interval makes the next one wait for its own moment."""
        key, interval = f"{self.options.probe} {tracer.port}", self.options.interval
        while not self.stopping.wait(until_next_round(time.time(), interval, key)):
            began = time.monotonic()
            self.trace_once(tracer)
            self.stopping.wait(began + interval / 2 - time.monotonic())

    def trace_once(self, tracer: Tracer) -> None:
        try:
            run = tracer.trace()
            if run and not self.stopping.is_set():
                self.spool.add(run)
        except (AgentError, OSError) as error:
            if not self.stopping.is_set():
                tracer.complain(f"{tracer.target}: {error}")
                self.has_failed = True
        tracer.was_tried = True

    def is_hopeless(self) -> bool:
        return self.has_failed and all(it.was_tried and not it.has_worked for it in self.tracers)


def systemd_unit(options: argparse.Namespace) -> str:
    words = [sys.executable, str(Path(sys.argv[0]).resolve())]
    if any(word.startswith(("/home/", "/root/", "/tmp/", "/var/tmp/")) for word in words):
        log.warning("the service may not read %s: keep both below /usr", " or ".join(words))
    for name in ("server", "probe", "interval", "packets", "wait", "gap", "tool", "protocol"):
        if (value := getattr(options, name)) is not None:
            words.append(f"--{name}={value}")
    words.append(f"--spool-megabytes={options.spool_megabytes}")
    if len(options.families) == 1:
        words.append("-4" if options.families == [socket.AF_INET] else "-6")
    return f"""\
[Unit]
Description=Hopscope's traceroute collector
Wants=network-online.target
After=network-online.target time-sync.target

[Service]
# This file holds the line HOPSCOPE_TOKEN=...
EnvironmentFile=-{TOKEN_FILE}
ExecStart={" ".join(map(systemd_word, [*words, *options.targets]))}
Restart=always
RestartSec=30
StateDirectory=hopscope-agent
{AS_ROOT if options.tools[0] == "scamper" else UNPRIVILEGED}

[Install]
WantedBy=multi-user.target
"""


def systemd_word(word: str) -> str:
    word = word.replace("%", "%%").replace("$", "$$")
    return word if re.fullmatch(r"[\w/.:=-]+", word) else json.dumps(word, ensure_ascii=False)


def checked_target(text: str) -> str:
    if is_address(text) and "%" not in text:
        return str(ipaddress.ip_address(text))
    with suppress(UnicodeError):
        name = text.encode("idna").decode().lower().rstrip(".")
        if HOST_NAME.fullmatch(name) and not name.rpartition(".")[2].isdigit():
            return name
    raise argparse.ArgumentTypeError(f"{text!r} is neither an address nor a host name")


def checked_server(text: str) -> str:
    with suppress(ValueError):
        url = urllib.parse.urlsplit(text)
        is_plain = not (url.username or url.query or url.fragment) and url.port != 0
        if url.scheme in ("http", "https") and url.hostname and is_plain:
            return text
    raise argparse.ArgumentTypeError("give a URL such as https://hopscope.example.net")


def checked_probe(text: str) -> str:
    if text.strip() and len(text) <= 255 and text.isprintable():
        return text
    raise argparse.ArgumentTypeError("give 1 to 255 printable characters")


def between(kind: Callable[[str], float], least: float, most: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if least <= (value := kind(text)) <= most:
            return value
        raise argparse.ArgumentTypeError(f"give a number from {least:g} to {most:g}")

    return number


def read_options(arguments: list[str]) -> argparse.Namespace:
    home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")  # noqa: PTH111
    spool = os.environ.get("STATE_DIRECTORY") or f"{home}/hopscope-agent"
    server, token = os.environ.get("HOPSCOPE_SERVER"), os.environ.get("HOPSCOPE_TOKEN")
    parser = argparse.ArgumentParser(prog="hopscope-agent", description=__doc__)
    add = parser.add_argument
    add("targets", nargs="+", type=checked_target, metavar="TARGET", help="a name or an address")
    add("--server", type=checked_server, default=server, required=not server, help="its URL")
    add("--token", default=token, help="other users can see this; prefer HOPSCOPE_TOKEN")
    add("--probe", type=checked_probe, default=socket.gethostname(), help="this box's name")
    add("--interval", type=between(float, 1, 86_400), default=60, help="in seconds (60)")
    add("--packets", type=between(int, 1, 10), default=5, help="to each hop, each round (5)")
    add("--wait", type=between(float, 0.05, 10), default=1, help="seconds for a reply (1)")
    add("--gap", type=between(int, 2, MAX_TTL), default=8, help="silent hops that end a trace (8)")
    add("--tool", choices=TOOLS, help="by default, the first of these that works")
    add("--protocol", choices=("udp", "icmp"), help="by default, one that the target answers")
    only = parser.add_mutually_exclusive_group().add_argument
    for flag, family in (("-4", socket.AF_INET), ("-6", socket.AF_INET6)):
        text = f"trace names over {FAMILIES[family]} only"
        only(flag, dest="families", action="store_const", const=[family], help=text)
    add("--spool", type=Path, default=spool, help="the folder where results wait")
    add("--spool-megabytes", type=between(float, 0.01, 1e5), default=100, help="its limit (100)")
    add("--once", action="store_true", help="trace each target once, send the results, and end")
    add("--systemd", action="store_true", help="print a systemd unit for these options, and end")
    options = parser.parse_args(arguments)
    options.families = options.families or list(FAMILIES)
    options.token = (options.token or "").strip()
    if not re.fullmatch("[!-~]*", options.token):
        parser.error("the token holds spaces or other characters that no token has")
    if len(options.targets) > len(SOURCE_PORTS) // 10:
        parser.error(f"one collector takes at most {len(SOURCE_PORTS) // 10} targets")
    return options


def main() -> None:
    logging.basicConfig(level=logging.INFO, format="hopscope-agent: %(message)s")
    options = read_options(sys.argv[1:])
    wanted = [options.tool] if options.tool else list(TOOLS)
    options.tools = [name for name in wanted if find_program(name)]
    try:
        if not options.tools:
            package = options.tool if options.tool not in (None, "mtr") else "mtr-tiny"
            raise AgentError(
                f"found no {' or '.join(wanted)}; install one, as by `apt install {package}`"
            )
        if options.systemd:
            print(systemd_unit(options), end="")
        else:
            Collector(options).run()
    except AgentError as error:
        sys.exit(f"hopscope-agent: {error}")


if __name__ == "__main__":
    main()
