"""A client from openapi-python-client, which sends every default, can call each reading route."""

import asyncio
import json
import re
import sys
from pathlib import Path

import pytest

GENERATOR = Path(sys.prefix) / "generator" / "bin"
GRAPH = {"generated": {"model": "BARABASI_ALBERT", "nodes": 12}}
PLACED = {
    "inline": {"nodes": [{"id": "a", "x": 0, "y": 0}, {"id": "b", "x": 9, "y": 0}], "edges": []}
}
# Streams never end, and the answers of the others move with the clock.
ENDLESS, MOVING = "stream$", "status|metrics|health"


async def run(*command, folder, stdin=""):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), asyncio.subprocess.PIPE)
    environment = {"PYTHONPATH": str(folder)}
    process = await asyncio.create_subprocess_exec(*command, cwd=folder, env=environment, **pipes)
    output, errors = await process.communicate(stdin.encode())
    assert process.returncode == 0, errors.decode()[-3_000:]
    return output.decode(), errors.decode()


async def required_values(demo):
    """By the name of a parameter, or of a body's member, or of either within an operation."""
    found = await demo.graphql(
        """{ targets(first: 1) { nodes { address } } probes(first: 1) { nodes { id } }
             events(first: 1) { nodes { id } }
             anycastServices { name } graphs { nodes { name } } }"""
    )
    target, probe = found["targets"]["nodes"][0]["address"], found["probes"]["nodes"][0]["id"]
    service = found["anycastServices"][0]["name"]
    return {
        **dict.fromkeys(("target", "address"), target),
        "addresses": [target],
        "probe": probe,
        "service": service,
        "selection": {"service": service},
        "metric": "RTT_BY_PROBE_AS",
        "time": "2026-01-01T00:00:00Z",
        "graph": PLACED,
        "delta": 1,
        "algorithm": "CIRCULAR",
        "embedding.graph": GRAPH,
        "probe.id": probe,
        "paths": [{"probe": probe, "target": target}],
        "radialLayout.target": target,
        "exportTraceroutes.probes": probe,  # or these would be long
        "exportRuns.probes": probe,
        "inferEvents.selection": {"probes": [probe]},
        "event.id": found["events"]["nodes"][0]["id"],
        "graph.name": found["graphs"]["nodes"][0]["name"],
        "anycastService.name": service,
        "columnLayout.source": {"stored": {"probe": probe}},
        "eventSimilarity.source": {"stored": {}},
        "streamgraph.source": {"stored": {"metric": "RTT_BY_PROBE_AS"}},
    }


async def test_each_reading_route_answers_as_it_does_without_defaults(demo, tmp_path):
    if not GENERATOR.is_dir():
        pytest.skip("openapi-python-client is not installed: run scripts/install dev")
    await demo.settle()
    document, values = (await demo.get("/openapi.json")).json(), await required_values(demo)
    (tmp_path / "openapi.json").write_text(json.dumps(document))
    (tmp_path / "config.yaml").write_text("post_hooks: []")
    generate = "generate --path openapi.json --config config.yaml --meta none --fail-on-warning"
    await run(GENERATOR / "openapi-python-client", *generate.split(), folder=tmp_path)

    calls, plain = {}, {}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if re.search(ENDLESS, path) or not (method == "get" or "304" in operation["responses"]):
                continue
            name = operation["operationId"]

            def value_of(key, name=name):
                return values.get(f"{name}.{key}", values.get(key, "1"))

            needed = [
                it
                for it in operation.get("parameters", ())
                if it.get("required") or f"{name}.{it['name']}" in values
            ]
            sent = {it["name"]: value_of(it["name"]) for it in needed}
            query = {it["name"]: sent[it["name"]] for it in needed if it["in"] == "query"}
            body = None
            if content := operation.get("requestBody", {}).get("content"):
                schema = content["application/json"]["schema"]
                members = [k for k in schema["properties"] if f"{name}.{k}" in values]
                members += schema.get("required", ())
                sent["body"] = body = {key: value_of(key) for key in members}
            key = name.lower().replace("_", "")
            calls[key] = {argument.lower(): value for argument, value in sent.items()}
            plain[key] = await demo.request(method, path.format(**sent), params=query, json=body)

    caller = Path(__file__).with_name("call_generated_client.py")
    output, _ = await run(
        GENERATOR / "python", caller, demo.url, folder=tmp_path, stdin=json.dumps(calls)
    )
    outcomes = json.loads(output)
    assert outcomes.keys() == calls.keys()
    for name, (status, parsed, text) in outcomes.items():
        assert status == plain[name].status_code, (name, text)
        assert status != 200 or parsed not in ("Problem", "NoneType"), name
        assert text == plain[name].text or re.search(MOVING, name), name
    refused = {name for name, (status, *_) in outcomes.items() if status != 200}
    assert refused <= {"alarm", "tmfgetalarm", "analysis", "anycastmigrants"}


async def test_fields_that_always_come_are_required(demo):
    schemas = (await demo.get("/openapi.json")).json()["components"]["schemas"]
    events = (await demo.get("/api/v1/events")).json()["nodes"]
    assert {tuple(event) for event in events} == {tuple(schemas["Event"]["required"])}
    assert {tuple(event["ends"]) for event in events if event["ends"]} == {("id",)}
    assert "PartialEvent" in str(schemas["Event"]["properties"]["ends"])
    assert "required" not in schemas["PartialEvent"]
