import csv
import gzip
import json
import random
from datetime import datetime

import pytest

from tests.engine.anycast.checker import assert_steps_match, check_countries, check_octopus
from tests.formats.anycast.builders import dns_result, ethernet, ip_packet, pcap
from tests.services.anycast.queries import (
    CONFIGURE,
    MAPS,
    START,
    STEPS,
    migrations,
    objects,
    observe,
)


def seconds(steps):
    return [datetime.fromisoformat(step.time).timestamp() for step in steps]


async def test_any_window_equals_a_replay_whatever_the_order_of_imports(api):
    rng = random.Random(0)
    rows = [
        (rng.randrange(20_000), f"c{rng.randrange(40)}", rng.choice("abc"), 2) for _ in range(400)
    ]
    rows += rows[:5]
    for site in "cab":
        own = [row for row in rows if row[2] == site]
        assert (await observe(api, *own))["stored"] == len(own)
    assert (await observe(api, *rows))["duplicates"] == len(rows)
    await api.graphql(CONFIGURE, input={"expirySeconds": 5000})

    requests = [(START + time, *rest) for time, *rest in rows]
    windows = [
        {"stepSeconds": 900},
        {"since": "2023-11-15T02:07:13Z", "until": "2023-11-15T03:00:00Z", "stepSeconds": 451},
        {"since": "2023-11-15T04:00:00Z", "until": "2023-11-15T07:00:00Z", "stepSeconds": 3600},
    ]
    for window, count in zip(windows, (23, 7, 3), strict=True):
        steps = (await migrations(api, **window)).steps
        assert len(steps) == count
        assert_steps_match(steps, requests, seconds(steps), window["stepSeconds"], 5000)


async def test_atlas_names_map_to_sites_and_patterns_apply_to_stored_data(api):
    results = [
        dns_result(1, START, "ns1.nl-ams.k.ripe.net"),
        dns_result(1, START + 300, "ns2.nl-ams.k.ripe.net"),
        dns_result(2, START + 300, "router"),
        dns_result(3, START + 300, error={"timeout": 5000}),
    ]
    summary = await api.upload("anycast", json.dumps(results + results[:1]), service="dns")
    assert (summary["stored"], summary["duplicates"]) == (4, 1)
    step = (await migrations(api)).steps[1]
    assert (step.flows, step.timeouts, step.unrecognised) == ([], 1, 1)
    assert [(it.instance, it.clients) for it in step.loads] == [("nl-ams", 1)]

    await api.graphql(CONFIGURE, input={"sitePatterns": [r"(ns\d)\..*"]})
    assert [(it.source, it.target) for it in (await migrations(api)).steps[1].flows] == [
        ("ns1", "ns2")
    ]


async def test_the_focus_as_is_the_stated_one_else_the_probes_else_the_addresses(api):
    await observe(
        api,
        (0, "stated", "a", 1, 64500),
        (0, "192.0.2.1", "a", 1, 64501),
        (0, "192.0.2.2", "b"),
        (0, "2001:db8::1", "b"),
        (0, "77", "c"),
    )
    await api.upload("prefixes", "prefix,asn\n192.0.2.0/24,64500\n2001:db8::/32,64500")
    await api.upload("probes", "id,asn\n77,64500")
    step = (await migrations(api, focusAsn=64500)).steps[0]
    assert [it.focusClients for it in step.loads] == [1, 2, 1]


async def test_captures_are_aggregated_cut_to_prefixes_and_add_up_across_files(api):
    await api.graphql(CONFIGURE, input={"ipv4Prefix": 24, "resolutionSeconds": 60})
    frames = [(START + k / 10, ethernet(ip_packet(f"192.0.{k % 2}.{k}"))) for k in range(100)]
    for part, stored in ((frames[:55], 55), (frames[55:], 45), (frames[:55], 0)):
        summary = await api.upload("anycast", pcap(part), service="dns", instance="ams")
        assert (summary["read"], summary["stored"]) == (len(part), stored)
    (load,) = (await migrations(api)).steps[0].loads
    assert (load.clients, load.queries) == (2, 100)

    delete = 'mutation { deleteAnycastObservations(name: "dns", until: "2024-01-01T00:00:00Z") }'
    assert await api.graphql(delete) == {"deleteAnycastObservations": 4}
    assert (await migrations(api)).steps == []


