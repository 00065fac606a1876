"""The committed API schemas match the code, and break nothing that was committed before."""

import copy
import json
import subprocess

import pytest
from graphql import build_schema as parse_schema
from graphql import find_breaking_changes, find_dangerous_changes, is_specified_scalar_type

from server.web.descriptions import described
from server.web.executable import build_schema
from tests.support.generated import GENERATED, ROOT, graphql_schema, openapi_document
from tests.support.openapi_changes import breaking_changes


def committed_versions(name):
    def git(*arguments):
        return subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, text=True).stdout

    versions = [git("show", f"{c}:./{name}") for c in git("log", "--format=%H", "--", name).split()]
    if not versions:
        pytest.skip("there is no git history to compare with")
    return versions


def graphql_breaks(old, new):
    old, new = parse_schema(old), parse_schema(new)
    defaults = [c for c in find_dangerous_changes(old, new) if "DEFAULT_VALUE" in c.type.name]
    return [change.description for change in [*find_breaking_changes(old, new), *defaults]]


@pytest.mark.parametrize("name", GENERATED)
def test_generated_files_are_current(name):
    current = (ROOT / name).read_text(encoding="utf-8") == GENERATED[name]()
    assert current, f"{name} is out of date: run scripts/schemas"


def test_graphql_breaks_no_committed_schema():
    for old in committed_versions("docs/api/schema.graphql"):
        assert graphql_breaks(old, graphql_schema()) == []


def test_rest_breaks_no_committed_schema():
    new = json.loads(openapi_document())
    for old in committed_versions("docs/api/openapi.json"):
        assert breaking_changes(json.loads(old), new) == []


def test_breaks_are_noticed():
    schema = graphql_schema()
    assert graphql_breaks(schema, schema.replace("hasNextPage", "more"))
    assert graphql_breaks(schema, schema.replace("first: Int! = 100", "first: Int! = 10"))

    old = json.loads(openapi_document())
    new = copy.deepcopy(old)
    del new["paths"]["/api/v1/targets"]
    del new["components"]["schemas"]["Hop"]["properties"]["ttl"]
    new["components"]["schemas"]["ProbeInput"]["required"].append("asn")
    assert sorted(breaking_changes(old, new)) == [
        "GET /api/v1/targets was removed",
        "GET /api/v1/traceroutes.nodes[].hops[].ttl was removed",
        "POST /api/v1/probes.asn changed whether it is required",
    ]


def test_the_contract_is_served_unchanged(shared):
    text = (shared.parent / "contract.graphql").read_text()
    assert graphql_breaks(text, graphql_schema()) == []
    served = parse_schema(graphql_schema())
    for name, promised in parse_schema(text).type_map.items():
        if getattr(promised, "is_one_of", False):
            assert served.type_map[name].is_one_of
        for field_name, field in getattr(promised, "fields", {}).items():
            assert str(served.type_map[name].fields[field_name].type) == str(field.type)


def test_everything_has_a_description():
    undescribed = []
    for name, named in described(build_schema().core).type_map.items():
        if name.startswith("__") or is_specified_scalar_type(named):
            continue
        parts = {name: named}
        for part, member in (
            getattr(named, "fields", None) or getattr(named, "values", {})
        ).items():
            parts[f"{name}.{part}"] = member
            parts |= {f"{name}.{part}({k})": v for k, v in getattr(member, "args", {}).items()}
        undescribed += [place for place, part in parts.items() if not part.description]
    assert undescribed == []
