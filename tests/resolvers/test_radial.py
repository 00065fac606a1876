import json
from collections import Counter

import pytest

from tests.engine.radial.checker import check_drawing, check_routes, check_same_orders

DRAWING = """
  fragment drawing on RadialLayout {
    bounds { x y width height } crossings
    nodes { id kind label address cluster layer x y radius }
    clusters { id asn expanded innerRadius outerRadius startAngle endAngle outline }
    edges { source target weight reversed points }
  }"""
PREFIXES = "".join(f"20.{asn}.0.0/16\t{asn}\n" for asn in range(1, 10))
START = 1_700_000_040  # 2023-11-14T22:14:00Z


def atlas(probe, minute, *hops, target="20.9.0.1"):
    replies = [{"from": f"20.{hop}", "rtt": 10.0 * ttl} for ttl, hop in enumerate(hops, 1)]
    result = [{"hop": ttl, "result": [reply]} for ttl, reply in enumerate(replies, 1)]
    names = {"dst_addr": target, "dst_name": "www.example.org", "from": f"20.{hops[0]}"}
    run = {"type": "traceroute", "prb_id": probe, "timestamp": START + 60 * minute}
    return json.dumps(run | names | {"af": 4, "result": result})


@pytest.fixture
async def small(api):
    """Three probes of AS1 move from AS2 to AS3 in their third minute. Probe 4 goes elsewhere."""
    runs = [
        atlas(probe, minute, f"1.0.{probe}", f"{2 + minute // 2}.0.1", "9.0.1")
        for probe in (1, 2, 3)
        for minute in range(4)
    ]
    await api.upload(
        "traceroutes", "\n".join([*runs, atlas(4, 3, "4.0.1", "9.0.2", target="20.9.0.2")])
    )
    await api.upload("prefixes", PREFIXES)
    return api


async def ask(api, fields, arguments='target: "20.9.0.1"'):
    return (await api.graphql(f"{{ radialLayout({arguments}) {{ {fields} }} }}"))["radialLayout"]


async def test_a_name_gives_one_drawing_and_rest_gives_the_same(small):
    at = "2023-11-14T22:20:00Z"
    fields = f'nodes {{ id x y }} routes(at: "{at}") {{ address nodes asPath }}'
    layout = await ask(small, fields, 'target: "WWW.example.org", expanded: ["AS3", "AS77"]')
    assert layout["routes"][0] == {
        "address": "20.9.0.1",
        "nodes": ["AS1", "20.3.0.1", "www.example.org"],
        "asPath": [1, 3, 9],
    }
    assert layout["routes"][3]["nodes"] == ["AS4", "www.example.org"]
    body = {"target": "www.example.org", "expanded": ["AS3"], "with": {"routes": {"at": at}}}
    rest = (await small.post("/api/v1/layouts/radial", json=body)).json()
    check_drawing(rest)
    check_routes(rest, rest["routes"])
    assert [{key: node[key] for key in ("id", "x", "y")} for node in rest["nodes"]] == layout[
        "nodes"
    ]


async def test_time_and_questions_are_served_and_follow_new_data(small):
    layout = await ask(
        small,
        """handle trees { probes } asCycles { asns } loadBalancers { router } addedRtts
        edges { addedRtt(at: "2023-11-14T22:17:00Z") } histogram(bins: 3) { changed }
        series(probes: ["2"]) { rtts hopCounts reached } nextChange(at: "2023-11-14T22:14:00Z")
        departures { node probes } singlePointsOfFailure(first: 1) { node share }
        reachability { reached medianRtt } probesThrough(node: "AS2")
        compareProbes(probe: "1", other: "2") { alike meetAt }
        compareRoutes(probe: "1", before: "2023-11-14T22:14:00Z", after: "2023-11-14T22:17:00Z") {
          asnsAdded rttShift first { hops } }""",
    )
    assert [edge["addedRtt"] for edge in layout["edges"]] == layout["addedRtts"]
    assert Counter(layout["addedRtts"]) == {10: 2, None: 2}
    assert layout["histogram"]["changed"] == [0, 3, 0]
    assert layout["series"] == [{"rtts": [30] * 4, "hopCounts": [3] * 4, "reached": [True] * 4}]
    assert layout["nextChange"] == "2023-11-14T22:16:00Z"
    assert layout["departures"] == [{"node": "AS2", "probes": ["1", "2", "3"]}]
    assert layout["singlePointsOfFailure"] == [{"node": "AS1", "share": 1}]
    assert layout["reachability"] == {"reached": layout["probesThrough"], "medianRtt": 30}
    assert layout["compareProbes"] == {"alike": True, "meetAt": "20.3.0.1"}
    assert layout["compareRoutes"]["asnsAdded"] == [3]

    page = "totalCount nodes { probe kind } pageInfo { endCursor }"
    first = (await ask(small, f"changes(first: 4) {{ {page} }}"))["changes"]
    await small.upload("traceroutes", atlas(5, -1, "5.0.1", "9.0.1"))
    rest = f'changes(after: "{first["pageInfo"]["endCursor"]}") {{ {page} }} probes'
    later = await ask(small, rest, f'target: "20.9.0.1", previous: "{layout["handle"]}"')
    assert first["totalCount"] == 6
    assert later["probes"] == ["1", "2", "3", "5"]
    assert [change["probe"] for change in later["changes"]["nodes"]] == ["2", "3", "5"]