async def test_the_graph_is_the_requests_else_the_stored_else_the_learnt(api):
    await observe(api, *[(3700 * k, "x", "ab"[k % 2]) for k in range(8)], (0, "y", "c"))

    async def graph(**selection):
        found = await migrations(api, **selection)
        return found.graphOrigin, found.usualPairs

    assert await graph() == ("LEARNT", [["a", "b"]])
    await api.graphql('mutation { learnMigrationGraph(name: "dns") { name } }')
    assert await graph() == ("STORED", [["a", "b"]])
    await api.patch("/api/v1/anycast/services/dns", json={"usualPairs": [["c", "A"], ["a", "c"]]})
    assert await graph() == ("STORED", [["a", "c"]])
    assert await graph(usualPairs=[]) == ("REQUEST", [])
    await api.graphql(CONFIGURE, input={"usualPairs": None})
    assert await graph() == ("LEARNT", [["a", "b"]])


async def test_bad_requests_get_coded_errors_that_name_the_argument(api):
    await observe(api, (0, "x", "a"), (5000, "x", "b"))
    for selection, code, words in [
        ({"service": "other"}, "NOT_FOUND", "selection.service"),
        ({"usualPairs": [["a", "z"]]}, "NOT_FOUND", "no instance 'z'"),
        ({"usualPairs": [["a"]]}, "BAD_INPUT", "usualPairs[0]"),
        ({"stepSeconds": 0}, "BAD_INPUT", "stepSeconds"),
        ({"stepSeconds": 1, "since": "2023-11-14T23:00:00Z"}, "TOO_LARGE", "ANYCAST_FRAMES"),
        ({"since": "2024-01-02T00:00:00Z", "until": "2024-01-01T00:00:00Z"}, "BAD_INPUT", "swap"),
    ]:
        found, message = await api.error(STEPS, s={"service": "dns", **selection})
        assert found == code and words in message
    for changes in ({"sitePatterns": ["("]}, {"ipv4Prefix": 33}, {"resolutionSeconds": 7}):
        code, message = await api.error(CONFIGURE, input=changes)
        assert code == "BAD_INPUT" and next(iter(changes)) in message
    body = {"selection": {"service": "dns"}, "width": 0}
    assert (await api.post("/api/v1/layouts/country", json=body)).status_code == 422

    statuses = [(await api.delete("/api/v1/anycast/services/dns")).status_code for _ in range(2)]
    assert statuses == [204, 404]


def atlas_requests(path, site):
    records = json.loads(gzip.decompress(path.read_bytes()))
    return [
        (it["timestamp"], it["prb_id"], site(it["result"]["answers"][0]["RDATA"].lower()), 1)
        for it in records
    ]


def b_root_requests(path):
    rows = csv.DictReader(gzip.decompress(path.read_bytes()).decode().splitlines())
    answers = [
        (int(it["timestamp"]), it["probeID"], it["hostnameBind"].strip("[]'")) for it in rows
    ]
    return [
        (time, probe, name[3:], 1) for time, probe, name in answers if name[2:] in ("-lax", "-mia")
    ]


@pytest.mark.parametrize(
    ("pattern", "step", "requests_of"),
    [
        ("idserver-*", 7200, lambda path: atlas_requests(path, str)),
        ("dns-199*", 300, lambda path: atlas_requests(path, lambda name: name.split(".")[1])),
        ("broot-*", 120, b_root_requests),
    ],
    ids=["id.server", "hostname.bind", "B root"],
)
async def test_real_measurements(api, shared, pattern, step, requests_of):
    (path,) = (shared / "anycast").glob(pattern)
    assert (await api.upload("anycast", path, service="dns"))["rejected"] == 0

    steps = (await migrations(api, stepSeconds=step)).steps
    assert_steps_match(steps, requests_of(path), seconds(steps), step, 86_400)
    maps = objects(await api.graphql(MAPS, s={"service": "dns", "stepSeconds": step}))
    check_countries(maps.countryMap.frames, maps.countryMap.usualPairs, [])
    check_octopus(maps.octopusMap.frames, maps.countryMap.usualPairs)


async def test_real_captures(api, shared):
    for name, queries in (("dns", 41), ("dns6", 1), ("edns", 7)):
        await api.upload("anycast", shared / "anycast" / f"{name}.pcap", service=name, instance="a")
        steps = (await migrations(api, service=name, stepSeconds=86_400)).steps
        assert sum(step.loads[0].queries for step in steps) == queries
        maps = objects(await api.graphql(MAPS, s={"service": name, "stepSeconds": 86_400}))
        check_countries(maps.countryMap.frames, [], [])
        check_octopus(maps.octopusMap.frames, [])
