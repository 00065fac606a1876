import dataclasses
import io
import random
from datetime import UTC, datetime

import numpy as np
import pytest

from server.engine.paths.history import History
from server.errors import TooLargeError
from server.formats.traceroutes import read_traceroutes
from server.records import Selection
from server.services.traceroutes import history
from server.services.traceroutes.history import history_version, load_history
from tests.support.atlas import START, lines, result


def moment(seconds):
    return datetime.fromtimestamp(START + seconds, UTC)


def random_results(seed):
    chance = random.Random(seed)
    hops = ["*", "10.0.0.1", *(f"198.51.100.{n}" for n in range(6))]
    results = []
    for at in chance.sample(range(70 * 86_400), 300):  # across three partitions
        path = " ".join(chance.choices(hops, k=chance.randint(0, 6)))
        target = chance.choice(["198.51.100.1", "2001:db8::1"])
        run = result(chance.randint(8, 12), path, at=at, target=target, paris_id=at % 16)
        for hop in run["result"]:
            if "from" in hop["result"][0]:
                hop["result"][0]["rtt"] = chance.randint(1, 999) / 8
            if chance.random() < 0.1:
                hop["result"].append({"from": "203.0.113.9", "rtt": 1})
        results.append(run)
    return lines(*results)


async def test_a_stored_history_equals_one_built_from_the_records(api):
    text = random_results(1)
    await api.upload("traceroutes", text)
    stored = await load_history(api.runtime, Selection(), hop_rtts=True)
    direct = History.from_records(read_traceroutes(io.BytesIO(text.encode())))
    assert len(stored) == 300
    assert (stored.rivals >= 0).any()
    np.testing.assert_equal(dataclasses.asdict(stored), dataclasses.asdict(direct))


async def test_an_empty_selection_gives_an_empty_history(api):
    assert len(await load_history(api.runtime, Selection(), hop_rtts=True)) == 0


async def test_the_version_moves_only_with_the_selected_rows(api):
    await api.upload("traceroutes", lines(result(1, "192.0.2.1", at=10)))
    window = Selection(since=moment(0), until=moment(100))
    before = await history_version(api.runtime, window)
    await api.upload("traceroutes", lines(result(1, "192.0.2.1", at=100)))
    assert await history_version(api.runtime, window) == before
    await api.upload("traceroutes", lines(result(1, "192.0.2.1", at=99)))
    assert await history_version(api.runtime, window) != before


async def test_imports_of_other_days_and_pairs_cause_no_counting(api, monkeypatch):
    await api.upload("traceroutes", lines(result(1, "192.0.2.1", at=10)))
    window = Selection(("192.0.2.1",), since=moment(0), until=moment(100))
    before = await history_version(api.runtime, window)
    monkeypatch.setattr(history, "count_traceroutes", None)
    await api.upload("traceroutes", lines(result(1, "192.0.2.2", at=20)))
    assert await history_version(api.runtime, window) == before
    await api.upload("traceroutes", lines(result(1, "192.0.2.1", at=2 * 86_400)))
    monkeypatch.undo()
    assert await history_version(api.runtime, window) == before
    monkeypatch.setattr(history, "count_traceroutes", None)
    await api.upload("traceroutes", lines(result(1, "192.0.2.1", at=2 * 86_400 + 1)))
    assert await history_version(api.runtime, window) == before


async def test_the_version_follows_the_ases_of_its_own_probes_only(api):
    await api.upload("traceroutes", lines(result(1, "192.0.2.1"), result(2, "192.0.2.1")))
    first = Selection(probes=("1",))
    before = await history_version(api.runtime, first)
    await api.upload("probes", "id,asn\n2,64500\n")
    assert await history_version(api.runtime, first) == before
    await api.upload("probes", "id,asn\n1,64500\n")
    assert await history_version(api.runtime, first) != before


async def test_too_many_rows_are_refused(start):
    api = await start(max_selection_traceroutes=2)
    await api.upload("traceroutes", lines(*(result(1, "192.0.2.1", at=n) for n in range(3))))
    assert len(await load_history(api.runtime, Selection(since=moment(1)))) == 2
    with pytest.raises(TooLargeError, match="HOPSCOPE_MAX_SELECTION_TRACEROUTES"):
        await load_history(api.runtime, Selection())
