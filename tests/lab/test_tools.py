"""The collector with each real tool, checked against the network that the lab laid out."""

import asyncio
import json

import pytest

from tests.lab.network import BOXES, address


@pytest.fixture
async def collect(lab, api):
    lab.server_port = api.base_url.port
    (lab.folder / "agent.py").write_text((await api.get("/agent.py")).text)

    async def collect(box, *arguments, **options):
        flags = ("--once", "--wait", 0.3, "--gap", 2, "--packets", 3)
        async with lab.collector(box, *flags, *arguments, **options) as process:
            return await process.wait()

    return collect


async def runs_of(api, box):
    exported = await api.get("/api/v1/exports/traceroutes", params={"probes": box})
    return [json.loads(line) for line in exported.text.splitlines()]


def way(run):
    return [hop["address"] for hop in run["hops"]]


async def test_each_tool_finds_the_real_path_in_both_families_and_keeps_its_lane(lab, api, collect):
    async def rounds(box):
        for _ in range(4):
            assert await collect(box, "--tool", BOXES[box], "www.lab.test") == 0, lab.log_of(box)

    await asyncio.gather(*map(rounds, BOXES))
    for box in BOXES:
        runs = await runs_of(api, box)
        assert {run["targetName"] for run in runs} == {"www.lab.test"}
        for family in (4, 6):
            ways = [way(run) for run in runs if run["target"] == address("www", family=family)]
            assert len(ways) == 4
            lawful = [
                [address(*hop, family) for hop in ((lane, "core"), ("border", lane))]
                + [address("transit", "border", family), address("www", None, family)]
                for lane in ("lane1", "lane2")
            ]
            assert ways[0][2:] in lawful
            assert all(other[2:] == ways[0][2:] for other in ways), box


async def test_a_target_that_filters_udp_is_traced_by_icmp(lab, api, collect):
    with lab.dropping("dns", "meta l4proto udp", hook="input"):
        assert await collect("bergen", "--tool", "traceroute", "dns.lab.test") == 0
    (run,) = await runs_of(api, "bergen")
    assert (run["reached"], run["hops"][-1]["lost"]) == (True, 0)
    assert "over icmp" in lab.log_of("bergen")


async def test_failures_are_results_too(lab, api, collect):
    with lab.dropping("border", 'oifname "to-peer"'):
        assert await collect("oslo", "dns.lab.test", "none.lab.test", "198.18.99.1") == 0
    runs = {run["targetName"] or run["target"]: run for run in await runs_of(api, "oslo")}
    assert way(runs["dns.lab.test"])[-1] in (address("border", it) for it in ("lane1", "lane2"))
    assert runs["none.lab.test"]["failure"].startswith("could not look up none.lab.test")
    assert runs["198.18.99.1"]["failure"].endswith("Network is unreachable")


async def test_it_says_what_is_not_permitted_and_goes_on_to_a_tool_that_works(lab, api, collect):
    powerless = ("setpriv", "--bounding-set=-all", "--inh-caps=-all")
    assert await collect("oslo", "--tool", "scamper", "dns.lab.test", before=powerless) == 1
    assert "not permitted to send its packets" in lab.log_of("oslo")
    assert await runs_of(api, "oslo") == []

    assert await collect("oslo", "dns.lab.test", before=powerless) == 0
    assert "Trying traceroute" in lab.log_of("oslo")
    assert [run["reached"] for run in await runs_of(api, "oslo")] == [True]
