import csv
import io
import json

import pytest

from server.services.exports import traceroutes
from tests.support.api import start_api
from tests.support.atlas import START, lines, result

A, B, T = "192.0.2.1", "198.51.100.7", "203.0.113.9"
RESULTS = [
    result(n % 3, f"{A} * {(B, T)[n % 2]}", at=n, paris_id=n, **{"from": f"192.0.2.{100 + n % 3}"})
    for n in range(10)
]
TEXT = f"traceroute to far.example ({T})\n 1  gw  1 ms {A} 2 ms !H *\ntraceroute: unknown host x\n"
PROBES = (
    "id,asn,country,latitude,longitude,description\n"
    '1,64500,NA,-22.5,-17.25,"=SUM(1,2)"\n"#2",64501,,,,\n'
)
EVERYTHING = """{
  probes { nodes { id asn asnV6 address addressV6 country latitude longitude description } }
  traceroutes { nodes {
    probe { id } target targetName time reached measurement flow failure
    hops { ttl address name rtt lost replies { address name rtt error } }
  } }
}"""


@pytest.fixture
async def filled(api):
    await api.upload("traceroutes", lines(*RESULTS))
    await api.upload("traceroutes", TEXT, probe="@lab")
    await api.upload("probes", PROBES)
    return api


async def export(api, kind, **parameters):
    response = await api.get(f"/api/v1/exports/{kind}", params=parameters)
    assert response.status_code == 200, response.text
    return response.text


@pytest.mark.parametrize("form", ["jsonl", "csv"])
async def test_an_export_imports_again_without_loss(filled, postgres, form, monkeypatch):
    monkeypatch.setattr(traceroutes, "PAGE", 4)
    files = {kind: await export(filled, kind, format=form) for kind in ("traceroutes", "probes")}
    assert (await filled.upload("traceroutes", files["traceroutes"]))["duplicates"] == 12
    async with postgres.database() as url, start_api(url) as other:
        for kind, content in files.items():
            assert (await other.upload(kind, content))["rejected"] == 0
        assert await other.graphql(EVERYTHING) == await filled.graphql(EVERYTHING)


async def test_csv_holds_no_formula_and_keeps_negative_numbers(filled):
    response = await filled.get("/api/v1/exports/probes", headers={"Accept": "text/csv"})
    assert response.headers["content-disposition"] == 'attachment; filename="probes.csv"'
    rows = {row["id"]: row for row in csv.DictReader(io.StringIO(response.text))}
    assert rows.keys() == {"#2", "0", "1", "2", "'@lab"}
    assert (rows["1"]["description"], rows["1"]["longitude"]) == ("'=SUM(1,2)", "-17.25")


async def test_a_run_is_one_row_of_figures(api):
    def run(probe, *hops):
        replies = [
            [{"x": "*"} if it == "*" else {"from": it[0], "rtt": it[1]} for it in hop]
            for hop in hops
        ]
        numbered = [{"hop": ttl, "result": hop} for ttl, hop in enumerate(replies, 1)]
        return result(probe, T, at=probe) | {"result": numbered}

    await api.upload(
        "prefixes", "192.0.2.0/24 64500\n198.51.100.0/24 64501\n203.0.113.0/24 64501\n"
    )
    await api.upload("probes", "id,asn\n1,64499\n")
    lossy = run(1, [(A, 1)], ["*"], [(B, 5)], [(T, 9), "*", (T, 7), (T, 8)])
    outvoted = run(3, [(B, 2), (B, 3), (T, 6)])
    await api.upload("traceroutes", lines(lossy, run(2, [(A, 1)], ["*"]), outvoted))
    rows = csv.DictReader(io.StringIO(await export(api, "runs", format="csv")))
    names = ("probe", "reached", "rtt", "loss", "hops", "lastHop", "asPath")
    assert [[row[name] for name in names] for row in rows] == [
        ["1", "true", "7.0", "0.25", "4", T, "64499 64500 64501"],
        ["2", "false", "", "1.0", "1", A, "64500"],
        ["3", "true", "6.0", "0.0", "1", T, "64501"],
    ]


async def test_filters(filled):
    async def flows(**filters):
        text = await export(filled, "traceroutes", **filters)
        return [json.loads(line)["flow"] for line in text.splitlines()]

    assert await flows(targets=B) == [0, 2, 4, 6, 8]
    assert await flows(probes="0,2", since=START + 2, until="2026-01-01T01:00:06 01:00") == [
        2,
        3,
        5,
    ]
    assert await flows(probeAsns="AS64500") == [1, 4, 7]
    assert await flows(probes="nobody") == []


async def test_a_fault_in_the_request_is_a_problem_and_not_a_broken_stream(filled):
    for url, status, start in [
        ("routers", 404, "kind:"),
        ("probes?format=xml", 422, "format:"),
        ("probes?since=0", 422, "since: not a filter"),
        ("traceroutes?since=soon", 422, "since:"),
        ("traceroutes?since=9&until=1", 422, "selection: since"),
        ("traceroutes?probeAsns=x", 422, "probeAsns:"),
        ("traceroutes?targets=192.0.2.200", 404, "targets:"),
        ("traceroutes?probes=%00", 422, "text may not hold a NUL"),
    ]:
        response = await filled.get(f"/api/v1/exports/{url}")
        assert (response.status_code, response.json()["detail"][: len(start)]) == (status, start)


async def test_events_in_both_forms_are_those_of_the_api(demo):
    fields = "id start end kind impact targets signals effect explanation causes { address }"
    events = (await demo.graphql(f"{{ events {{ nodes {{ {fields} }} }} }}"))["events"]["nodes"]
    assert events
    objects = list(map(json.loads, (await export(demo, "events")).splitlines()))
    rows = list(csv.DictReader(io.StringIO(await export(demo, "events", format="csv"))))
    for event, line, row in zip(events, objects, rows, strict=True):
        event["causes"] = [cause["address"] for cause in event["causes"]]
        assert {name: line[name] for name in event} == event
        assert (row["start"], json.loads(row["causes"])) == (event["start"], event["causes"])
    assert await export(demo, "events", since="2099-01-01") == ""
