r"""A small provider's network, of Linux routers in network namespaces of their own.

    oslo ---- west          lane1            far ...... (30 ms each way)
    bergen --/    \        /     \          /   \
                   core ---       border ------- transit -- www
    tromso -- north/       \     /          \
                            lane2            peer -- dns

No namespace has a link to this machine, or a route to any address but the lab's.
"""

import asyncio
import ctypes
import fcntl
import os
import secrets
import shutil
import socket
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager, contextmanager, suppress
from pathlib import Path

import networkx as nx
import pytest

BOXES = {"oslo": "mtr", "bergen": "traceroute", "tromso": "scamper"}
TARGETS = {"www": "www.lab.test", "dns": "dns.lab.test"}
ASES = {
    64500: ("Fjord Net", ["oslo", "bergen", "tromso", "west", "north", "core", "lane1", "lane2"]),
    64501: ("Border Exchange", ["border"]),
    64502: ("Big Transit", ["transit", "www"]),
    64503: ("Near Peer", ["peer", "dns"]),
    64504: ("Far Carrier", ["far"]),
}
LINKS = [
    *(("oslo", "west"), ("bergen", "west"), ("tromso", "north"), ("west", "core")),
    *(("north", "core"), ("core", "lane1"), ("core", "lane2"), ("lane1", "border")),
    *(("lane2", "border"), ("border", "transit"), ("transit", "www"), ("border", "peer")),
    *(("peer", "dns"), ("border", "far"), ("far", "transit")),
]
LONG_LINK, DELAY = ("border", "far"), 0.03
# Rounds are thirty times as frequent as in life, and so are the ICMP errors that routers allow.
# `west` keeps the kernel's one a second, and so answers only some packets.
RATE_LIMIT_MS = {"west": 1000}
USUAL_RATE_LIMIT_MS = 33
SERVER = "http://127.0.0.1:8000"
"""In each box, where a relay leads to the server under test."""

_PROGRAMS = ("ip", "nft", "sysctl", "mount", "setpriv", "unshare", "mtr", "scamper", "traceroute")
_TUNSETIFF, _TAP_WITHOUT_HEADER = 0x400454CA, 0x1002


def address(node, neighbour=None, family=4):
    """That of the node's interface towards a neighbour; of a box or a target, its only one."""
    index, link = next(
        (index, link)
        for index, link in enumerate(LINKS, 1)
        if node in link and neighbour in (None, *link)
    )
    side = link.index(node) + 1
    return f"198.18.{index}.{side}" if family == 4 else f"2001:db8:{index}::{side}"


def addresses(node):
    neighbours = nx.Graph(LINKS)[node]
    return [address(node, other, family) for other in neighbours for family in (4, 6)]


def run(*command, text=None):
    done = subprocess.run(command, input=text, text=True, capture_output=True)
    assert done.returncode == 0, f"{' '.join(command)}: {done.stderr}"


