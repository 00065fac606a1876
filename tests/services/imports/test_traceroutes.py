import asyncio
import gzip
import json
import threading

import pytest

from server.formats.traceroutes import batches
from server.services.traceroutes import batch_reading
from server.store import jobs
from tests.support.atlas import START, lines, result

A, B, T = "192.0.2.1", "198.51.100.7", "203.0.113.9"
URL = "/api/v1/imports/traceroutes"
RESULTS = [result(n % 7, f"{A} * {B if n % 3 else A} {T}", at=n * 50_000) for n in range(120)]


def counts(summary):
    return [summary[name] for name in ("read", "stored", "duplicates", "skipped", "rejected")]


async def stored(api, fields="probe { id } time"):
    query = f"{{ traceroutes(first: 1000) {{ nodes {{ {fields} }} }} }}"
    return (await api.graphql(query))["traceroutes"]["nodes"]


async def test_each_record_is_accounted_for_and_importing_twice_stores_nothing(api):
    content = lines(RESULTS[0], {"type": "ping", "prb_id": 1}, RESULTS[0], {"a": 1}, RESULTS[1])
    summary = await api.upload("traceroutes", content)
    assert counts(summary) == [5, 2, 1, 1, 1]
    assert [error["line"] for error in summary["errors"]] == [4]
    assert counts(await api.upload("traceroutes", content)) == [5, 0, 3, 1, 1]
    assert len(await stored(api)) == 2


async def test_batches_read_by_worker_processes_keep_the_order_of_the_file(start, monkeypatch):
    monkeypatch.setattr(batches, "BATCH_BYTES", 4000)
    api = await start(workers=2)
    same_time = [result(probe, f"{A} {T}") for probe in range(200, 100, -1)]
    summary = await api.upload("traceroutes", json.dumps([*same_time, 5, *RESULTS[1:], *RESULTS]))
    assert counts(summary) == [340, 220, 119, 0, 1]
    assert summary["errors"][0]["line"] == 101
    probes = [int(run["probe"]["id"]) for run in await stored(api)]
    assert probes == [item["prb_id"] for item in [*same_time, *RESULTS]]


async def test_a_long_file_goes_over_to_the_kernels(api, monkeypatch):
    monkeypatch.setattr(batches, "BATCH_BYTES", 1000)
    monkeypatch.setattr(batch_reading, "WORTH_LOADING", 20)
    monkeypatch.setattr(batch_reading, "_kernels_loaded", loaded := threading.Event())
    assert counts(await api.upload("traceroutes", lines(*RESULTS[:20]))) == [20, 20, 0, 0, 0]
    assert not loaded.is_set()
    assert counts(await api.upload("traceroutes", lines(*RESULTS[::-1]))) == [120, 100, 20, 0, 0]
    assert loaded.is_set()


async def test_imports_at_the_same_time_store_each_traceroute_once(api):
    parts = [RESULTS[:80], RESULTS[::-1], RESULTS[40:]]
    summaries = await asyncio.gather(*(api.upload("traceroutes", lines(*part)) for part in parts))
    assert sum(summary["stored"] for summary in summaries) == len(await stored(api)) == 120
    targets = await api.graphql("{ targets { nodes { traceroutes: tracerouteCount } } }")
    assert targets["targets"]["nodes"] == [{"traceroutes": 120}]


async def test_inference_is_told_each_pair_with_new_rows_even_without_an_address(api, monkeypatch):
    payloads = []

    async def enqueue(tx, kind, spans):
        payloads.append({span.target: [time for _, time in span.pairs] for span in spans})

    monkeypatch.setattr(jobs, "enqueue", enqueue)
    failed = {"type": "traceroute", "prb_id": 1, "timestamp": START + 7, "dst_name": "a.example"}
    failed["result"] = [{"error": "name resolution failed"}]
    await api.upload("traceroutes", lines(result(1, T), result(1, T, at=60), failed))
    await api.upload("traceroutes", lines(result(1, T), result(1, T, at=90), result(2, T, at=5)))
    assert payloads == [{T: [START], "": [START + 7]}, {T: [START + 90, START + 5]}]


