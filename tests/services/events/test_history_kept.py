"""Events outlive their traceroutes, and the version that stored them."""

import json
from datetime import UTC, datetime

from server.records import Selection
from server.services.core.backup import restore
from server.services.events.recomputing import recompute
from server.services.retention.background import drop_traceroutes
from server.settings import Settings
from tests.engine.events.histories import PERIOD, START, rounds
from tests.services.events.support import news, store, stored
from tests.store.releases import FOLDER
from tests.support.api import start_api

FIELDS = "id status revision effect ends { id } endedBy { id }"
FEBRUARY = START + 31 * 86_400


async def test_retention_revises_no_event_and_a_later_recovery_still_ends_one(api):
    whole, down = "a b c t", "a b"
    paths = [whole] * 9 + ["a d c t"] * 3 + [whole] * 30 + [down] * 12
    start = FEBRUARY - 50 * PERIOD
    await store(api, rounds(paths, start=start))
    before, told = await stored(api, FIELDS), await news(api)
    assert [it["effect"] for it in before] == ["NEUTRAL", "NEUTRAL", "WORSE"]

    await drop_traceroutes(api.runtime, datetime.fromtimestamp(FEBRUARY + 60, UTC))
    await store(api, rounds([whole], [0], start=start + 5 * PERIOD + 1))
    await store(api, rounds([down], [0], start=FEBRUARY + PERIOD + 1))
    assert await recompute(api.runtime, Selection(), lambda share: None) == {}
    assert (await stored(api, FIELDS), await news(api)) == (before, told)

    await store(api, rounds([whole], start=start + len(paths) * PERIOD))
    outage, recovery = (await stored(api, FIELDS))[2:]
    assert (outage["endedBy"], recovery["ends"]) == ({"id": "4"}, {"id": "3"})


async def test_released_events_stay_as_they_are_until_they_are_inferred_afresh(postgres):
    async with postgres.database("template0") as url:
        await restore(Settings(database_url=url), FOLDER / "0010_alarms.backup")
        token = json.loads((FOLDER / "0010_alarms.json").read_text())["token"]
        async with start_api(url) as api:
            api.headers["Authorization"] = f"Bearer {token}"
            await api.settle()
            assert (await api.get("/api/v1/path-health")).json()["totalCount"] == 8
            fields = "id signals ends { id } summary"
            old = await stored(api, fields)
            assert [it["summary"][:20] for it in old] == ["8 pairs changed path"] * 2

            await recompute(api.runtime, Selection(), lambda share: None)
            new = await stored(api, fields)
    assert [it.pop("summary")[:8] for it in new] == ["8 probes"] * 2
    assert new == [{name: it[name] for name in ("id", "signals", "ends")} for it in old]
