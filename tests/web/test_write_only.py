"""Every mutation against every scope, on a database with something of each kind in it."""

import pytest
from graphql import get_named_type, is_leaf_type, is_required_argument

from server.rest.derived.endpoints import rule_of
from server.services.core.access import Scope
from server.services.core.backup import restore
from server.settings import Settings
from server.web.executable import build_schema
from tests.store.releases import FOLDER
from tests.support.api import start_api
from tests.web.test_access import bearer, example

MUTATIONS = build_schema().core.mutation_type.fields
# Where the least that passes validation would not find anything to change.
ARGUMENTS = {
    "createProbe": 'input: {id: "new", address: "198.51.100.7"}',
    "createPrefix": 'input: {prefix: "10.0.0.0/8", origins: [1]}',
    "updatePrefix": 'prefix: "192.0.2.0/24", input: {}',
    "createMute": 'input: {until: "2099-01-01T00:00:00Z"}',
    "replaceAnalysis": 'id: "SAVED", input: {}',
}


@pytest.fixture
async def api(postgres):
    async with postgres.database("template0") as url:
        await restore(Settings(database_url=url), FOLDER / "0010_alarms.backup")
        async with start_api(url) as api:
            yield api


def call(name):
    needed = [(k, a) for k, a in MUTATIONS[name].args.items() if is_required_argument(a)]
    arguments = ARGUMENTS.get(name) or " ".join(f"{k}: {example(a.type)}" for k, a in needed)
    return f"{name}({arguments})" if arguments else name


def selection(name, field):
    return name if is_leaf_type(get_named_type(field.type)) else f"{name} {{ __typename }}"


async def test_a_scope_allows_only_its_own_mutations(api):
    for scope in set(Scope) - {Scope.ADMIN}:
        api.headers.update(await bearer(api, scope))
        for name, field in MUTATIONS.items():
            answer = await api.execute(f"mutation {{ {selection(call(name), field)} }}")
            codes = [error["extensions"]["code"] for error in answer.get("errors", ())]
            assert (codes == ["FORBIDDEN"]) == (rule_of(field)["scope"] != scope), (scope, name)


async def test_a_writer_sees_only_ids_and_what_it_sent_or_changed(api):
    analyses = await api.get("/api/v1/analyses", headers=await bearer(api, Scope.READ))
    seen, saved = {}, analyses.json()["nodes"][0]["id"]
    for name, mutation in MUTATIONS.items():
        scope, kind = rule_of(mutation)["scope"], get_named_type(mutation.type)
        if scope is Scope.ADMIN or is_leaf_type(kind):
            continue
        api.headers.update(await bearer(api, scope))
        for number, (member, field) in enumerate(kind.fields.items()):
            fresh = call(name).replace("new", f"new{number}").replace("10.0.0.0", f"{number}.0.0.0")
            fresh = fresh.replace("SAVED", saved)
            answer = await api.execute(f"mutation {{ {fresh} {{ {selection(member, field)} }} }}")
            if answer["data"] and answer["data"][name][member] is not None:
                seen.setdefault(name, set()).add(member)
        seen[name] -= set(rule_of(mutation)["changes"])
    defaults = {"id", "title", "note", "period", "threshold"}
    assert seen == {
        "acknowledgeAlarm": {"id", "acknowledged"},
        "commentOnAlarm": {"id"},
        "clearAlarm": {"id"},
        "createMute": {"id", "until"},
        "createProbe": {"id", "address"},
        "updateProbe": {"id"},
        "createPrefix": {"prefix", "origins"},
        "updatePrefix": {"prefix"},
        "createAnalysis": defaults,
        "replaceAnalysis": defaults,
    }


async def test_rest_gives_a_writer_the_same_and_a_reader_everything(api):
    writer, both = await bearer(api, Scope.IMPORT), await bearer(api, Scope.IMPORT, Scope.READ)
    await api.patch("/api/v1/probes/1", json={"address": "198.51.100.7"}, headers=writer)
    change = {"country": "de", "asn": None}
    response = await api.patch("/api/v1/probes/1", json=change, headers=writer)
    assert response.json() == {"id": "1", "asn": None, "country": "DE"}
    refused = await api.patch("/api/v1/probes/1?fields=latitude", json={}, headers=writer)
    assert refused.status_code == 403
    whole = (await api.patch("/api/v1/probes/1", json={}, headers=both)).json()
    assert (whole["asn"], whole["latitude"]) == (64496, 52.4)
