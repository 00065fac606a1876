"""The commands for alarms, mutes and receivers, against a running server."""

import asyncio
import json

import pytest
from typer.testing import CliRunner

from server.cli import build_cli
from tests.support.receiver import listening, raise_alarm


@pytest.fixture
async def api(start):
    return await start(receiver_allow_list="127.0.0.1")


@pytest.fixture
def run(api):
    async def run(*arguments):
        command = [*arguments, "--server", api.url]
        result = await asyncio.to_thread(CliRunner().invoke, build_cli(), command)
        return str(result.exception) if result.exit_code else result.output

    return run


async def test_a_receiver_is_added_tried_and_removed(api, run):
    async with listening() as chat:
        flags = ("--kind", "slack", "--min-severity", "major", "--header", "X-Key: a:b")
        added = await run("receivers", "add", "noc", f"{chat.url}/hook", *flags)
        assert added == "Receiver 1 gets minSeverity MAJOR.\n"
        chat.answers["/hook"] = [404]
        assert await run("receivers", "test", "1") == "the receiver did not take it: HTTP 404"
        assert await run("receivers", "test", "1") == "Delivered.\n"
    assert chat.posts["/hook"][0].headers["x-key"] == "a:b"
    assert "HTTP 404" in await run("receivers", "log")
    listed = await run("receivers", "list")
    assert (chat.url in listed, "/hook" in listed) == (True, False)
    await run("receivers", "remove", "1")
    assert json.loads(await run("receivers", "list", "--json")) == []


async def test_an_alarm_is_read_muted_and_worked_on(api, run):
    assert await run("alarms", "list") == "No open alarms.\n"
    await raise_alarm(api)
    assert "8.2 ms → 190 ms" in await run("alarms", "show", "1")
    assert await run("alarms", "list", "--probe", "tromso") == "No open alarms.\n"

    assert "--for" in await run("alarms", "mute", "--for", "soon")
    muted = await run("alarms", "mute", "--for", "2h", "--target", "www.example.net")
    assert muted.startswith("Mute 1 covers targets www.example.net until")
    assert "targets www.example.net" in await run("alarms", "mutes")
    assert "muted" in await run("alarms", "list", "--target", "www.example.net")
    await run("alarms", "unmute", "1")

    await run("alarms", "acknowledge", "1")
    assert "acknowledged" in await run("alarms", "list")
    await run("alarms", "comment", "1", "a fibre cut")
    await run("alarms", "clear", "1")
    assert "cleared (manual)" in await run("alarms", "list", "--all")
    assert "a fibre cut" in await run("alarms", "show", "1")
    assert await run("alarms", "show", "2") == "there is no alarm '2'"