async def test_what_was_assumed_is_told_once_and_unusable_runs_are_counted(api):
    named = {"probe": "p", "targetName": "far.example", "time": START, "hops": [A]}
    aimless = [{"probe": "p", "time": START + n, "hops": [A]} for n in range(3)]
    summary = await api.upload("traceroutes", lines(named, *aimless))
    assert (counts(summary), [it["line"] for it in summary["warnings"]]) == ([4, 4, 0, 0, 0], [2])
    assert "names no target" in summary["warnings"][0]["message"]
    assert summary["warnings"][0]["message"].endswith("(and 2 more like it)")
    assert await api.graphql("{ status { traceroutes unusableTraceroutes } }") == {
        "status": {"traceroutes": 4, "unusableTraceroutes": 3}
    }


async def test_options_complete_a_text_that_lacks_them(api):
    await api.upload("traceroutes", f" 1  {T}  1.5 ms\n", probe="lab", target=T, time=START)
    assert await stored(api, "probe { id } target time reached hops { rtt }") == [
        {
            "probe": {"id": "lab"},
            "target": T,
            "time": "2026-01-01T00:00:00Z",
            "reached": True,
            "hops": [{"rtt": 1.5}],
        }
    ]


@pytest.mark.parametrize(
    "cut",
    [
        json.dumps(RESULTS).encode()[:-100],
        gzip.compress(lines(*RESULTS).encode(), 0)[:-100],
        gzip.compress(json.dumps(RESULTS).encode(), 0)[:-100],
    ],
    ids=["array", "compressed lines", "compressed array"],
)
async def test_a_cut_off_file_stores_nothing_unless_asked(api, cut):
    response = await api.post(URL, content=cut)
    assert (response.status_code, await stored(api)) == (422, [])
    assert "cut off" in response.json()["detail"]
    summary = await api.upload("traceroutes", cut, keepReadable="true")
    assert 60 < summary["stored"] < 120
    assert summary["rejected"] == 1


async def test_what_cannot_be_imported_is_refused_with_its_cause(start):
    api = await start(max_record_bytes=100_000, max_import_bytes=3_000_000)
    good = lines(RESULTS[0])
    for content, options, status, cause in [
        ("hello\nworld", {}, 422, "starts with 'hello'. These formats are read: RIPE Atlas"),
        (lines({"type": "dns", "prb_id": 1}), {}, 422, "looks like anycast"),
        (json.dumps([{"id": 1, "asn_v4": 64500}]), {}, 422, "looks like probes"),
        (lines(RESULTS[0] | {"timestamp": -1}), {}, 422, "At line 1, the time -1"),
        ("[" * 10_000, {}, 422, "nested"),
        (good + lines({"pad": "x" * 100_000}), {}, 413, "line 2 is larger than the limit"),
        (gzip.compress(good.encode() + b"\n" * 4_000_000), {}, 413, "once decompressed"),
        (good, {"time": "soon"}, 422, "time: 'soon'"),
        (good, {"timeZone": "../Moon"}, 422, "timeZone: '../Moon'"),
        (good, {"target": "a b"}, 422, "target: 'a b'"),
    ]:
        response = await api.post(URL, content=content, params=options)
        assert response.status_code == status, cause
        assert cause in response.json()["detail"]
    assert await stored(api) == []
    assert counts(await api.upload("traceroutes", "[]")) == [0] * 5


async def test_the_peering_measurement(api, shared):
    files = sorted((shared / "atlas").glob("peering-*.json.gz"))
    assert sum([(await api.upload("traceroutes", file))["stored"] for file in files]) == 456
    assert sum([(await api.upload("traceroutes", file))["stored"] for file in files]) == 0
    assert (await api.graphql("{ probes { totalCount } }"))["probes"]["totalCount"] == 74
