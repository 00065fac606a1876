import asyncio
import gc
import tracemalloc
from functools import partial

import msgspec
import numpy as np
import pytest

from server.services.core import cache as module
from server.services.core.cache import Cache, digest
from server.services.core.footprint import footprint
from tests.support.atlas import lines, result


async def test_the_least_recently_used_goes_first():
    cache, computed = Cache(28_000), []

    async def get(key):
        async def compute():
            computed.append(key)
            return np.zeros(1_000)

        await cache.get(key, compute)

    for key in "abcadab":
        await get(key)
    assert "".join(computed) == "abcdb"


async def test_callers_share_a_computation_which_stops_when_the_last_leaves():
    cache, events = Cache(1_000), []

    async def compute():
        events.append("started")
        try:
            await asyncio.sleep(100)
        finally:
            events.append("stopped")

    first, second = (asyncio.create_task(cache.get("key", compute)) for _ in range(2))
    await asyncio.sleep(0.01)
    first.cancel()
    await asyncio.sleep(0.01)
    assert events == ["started"]
    second.cancel()
    await asyncio.sleep(0.01)
    assert events == ["started", "stopped"]


async def test_a_new_version_takes_the_place_of_the_old():
    cache, computed = Cache(25_000), []

    async def compute():
        computed.append(np.zeros(1_000))
        return computed[-1]

    other = await cache.get("other", compute)
    for version in (1, 1, 2, 3, 4, 4):
        await cache.get("key", compute, version)
    assert [cache.holds(value) for value in computed] == [True, False, False, False, True]
    assert await cache.get("other", compute) is other


async def test_encodings_count_against_the_bound():
    cache = Cache(25_000)
    value = await cache.get("key", lambda: asyncio.sleep(0, ["a value"]))
    assert cache.encoded(value, "one", lambda: bytes(15_000)) == bytes(15_000)
    assert cache.encoded(value, "one", lambda: b"again") == bytes(15_000)
    assert cache.encoded(value, "two", lambda: b"2" * 15_000) == b"2" * 15_000
    assert not cache.holds(value)


async def test_a_failure_is_not_kept():
    cache, outcomes = Cache(1_000), iter([0, 1])

    async def compute():
        return 1 / next(outcomes)

    with pytest.raises(ZeroDivisionError):
        await cache.get("key", compute)
    assert await cache.get("key", compute) == 1


def test_a_footprint_sees_inside_long_lists():
    assert 8e6 < footprint({"rows": [np.zeros(1_000) for _ in range(1_000)]}) < 9e6


def test_a_footprint_counts_once_what_all_items_share():
    owner = np.zeros(100_000)
    assert 8e5 < footprint([(n, owner) for n in range(1_000)]) < 1e6


class Slotted:
    __slots__ = ("inherited",)

    def method(self):
        pass


class Derived(Slotted):
    __slots__ = ("own",)

    def __init__(self, part):
        self.inherited = part


class Untracked(msgspec.Struct, gc=False):
    part: object


HOLDERS = {
    "closure": lambda part: lambda: part,
    "default": lambda part: lambda kept=part: None,
    "partial": lambda part: partial(print, part),
    "method": lambda part: Derived(part).method,
    "struct": Untracked,
    "key": lambda part: {part: 1},
    "view": lambda part: np.frombuffer(part.encode(), np.uint8)[:1],
    "array of objects": lambda part: np.array([None, part], object),
    "one of many texts": lambda part: [*map(str, range(3_333)), part, "last"],
    "one of many rows": lambda part: [Derived(part if n == 77 else str(n)) for n in range(900)],
    "many rows": lambda part: [Derived([str(n), np.zeros(n % 50)]) for n in range(20_000)],
}


@pytest.mark.parametrize("make", HOLDERS.values(), ids=HOLDERS)
def test_a_footprint_is_what_the_allocator_counts(make):
    tracemalloc.start()
    try:
        value = make("x" * 2_000_000)
        allocated = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert 0.9 < footprint(value) / allocated < 1.4


async def test_a_value_that_grows_in_use_is_measured_again(monkeypatch):
    monkeypatch.setattr(module, "_SETTLING_SECONDS", 0)
    cache = Cache(25_000)
    value = await cache.get("key", lambda: asyncio.sleep(0, []))
    await cache.get("key", None)
    await asyncio.sleep(0.01)
    for _ in range(2):
        assert await cache.get("key", None) is value
    value.append(bytes(30_000))
    await asyncio.sleep(0.01)
    assert not cache.holds(value)


async def test_requests_are_not_kept_alive_past_the_bound(start):
    api = await start(cache_bytes=1 << 20)
    query = "query ($ids: [ID!]) { probes(ids: $ids) { totalCount } }"
    await api.graphql(query, ids=["1"])
    tracemalloc.start()
    try:
        for turn in range(20):
            await api.graphql(query, ids=[f"{turn:>200}{n}" for n in range(2_000)])
        gc.collect()
        assert tracemalloc.get_traced_memory()[0] < 4 << 20  # the ids alone are 10 MB
    finally:
        tracemalloc.stop()


def test_a_digest_depends_on_values_alone():
    text = "a long name"
    assert digest([text, text]) == digest([text, " ".join(text.split())]) != digest([text])


async def test_a_server_never_answers_from_before_the_write_of_another(start):
    reader, writer = await start(), await start(cache_bytes=0)
    query = """{ probes { nodes { asn } } targets { nodes { tracerouteCount } }
                 radialLayout(target: "192.0.2.1") { probes clusters { name } } }"""

    async def both_agree():
        answer = await reader.graphql(query)
        assert answer == await writer.graphql(query)
        return str(answer)

    answers = set()
    for kind, content in (
        ("traceroutes", lines(result(1, "198.51.100.1 192.0.2.1"))),
        ("traceroutes", lines(result(2, "198.51.100.1 192.0.2.1"))),
        ("probes", "id,asn\n1,64500\n"),
        ("as-names", "asn,name\n64500,Example\n"),
    ):
        await writer.upload(kind, content)
        answers.add(await both_agree())
    await writer.graphql("mutation { deleteProbe(id: 2, withTraceroutes: true) }")
    assert len(answers | {await both_agree()}) == 5