class Lab:
    def __init__(self, folder):
        self.folder = folder
        self.prefix = f"hopscope-{secrets.token_hex(3)}-"
        self.graph = nx.Graph(LINKS)
        self.server_port = None

    def inside(self, node):
        return ["ip", "netns", "exec", self.prefix + node]

    def on_box(self, box):
        """Before a command: it runs on the box, where only the lab's names exist."""
        mounts = 'for f in hosts resolv.conf; do mount --bind "$0/$f" /etc/$f || exit; done'
        return [*self.inside(box), "sh", "-c", f'{mounts}; exec "$@"', str(self.folder)]

    def ip(self, node, commands):
        run("ip", "-n", self.prefix + node, "-batch", "-", text="\n".join(commands) + "\n")

    def within(self, node, function):
        """Call a function in a thread that has entered the node, as to open a socket there."""

        def call():
            with Path("/run/netns", self.prefix + node).open() as namespace:
                assert ctypes.CDLL(None).setns(namespace.fileno(), 0) == 0
            return function()

        with ThreadPoolExecutor(1) as thread:
            return thread.submit(call).result()

    def build(self, stack):
        for node in self.graph:
            run("ip", "netns", "add", self.prefix + node)
            stack.callback(run, "ip", "netns", "delete", self.prefix + node)
            self._configure(node)
        for one, other in LINKS:
            if (one, other) == LONG_LINK:
                self._lay_long_link(stack)
            else:
                peer = f"peer name to-{one} netns {self.prefix}{other}"
                self.ip(one, [f"link add name to-{other} type veth {peer}"])
        for node in self.graph:
            commands = ["link set lo up"]
            for other in self.graph[node]:
                commands += [
                    f"address add {address(node, other)}/24 dev to-{other}",
                    f"address add {address(node, other, 6)}/64 dev to-{other} nodad",
                    f"link set to-{other} up",
                ]
            self.ip(node, commands)
        self.route()
        names = [(address("www", family=6), "www.lab.test")]
        names += [(address(node), name) for node, name in TARGETS.items()]
        (self.folder / "hosts").write_text("".join(f"{a} {name}\n" for a, name in names))
        (self.folder / "resolv.conf").write_text("nameserver 127.0.0.1\n")

    def _configure(self, node):
        limit = RATE_LIMIT_MS.get(node, USUAL_RATE_LIMIT_MS)
        settings = [f"ipv4.icmp_ratelimit={limit}", f"ipv6.icmp.ratelimit={limit}"]
        settings += ["ipv4.ip_forward=1", "ipv6.conf.all.forwarding=1"]
        settings += ["ipv4.conf.all.rp_filter=0", "ipv4.conf.default.rp_filter=0"]
        settings += ["ipv4.icmp_errors_use_inbound_ifaddr=1", "ipv6.conf.default.accept_dad=0"]
        # Lanes are chosen by addresses, protocol and ports. Policy 1 would reuse the hash that
        # the sender's socket drew at random, which only a veth carries from host to host.
        for family in ("ipv4", "ipv6"):
            settings += [f"{family}.fib_multipath_hash_policy=3"]
            settings += [f"{family}.fib_multipath_hash_fields=0x37"]
        run(*self.inside(node), "sysctl", "-qw", *(f"net.{it}" for it in settings))

    def _lay_long_link(self, stack):
        def open_tap(name):
            tap = os.open("/dev/net/tun", os.O_RDWR)
            stack.callback(os.close, tap)
            fcntl.ioctl(tap, _TUNSETIFF, struct.pack("16sH22x", name.encode(), _TAP_WITHOUT_HEADER))
            return tap

        taps = [
            self.within(node, lambda other=other: open_tap(f"to-{other}"))
            for node, other in (LONG_LINK, LONG_LINK[::-1])
        ]
        command = [sys.executable, Path(__file__).with_name("delay_line.py"), *taps, DELAY]
        line = subprocess.Popen(list(map(str, command)), pass_fds=taps, stdin=subprocess.PIPE)
        stack.enter_context(line)
        hurry(line.pid)

    def route(self, without=None, only=None):
        """Shortest paths, with all the equal ones, as a routing protocol would find them."""
        graph = nx.restricted_view(self.graph, [], [without] if without else [])
        distance = dict(nx.all_pairs_shortest_path_length(graph))
        for node in only or graph:
            commands = []
            for goal in set(graph) - {node}:
                nearer = [it for it in graph[node] if distance[it][goal] < distance[node][goal]]
                for destination in addresses(goal):
                    family = 6 if ":" in destination else 4
                    ways = (f"nexthop via {address(it, node, family)}" for it in nearer)
                    if destination not in (address(it, node, family) for it in self.graph[node]):
                        commands.append(f"route replace {destination} {' '.join(ways)}")
            self.ip(node, commands)

    @contextmanager
    def rerouted(self):
        """Traffic between `border` and `transit` takes the long way."""
        ends = ("border", "transit")
        self.route(without=ends, only=ends)
        yield
        self.route(only=ends)

    @contextmanager
    def dropping(self, node, match, hook="forward"):
        chain = f"chain faults {{ type filter hook {hook} priority 0; {match} drop; }}"
        run(*self.inside(node), "nft", "-f", "-", text=f"table inet lab {{\n{chain}\n}}\n")
        try:
            yield
        finally:
            run(*self.inside(node), "nft", "delete", "table", "inet", "lab")

    @asynccontextmanager
    async def collector(self, box, *arguments, token="", before=()):
        """The collector's process. Its log is in the lab's folder."""
        command = [*self.on_box(box), *before, sys.executable, "-I", "-S", self.folder / "agent.py"]
        command += ["--server", SERVER, "--probe", box, "--spool", self.folder / box, *arguments]
        with (self.folder / f"{box}.log").open("a") as log:
            process = await asyncio.create_subprocess_exec(
                *map(str, command),
                env={"PATH": os.environ["PATH"], "HOPSCOPE_TOKEN": token},
                stderr=log,
            )
        hurry(process.pid)
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                process.terminate()
            await process.wait()

    def log_of(self, box):
        return (self.folder / f"{box}.log").read_text()

    async def relay(self, reader, writer):
        async def copy(source, sink):
            with suppress(OSError):
                while chunk := await source.read(65_536):
                    sink.write(chunk)
                    await sink.drain()
            sink.close()

        with suppress(OSError):
            if self.server_port:
                answers, requests = await asyncio.open_connection("127.0.0.1", self.server_port)
                await asyncio.gather(copy(reader, requests), copy(answers, writer))
        writer.close()


def hurry(process):
    """What keeps time in the lab must not wait for the other tests on a busy machine."""
    with suppress(PermissionError):
        os.setpriority(os.PRIO_PROCESS, process, -15)


def obstacle():
    """Why the lab cannot be built here, if it cannot."""
    if sys.platform != "linux" or os.geteuid() != 0:
        return "it needs root on Linux"
    if missing := [name for name in _PROGRAMS if not shutil.which(name)]:
        return f"it needs {', '.join(missing)}"
    if not Path("/dev/net/tun").exists():
        return "it needs /dev/net/tun"
    if subprocess.run(["unshare", "--net", "--mount", "true"], capture_output=True).returncode:
        return "it needs leave to make network namespaces"
    return None


@asynccontextmanager
async def open_lab(folder):
    if reason := obstacle():
        pytest.skip(f"there is no lab: {reason}")
    lab = Lab(folder)
    with ExitStack() as stack:
        await asyncio.to_thread(lab.build, stack)
        async with AsyncExitStack() as relays:
            for box in BOXES:
                listener = lab.within(box, lambda: socket.create_server(("127.0.0.1", 8000)))
                relay = await asyncio.start_server(lab.relay, sock=listener)
                relays.callback(relay.close)
            yield lab
