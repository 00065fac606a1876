"""From three Linux boxes to a chat, with real routers, tools, collectors and server.

Each step waits for what it needs, and no step for a time, so a busy machine only slows it.
"""

import asyncio
import json
import re
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import datetime
from time import time

import pytest

from server.services.core.access import Scope, create_token
from server.services.core.runtime import open_runtime
from server.settings import Settings
from tests.lab.network import ASES, BOXES, TARGETS, address, addresses
from tests.support.process import serving
from tests.support.receiver import listening

INTERVAL = 2
QUIET_ROUNDS = 16
PATIENCE = 600  # seconds for any one step; the first also compiles the kernels
SITE = "https://hopscope.lab.test"
ENVIRONMENT = {
    "HOPSCOPE_RECEIVER_ALLOW_LIST": "127.0.0.1",
    "HOPSCOPE_PUBLIC_URL": SITE,
    "HOPSCOPE_DRAIN_SECONDS": "1",
}
# scamper waits a whole second for each lost packet, so it is given fewer.
FLAGS = {"oslo": ("--gap", 3), "bergen": ("--gap", 2), "tromso": ("--gap", 2, "--packets", 3)}


class Site:
    """The server, the chat and the collectors."""

    def __init__(self, lab, chat, database_url, tokens):
        self.lab, self.chat, self.database_url, self.tokens = lab, chat, database_url, tokens
        self.api = None
        self.told = 0

    @asynccontextmanager
    async def server(self):
        arguments = ("--database-url", self.database_url)
        async with serving(*arguments, environment=ENVIRONMENT) as (process, self.api):
            self.api.headers["Authorization"] = f"Bearer {self.tokens[Scope.ADMIN]}"
            self.lab.server_port = self.api.base_url.port
            log = asyncio.create_task(process.stderr.read())  # or the pipe would fill
            try:
                yield
            except BaseException:
                await self.keep_evidence()
                raise
            finally:
                self.lab.server_port = None
                process.terminate()
                (self.lab.folder / "server.log").write_bytes(await log)

    async def keep_evidence(self):
        (self.lab.folder / "traceroutes.jsonl").write_text(await self.export())
        print(f"Traceroutes and logs are in {self.lab.folder}. The chat:", *self.lines(), sep="\n")

    def collector(self, box):
        flags = ("--tool", BOXES[box], "--interval", INTERVAL, "--wait", 0.15, *FLAGS[box])
        return self.lab.collector(box, *flags, *TARGETS.values(), token=self.tokens[Scope.IMPORT])

    async def set_up(self):
        (self.lab.folder / "agent.py").write_text((await self.api.get("/agent.py")).text)
        await self.chat.register(self.api, "/chat", kind="SLACK")
        prefixes = [
            f"{it}/{128 if ':' in it else 32},{asn}"
            for asn, (_, nodes) in ASES.items()
            for node in nodes
            for it in addresses(node)
        ]
        names = [f"{asn},{name}" for asn, (name, _) in ASES.items()]
        for kind, rows in (
            ("prefixes", ["prefix,asn", *prefixes]),
            ("as-names", ["asn,name", *names]),
        ):
            response = await self.api.post(f"/api/v1/imports/{kind}", content="\n".join(rows))
            assert response.json()["stored"] == len(rows) - 1, response.text

    async def export(self):
        return (await self.api.get("/api/v1/exports/traceroutes")).text

    async def times(self):
        """Of the stored traceroutes, by probe and address."""
        times = {}
        for run in map(json.loads, (await self.export()).splitlines()):
            moment = datetime.fromisoformat(run["time"]).timestamp()
            times.setdefault((run["probe"], run["target"]), []).append(moment)
        return times

    async def rounds(self, count):
        """Wait until all nine pairs have that many more traceroutes, and they have been judged."""
        since = time()

        async def traced():
            counts = [sum(it > since for it in own) for own in (await self.times()).values()]
            return len(counts) == 9 and min(counts) >= count

        async def judged():
            return (await self.api.get("/api/v1/status")).json()["queuedJobs"] == 0

        await asyncio.sleep((count - 1) * INTERVAL)
        await until(traced)
        await until(judged)

    async def states(self):
        found = (await self.api.get("/api/v1/path-health")).json()["nodes"]
        return {(it["target"], it["state"]) for it in found if it["state"] != "OK"}

    async def shows(self, target, state):
        async def shown():
            return (target, state) in await self.states()

        await until(shown)

    def lines(self):
        return [body["text"] for body in self.chat.bodies("/chat")]

    async def next_message(self):
        """The next that is no update, with its fields by their titles."""

        async def found():
            bodies = self.chat.bodies("/chat")
            return [it for it in bodies if ", updated: " not in it["text"]][self.told :]

        body = (await until(found))[0]
        self.told += 1
        (attachment,) = body["attachments"]
        fields = {field["title"]: field["value"].strip("`") for field in attachment["fields"]}
        return fields | attachment | {"headline": body["text"]}

    async def cleared(self, raised):
        message = await self.next_message()
        assert message["headline"].startswith("Cleared: "), message
        assert message["title"] == raised["title"].partition(":")[0]

        async def well():
            return not await self.states()

        await until(well)


