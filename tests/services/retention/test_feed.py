from datetime import UTC, datetime, timedelta

import pytest

from server.errors import CursorExpiredError
from server.services.core.feed import follow, start_of
from server.services.retention import background
from server.services.retention.background import drop_feed_entries
from server.store import feed
from tests.services.anycast.test_live import subscribed
from tests.support.api import eventually


async def publish(api, *entries):
    """Each entry is a topic and its age in days. Their ids count from 1."""
    async with api.runtime.database.write() as tx:
        for topic, days in entries:
            await feed.publish(tx, topic, [("RAISED", "1", None)])
            await tx.sql.execute(
                "UPDATE feed SET created_at = now() - $1::interval WHERE id = $2",
                timedelta(days=days),
                await feed.latest_id(tx),
            )


async def kept(api):
    async with api.runtime.database.read() as tx:
        return [row[0] for row in await tx.sql.fetch("SELECT id FROM feed ORDER BY id")]


def days_ago(days):
    return datetime.now(UTC) - timedelta(days=days)


async def test_entries_go_from_the_front_and_the_last_one_stays(api, monkeypatch):
    monkeypatch.setattr(feed, "_DROPPED_AT_ONCE", 2)
    await publish(api, *[("a", days) for days in (9, 9, 9, 1, 9, 1)])
    await drop_feed_entries(api.runtime, days_ago(5))
    assert await kept(api) == [4, 5, 6]
    await drop_feed_entries(api.runtime, days_ago(0))
    assert await kept(api) == [6]


async def test_only_a_cursor_that_missed_something_has_expired(api):
    await publish(api, ("quiet", 9), ("busy", 9), ("busy", 9), ("busy", 1), ("quiet", 1))
    await drop_feed_entries(api.runtime, days_ago(5))
    for topic, cursor, following in (("quiet", "1", 5), ("busy", "3", 4), ("busy", "0", 4)):
        batches = follow(api.runtime, [topic], await start_of(api.runtime, topic, cursor))
        assert [entry.id for entry in await anext(batches)] == [following]
        await batches.aclose()
    with pytest.raises(CursorExpiredError):
        await start_of(api.runtime, "busy", "2")
    with pytest.raises(CursorExpiredError):
        await anext(follow(api.runtime, ["busy"], 2))


async def test_both_apis_say_that_a_cursor_has_expired(start):
    api = await start()
    await publish(api, ("other", 9), ("events", 9), ("alarms", 9), ("other", 1))
    await start(feed_retention_days=5)

    async def dropped():
        return await kept(api) == [4]

    await eventually(dropped)
    for request in ({"params": {"after": "1"}}, {"headers": {"Last-Event-ID": "0"}}):
        answer = await api.get("/api/v1/events/stream", **request)
        assert (answer.status_code, answer.json()["code"]) == (410, "CURSOR_EXPIRED")
    for field in ("eventChanges", "alarmChanges"):
        async with subscribed(api, f'{field}(after: "1") {{ cursor }}') as receive:
            assert await receive() == "CURSOR_EXPIRED"


async def test_nothing_goes_that_alarms_have_not_read(api, monkeypatch):
    async def failing(runtime):
        raise OSError

    async def overtaken(runtime):
        await publish(api, ("a", 9), ("a", 9))

    await publish(api, ("a", 9), ("a", 9))
    monkeypatch.setattr(background, "catch_up", failing)
    with pytest.raises(OSError):
        await drop_feed_entries(api.runtime, days_ago(5))
    assert await kept(api) == [1, 2]
    monkeypatch.setattr(background, "catch_up", overtaken)
    await drop_feed_entries(api.runtime, days_ago(5))
    assert await kept(api) == [2, 3, 4]
