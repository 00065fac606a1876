import asyncio
import json

from typer.testing import CliRunner

from server.cli import build_cli
from tests.engine.events.histories import address, rounds
from tests.services.events.support import store, stored

PATHS = ["a b t"] * 5 + ["a c d t"] * 2 + ["a b t"]


async def hopscope(*arguments):
    result = await asyncio.to_thread(CliRunner().invoke, build_cli(), arguments)
    return result.exception or result.stdout


async def test_events_as_a_table_and_as_json(api):
    there = ("--server", api.url)
    assert await hopscope("events", *there) == "No events.\n"
    await store(api, rounds(PATHS))
    _, failure, repair = (await hopscope("events", *there)).splitlines()
    assert failure.split()[:5] == ["1", "2026-01-01", "01:00:49", "DOWN", "INFO"]
    assert f"8 probes went back to the former route to {address('t')}" in repair
    [event] = json.loads(await hopscope("events", "--json", "--kind", "up", *there))
    assert (event["id"], event["ends"]) == ("2", {"id": "1"})
    assert "The latest 1 of 2" in await hopscope("events", "--limit", "1", *there)
    assert "--since" in str(await hopscope("events", "--since", "soon", *there))


async def test_a_setting_changes_only_when_infer_is_given_one(api, database_url, monkeypatch):
    await store(api, rounds(PATHS))
    here = ("--database-url", database_url)
    monkeypatch.setenv("HOPSCOPE_WORKERS", "0")
    monkeypatch.setenv("HOPSCOPE_EVENT_MIN_IMPACT", "9")
    assert await hopscope("infer", *here) == "Events: 2 withdrawn.\n"

    monkeypatch.delenv("HOPSCOPE_EVENT_MIN_IMPACT")
    assert await hopscope("infer", *here) == "The stored events were up to date.\n"
    assert "1 target afresh" in await hopscope("infer", "--server", api.url)
    assert await stored(api) == []

    monkeypatch.setenv("HOPSCOPE_EVENT_MIN_IMPACT", "1")
    assert await hopscope("infer", *here) == "Events: 2 raised.\n"
    assert [event["id"] for event in await stored(api)] == ["1", "2"]