async def until(condition):
    async with asyncio.timeout(PATIENCE):
        while not (value := await condition()):  # noqa: ASYNC110
            await asyncio.sleep(0.5)
    return value


def figures(text):
    return [float(number) for number in re.findall(r"[\d.]+", text)]


def ends(link):
    return re.findall(r"198\.18\.\d+\.\d+|2001:db8:[\d:]+", link)


@pytest.fixture
async def site(lab, database_url):
    async with open_runtime(Settings(database_url=database_url, workers=0)) as runtime:
        scopes = (Scope.ADMIN, Scope.IMPORT)
        tokens = {scope: (await create_token(runtime, "lab", [scope]))[1] for scope in scopes}
    async with listening() as chat:
        yield Site(lab, chat, database_url, tokens)


async def reroute(site):
    with site.lab.rerouted():
        alarm = await site.next_message()
        assert (alarm["headline"][:6], alarm["Targets"]) == ("Major:", "www.lab.test"), alarm
        before, after = figures(alarm["Round trip"])
        assert before < 20 < 55 < after
        assert "AS64504 Far Carrier" in alarm["AS path now"]
        assert "AS64504" not in alarm["AS path before"]
        assert ends(alarm["Suspect link"])[1] in {*addresses("transit"), *addresses("far")}
        assert alarm["title_link"].startswith(f"{SITE}/#paths?event=")
        await site.shows("www.lab.test", "SLOW")
    await site.cleared(alarm)


async def loss(site):
    with site.lab.dropping("border", 'oifname "to-peer" numgen inc mod 5 < 2'):
        alarm = await site.next_message()
        assert alarm["Targets"] == "dns.lab.test", alarm
        before, after = figures(alarm["Loss"])
        assert before < 10 < after < 80
        assert ends(alarm["Suspect link"])[1] == address("peer", "border")
        await site.shows("dns.lab.test", "LOSSY")
    await site.cleared(alarm)


async def black_hole(site):
    with site.lab.dropping("transit", 'oifname "to-www"'):
        alarm = await site.next_message()
        assert alarm["Targets"] == "www.lab.test", alarm
        assert figures(alarm["Loss"])[1] == 100
        await site.shows("www.lab.test", "DOWN")
    await site.cleared(alarm)


async def test_each_fault_gives_one_right_alarm_and_one_clearing(site):
    async with AsyncExitStack() as boxes, AsyncExitStack() as bergen:
        async with site.server():
            await site.set_up()
            for box in BOXES:
                await (bergen if box == "bergen" else boxes).enter_async_context(
                    site.collector(box)
                )
            await site.rounds(QUIET_ROUNDS)
            assert (site.lines(), await site.states()) == ([], set())

            for fault in (reroute, loss, black_hole):
                await fault(site)

            await bergen.aclose()
            alarm = await site.next_message()
            assert alarm["headline"] == "Major: Probe bergen has gone silent"
            await bergen.enter_async_context(site.collector("bergen"))
            await site.cleared(alarm)

        stopped = time()

        async def spooled():
            return all(len(list((site.lab.folder / box).glob("*.run"))) >= 9 for box in BOXES)

        await until(spooled)
        waiting = [
            json.loads(path.read_text())
            for box in BOXES
            for path in (site.lab.folder / box).glob("*.run")
        ]
        async with site.server():
            await site.rounds(2)
            times = await site.times()
            for run in waiting:
                assert pytest.approx(run["time"], abs=1e-3) in times[run["probe"], run["target"]]
            assert min(run["time"] for run in waiting) < stopped + 2 * INTERVAL

            alarms = (await site.api.get("/api/v1/alarms")).json()["nodes"]
            assert [alarm["clearReason"] for alarm in alarms] == ["RETURNED"] * 4
            assert len([it for it in site.lines() if ", updated: " not in it]) == 8
            print(*site.lines(), sep="\n")