async def test_routes_are_checked_against_announced_paths(small):
    async def verdicts(at):
        layout = await ask(small, f'bgpConsistency(at: "{at}") {{ verdict partsAt measuredNext }}')
        return {tuple(check.values()) for check in layout["bgpConsistency"]}

    assert await verdicts("2023-11-14T22:14:00Z") == {("UNKNOWN", None, None)}
    text = "9 9 2 1\nnot a path\n8 7\n"
    assert (await small.upload("bgp-paths", text))["stored"] == 2
    assert (await small.upload("bgp-paths", text))["duplicates"] == 2
    assert await verdicts("2023-11-14T22:14:00Z") == {("AGREES", None, None)}
    assert await verdicts("2023-11-14T22:17:00Z") == {("DIFFERS", 1, 3)}
    await small.upload("bgp-paths", f"BGP4MP|{START}|A|20.1.0.9|1|20.9.0.0/16|1 3 9|IGP")
    assert await verdicts("2023-11-14T22:17:00Z") == {("AGREES", None, None)}
    listed = await small.get("/api/v1/bgp-paths", params={"address": "20.9.0.1"})
    assert listed.json() == [[1, 2, 9, 9], [1, 3, 9]]
    deleted = await small.graphql('mutation { deleteBgpPaths(prefix: "20.9.0.0/16") }')
    assert deleted == {"deleteBgpPaths": 1}


async def test_bad_input_names_its_argument(small, start):
    late, early = '"2030-01-01T00:00:00Z"', '"2020-01-01T00:00:00Z"'
    known = 'target: "20.9.0.1"'
    cases = [
        ('target: "20.9.9.9"', "crossings", "NOT_FOUND", "target"),
        (f"{known}, selection: {{since: {late}}}", "crossings", "NOT_FOUND", "selection"),
        (f"{known}, selection: {{probes: []}}", "crossings", "NOT_FOUND", "selection"),
        (
            f"{known}, selection: {{since: {late}, until: {early}}}",
            "since",
            "BAD_INPUT",
            "selection",
        ),
        (f'{known}, expanded: ["Level3"]', "crossings", "BAD_INPUT", "expanded"),
        (f'{known}, previous: "abc"', "crossings", "BAD_INPUT", "previous"),
        (f"{known}, maxNodes: 4", "crossings", "BAD_INPUT", "maxNodes"),
        (f"{known}, groupProbesBy: COUNTRY", "crossings", "BAD_INPUT", "groupProbesBy"),
        (f"{known}, ipVersion: 5", "crossings", "BAD_INPUT", "ipVersion"),
        (f"{known}, ipVersion: 6", "crossings", "NOT_FOUND", "selection"),
        ("focusEvent: 12345", "crossings", "NOT_FOUND", "focusEvent"),
        ("maxNodes: 50", "crossings", "BAD_INPUT", "target"),
        (known, "histogram(bins: 0) { times }", "BAD_INPUT", "bins"),
        (known, 'changes(after: "x") { totalCount }', "BAD_INPUT", "after"),
        (known, 'series(probes: ["9"]) { probe }', "NOT_FOUND", "probes"),
        (known, 'probesThrough(node: "AS77")', "NOT_FOUND", "node"),
        (known, "departures(windowSeconds: -1) { node }", "BAD_INPUT", "windowSeconds"),
        (
            known,
            f'compareProbes(probe: "1", other: "2", at: {early}) {{ alike }}',
            "NOT_FOUND",
            "at",
        ),
    ]
    for arguments, fields, code, argument in cases:
        found, message = await small.error(f"{{ radialLayout({arguments}) {{ {fields} }} }}")
        assert (found, message.partition(":")[0]) == (code, argument)
    strict = await start(max_radial_probes=2)
    code, message = await strict.error(f"{{ radialLayout({known}) {{ crossings }} }}")
    assert code == "TOO_LARGE"
    assert "probeAsns" in message


