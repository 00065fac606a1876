"""Apollo, urql and graphql-codegen, as a front end would use them."""

import asyncio
import json
import re
import shutil

import pytest
from graphql import GraphQLObjectType

from server.web.executable import build_schema
from tests.support.process import ROOT
from tests.test_docs import blocks

MODULES = ROOT / "tests" / "node_modules"
RADIAL = (
    'radialLayout(target: "192.0.2.10", selection: {probes: ["1001"]}, projection: %s)',
    ("RADIAL", "LEFT_TO_RIGHT"),
)
COLUMNS = 'columnLayout(source: {stored: {probe: "1001"}}, width: %s)', (3000, 6000)
# For each drawn type: a field that gives it in two different drawings, and what to select.
DRAWN = {
    "AnchoredVertex": (
        ('anchoredDrawing(graph: {stored: "pacific"}, delta: %s, steps: 0)', (0, 1)),
        "vertices { ID delta }",
    ),
    "Column": (COLUMNS, "columns { ID right }"),
    "ColumnNode": (COLUMNS, "nodes { ID x }"),
    "PlacedNode": (("eventSpaceTime(size: %s)", (400, 800)), "probes { ID x }"),
    "RadialCluster": (RADIAL, "clusters { ID outline }"),
    "RadialEdge": (RADIAL, "edges { ID points }"),
    "RadialNode": (RADIAL, "nodes { ID x }"),
    "RetinaNode": (
        ('retinaLayout(graph: {stored: "pacific"}, embedder: PLAIN, width: %s)', (800, 1600)),
        "nodes { ID x }",
    ),
    "SimilarityNode": (
        ("eventSimilarity(source: {stored: {}}, seed: %s)", (1, 2)),
        "nodes { ID x }",
    ),
    "StreamLayer": (
        ('streamgraph(source: {table: "traffic"}, ordering: GIVEN, height: %s)', (400, 800)),
        "layers { ID path }",
    ),
}


async def node(*arguments, cwd=ROOT):
    if not (MODULES / "@apollo").exists():
        pytest.skip("the JavaScript clients are not installed: npm install --prefix tests")
    pipes = {"stdout": asyncio.subprocess.PIPE, "stderr": asyncio.subprocess.PIPE}
    process = await asyncio.create_subprocess_exec("node", *arguments, cwd=cwd, **pipes)
    output, errors = await process.communicate()
    return process.returncode, output.decode(), errors.decode()


def keyed_types():
    types = build_schema().core.type_map.values()
    return {
        it.name
        for it in types
        if isinstance(it, GraphQLObjectType) and {"id", "key"} <= it.fields.keys()
    }


def test_the_settings_list_every_type_that_has_a_key():
    listed = re.findall(r'^  "(\w+)",$', (ROOT / "clients" / "caches.js").read_text(), re.MULTILINE)
    assert keyed_types() == set(listed) == set(DRAWN)


async def test_caches_mix_up_drawings_by_id_but_not_by_key_or_with_the_settings(demo):
    cases = {
        name: [f"{{ drawing: {call % value} {{ items: {selection} }} }}" for value in values]
        for name, ((call, values), selection) in DRAWN.items()
    }
    status, output, errors = await node(
        "tests/clients/caches.mjs", f"{demo.url}/graphql", json.dumps(cases)
    )
    assert status == 0, errors
    changed = json.loads(output.splitlines()[-1])
    for client in ("apollo", "urql"):
        assert all(changed[f"{client} id"].values()), changed
        assert changed[f"{client} key"] == changed[f"{client} settings"] == dict.fromkeys(cases, 0)


CHECKS = """
import { InMemoryCache } from "@apollo/client";
import { cacheExchange } from "@urql/exchange-graphcache";
import type { ResultOf } from "@graphql-typed-document-node/core";
import { keys, typePolicies } from "./caches.js";
import { graphql } from "./gql";

export const caches = [new InMemoryCache({ typePolicies }), cacheExchange({ keys })];
const Scalars = graphql(`query Scalars {
  status { traceroutes lastSeen } probes { nodes { asn } }
  streamgraph(source: { table: "t" }) { layers { values } }
}`);

export function read({ status, probes, streamgraph }: ResultOf<typeof Scalars>) {
  const numbers: (number | null | undefined)[] = [status.traceroutes, probes.nodes[0].asn];
  // @ts-expect-error A series has gaps.
  const values: number[] = streamgraph.layers[0].values;
  // @ts-expect-error A time is text.
  const time: number | null | undefined = status.lastSeen;
  return [numbers, values, time];
}
"""


async def test_generated_types_pass_a_strict_compiler(api, tmp_path):
    (tmp_path / "node_modules").symlink_to(MODULES)
    (source := tmp_path / "src").mkdir()
    configuration = (ROOT / "clients" / "codegen.yml").read_text()
    (tmp_path / "codegen.yml").write_text(configuration.replace("http://127.0.0.1:8000", api.url))
    shutil.copy(ROOT / "clients" / "caches.js", source)
    (source / "example.ts").write_text(blocks(ROOT / "docs" / "clients.md", "ts")[0])
    (source / "checks.ts").write_text(CHECKS)
    strict = (
        "--strict --noEmit --allowJs --checkJs --skipLibCheck --target es2022 --module preserve"
    )
    for command in ("graphql-codegen", f"tsc {strict} src/example.ts src/checks.ts"):
        program, *arguments = command.split()
        status, output, errors = await node(MODULES / ".bin" / program, *arguments, cwd=tmp_path)
        assert status == 0, output + errors
