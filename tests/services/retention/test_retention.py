from datetime import UTC, datetime

from server.services.retention.background import drop_traceroutes
from tests.support.api import eventually
from tests.support.atlas import START, lines, result

DAY = 86_400


async def test_only_whole_months_go_and_the_totals_follow(api):
    old, kept = "198.51.100.1 192.0.2.1", "198.51.100.2 192.0.2.1"
    runs = [result(1, old), result(1, kept, at=DAY), result(1, kept, at=32 * DAY)]
    await api.upload("traceroutes", lines(*runs, result(2, "192.0.2.2")))
    await api.settle()
    await drop_traceroutes(api.runtime, datetime(2026, 2, 20, tzinfo=UTC))

    targets = await api.graphql("{ targets { nodes { address tracerouteCount firstSeen } } }")
    assert targets["targets"]["nodes"] == [
        {"address": "192.0.2.1", "tracerouteCount": 1, "firstSeen": "2026-02-02T00:00:00Z"}
    ]
    async with api.runtime.database.read() as tx:
        assert [hops for (hops,) in await tx.sql.fetch("SELECT hops FROM path")] == [kept]
    assert (await api.upload("traceroutes", lines(*runs)))["stored"] == 2


async def test_retention_is_off_until_it_is_set(start):
    now = int(datetime.now(UTC).timestamp()) - START
    api = await start()
    await api.upload(
        "traceroutes", lines(*(result(1, "192.0.2.1", at=t) for t in (-START // 2, now)))
    )

    async def stored():
        return (await api.get("/api/v1/status")).json()["traceroutes"]

    await start()
    assert await stored() == 2
    await start(retention_days=90)

    async def dropped():
        return await stored() == 1

    await eventually(dropped)