async def test_the_peering_experiment(api, shared):
    for part in "ab":
        await api.upload("traceroutes", shared / f"atlas/peering-2016-02-07-{part}.json.gz")
    await api.upload("prefixes", shared / "asmap/ipasn6_20151101.dat.gz")
    await api.upload("bgp-paths", shared / "atlas/peering-2016-02-07-bgp-paths-with-amsterdam.txt")
    query = """query($expanded: [ID!]!, $all: Boolean!) {
      radialLayout(target: "184.164.241.1", expanded: $expanded, expandAll: $all) {
        ...drawing routes(at: "2016-02-07T21:55:00Z") { probe nodes reached points }
        quality { spacing ink medianDetour highDetour }
        departures(minProbes: 30) { node } bgpConsistency { verdict } } }"""
    layouts = [
        (await api.graphql(query + DRAWING, expanded=expanded, all=everything))["radialLayout"]
        for expanded, everything in (([], False), ([], True), (["AS3356", "AS1916"], False))
    ]
    for layout in layouts:
        check_drawing(layout)
        check_routes(layout, layout["routes"])
        assert all(edge["target"] != "184.164.241.1" for edge in layout["edges"])
    assert check_same_orders(*layouts) > 500
    assert layouts[0]["crossings"] < 470 and layouts[1]["crossings"] < 990  # what dot and ELK leave
    assert layouts[0]["quality"]["spacing"] > 16.6 and layouts[0]["quality"]["ink"] < 5.5
    assert all(layout["quality"]["medianDetour"] < 1.4 for layout in layouts[:2])
    fields = "quality { spacing medianDetour highDetour } peak { probes }"
    overview = await ask(api, fields, 'target: "184.164.241.1", maxNodes: 120')
    assert overview["quality"]["spacing"] >= 30 and overview["quality"]["highDetour"] <= 2
    assert len(overview["peak"]["probes"]) >= 37
    assert {"node": "200.0.204.214"} in layouts[1]["departures"]
    verdicts = Counter(check["verdict"] for check in layouts[0]["bgpConsistency"])
    assert verdicts["AGREES_SO_FAR"] and verdicts["DIFFERS"]


async def test_an_overview_takes_more_probes_and_opens_its_groups(small, start):
    runs = [atlas(10 + n, 0, f"{4 + n % 4}.0.{n}", "2.0.1", "9.0.1") for n in range(8)]
    await small.upload("traceroutes", "\n".join(runs))
    await small.graphql('mutation { updateProbe(id: "10", input: {country: "NL"}) { id } }')
    fields = """nodes { id key kind probes place { country } } edges { key id hiddenHops }
        routes { probe loss } flows { probes } peak { probes } quality { spacing highDetour }
        addedLosses series(probes: ["1"]) { losses }"""
    strict, arguments = await start(max_radial_probes=2), 'target: "20.9.0.1", maxNodes: 6'
    layout = await ask(strict, fields, arguments)
    [group] = [node for node in layout["nodes"] if node["kind"] == "GROUP"]
    assert (group["id"], len(group["probes"])) == ("group:AS2", 8)
    assert all(part["key"] == part["id"] for part in layout["nodes"] + layout["edges"])
    assert {route["loss"] for route in layout["routes"]} == {0}
    assert layout["series"] == [{"losses": [0] * 4}]
    assert layout["peak"] == {"probes": ["1", "2", "3"]}

    opened = await ask(strict, fields, f'{arguments}, expanded: ["group:AS2", "AS4"]')
    places = {node["id"]: node["place"] for node in opened["nodes"]}
    assert (places["probe:10"], places["AS5"]) == ({"country": "NL"}, None)
    by_country = await ask(
        strict, fields, 'target: "20.9.0.1", maxNodes: 20, groupProbesBy: COUNTRY'
    )
    assert [node["probes"] for node in by_country["nodes"] if node["id"] == "group:NL"] == [["10"]]
    body = {"target": "20.9.0.1", "maxNodes": 6}
    check_drawing((await strict.post("/api/v1/layouts/radial", json=body)).json())
    code, message = await (await start(max_overview_probes=5)).error(
        f"{{ radialLayout({arguments}) {{ crossings }} }}"
    )
    assert code == "TOO_LARGE"
    assert "MAX_OVERVIEW_PROBES" in message


async def test_an_event_is_drawn_from_its_id_alone(demo):
    listed = """{ events(filter: {minImpact: 10}) {
      nodes { id targets targetNames probeIds suspectLink { source target } } } }"""
    events = (await demo.graphql(listed))["events"]["nodes"]
    query = """query($event: ID) { radialLayout(focusEvent: $event) { ...drawing target probes
      focus { suspects edges { edge suspect probesBefore probesAfter } } } }"""
    marked = 0
    for event in [event for event in events if event["suspectLink"]][:4]:
        layout = (await demo.graphql(query + DRAWING, event=event["id"]))["radialLayout"]
        check_drawing(layout)
        assert layout["target"] in event["targets"] + event["targetNames"]
        assert set(layout["probes"]) <= set(event["probeIds"])
        assert len(layout["nodes"]) <= 30
        suspects = {edge["edge"] for edge in layout["focus"]["edges"] if edge["suspect"]}
        marked += suspects == {"{source}>{target}".format(**event["suspectLink"])}
    assert marked >= 3
