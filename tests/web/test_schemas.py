"""The committed API schemas match the code, and break nothing that was released."""

import copy
import json
import subprocess

import pytest
from graphql import build_schema as parse_schema
from graphql import (
    find_breaking_changes,
    find_dangerous_changes,
    is_specified_scalar_type,
    parse,
    print_ast,
)

from server.web.descriptions import described
from server.web.executable import build_schema
from tests.support.generated import GENERATED, ROOT, graphql_schema, openapi_document
from tests.support.openapi_changes import breaking_changes

RELEASES = ["968c09d"]
"""A commit of each release."""

# Left out, `minImpact` now depends on the method, which a default cannot say. Any call still works.
WIDENED = {
    "Query.inferEvents(minImpact:) defaultValue was removed.",
    "POST /api/v1/inferences.minImpact has another default",
}


def released_versions(name):
    shown = [
        subprocess.run(["git", "show", f"{commit}:./{name}"], cwd=ROOT, capture_output=True)
        for commit in RELEASES
    ]
    if any(it.returncode for it in shown):
        pytest.skip("there is no git history to compare with")
    return [it.stdout.decode() for it in shown]


def graphql_breaks(old, new):
    old, new = parse_schema(old), parse_schema(new)
    defaults = [c for c in find_dangerous_changes(old, new) if "DEFAULT_VALUE" in c.type.name]
    return [change.description for change in [*find_breaking_changes(old, new), *defaults]]


@pytest.mark.parametrize("name", GENERATED)
def test_generated_files_are_current(name):
    current = (ROOT / name).read_text(encoding="utf-8") == GENERATED[name]()
    assert current, f"{name} is out of date: run scripts/schemas"


def test_graphql_breaks_no_released_schema():
    for old in released_versions("docs/api/schema.graphql"):
        assert set(graphql_breaks(old, graphql_schema())) - WIDENED == set()


def test_rest_breaks_no_released_schema():
    new = json.loads(openapi_document())
    for old in released_versions("docs/api/openapi.json"):
        assert set(breaking_changes(json.loads(old), new)) - WIDENED == set()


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


def declarations(text):
    """Each enum value, field and argument, with its type and default."""
    found = set()
    for definition in parse(text).definitions:
        members = getattr(definition, "fields", None) or getattr(definition, "values", None)
        for member in members or ():
            place = f"{definition.name.value}.{member.name.value}"
            arguments = getattr(member, "arguments", None) or ()
            for name, node in [
                (place, member),
                *((f"{place}({a.name.value})", a) for a in arguments),
            ]:
                parts = [getattr(node, part, None) for part in ("type", "default_value")]
                found.add((name, *(part and print_ast(part) for part in parts)))
    return found


def test_the_contract_is_served_unchanged(shared):
    promised = declarations((shared.parent / "contract.graphql").read_text())
    assert promised
    assert promised - declarations(graphql_schema()) == set()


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
