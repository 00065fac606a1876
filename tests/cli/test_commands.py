import asyncio
import json

import pytest
from typer.testing import CliRunner

from server.cli import build_cli
from server.errors import SetupError
from tests.support.atlas import lines, result
from tests.support.process import hopscope

RUNS = lines(result(1, "192.0.2.1"), {"type": "ping"}) + "{broken\n" + lines(result(2, "192.0.2.1"))


async def test_import_and_query_need_no_server(database_url, tmp_path):
    (tmp_path / "runs.jsonl").write_text(RUNS)
    here = {"HOPSCOPE_DATABASE_URL": database_url}
    files = (tmp_path / "missing", tmp_path / "runs.jsonl")
    code, output, errors = await hopscope("import", "traceroutes", *files, environment=here)
    assert code == 1
    assert output.endswith("runs.jsonl: 4 read, 2 stored, 0 duplicates, 1 skipped, 1 rejected\n")
    assert "missing: cannot be read" in errors
    assert "line 3:" in errors

    document = "query ($ids: [ID!]) { probes(ids: $ids) { totalCount } }"
    code, output, _ = await hopscope(
        "query", document, "--variables", '{"ids": [2]}', environment=here
    )
    assert (code, json.loads(output)) == (0, {"data": {"probes": {"totalCount": 1}}})


async def test_commands_reach_a_server_with_a_token(api, database_url):
    here, there = ("--database-url", database_url), ("--server", api.url)
    _, secret, _ = await hopscope("token", "create", "cron", "--scope", "read,import", *here)
    code, _, errors = await hopscope("status", *there)
    assert (code, "needs a token" in errors) == (1, True)

    token = {"HOPSCOPE_TOKEN": secret.strip()}
    _, output, _ = await hopscope(
        *("import", "traceroutes", "-", "--probe", "edge", "--json", *there),
        stdin=lines(result(1, "192.0.2.1")).encode(),
        environment=token,
    )
    assert json.loads(output)["stored"] == 1
    _, output, _ = await hopscope("status", *there, environment=token)
    assert ["Traceroutes", "1"] in [line.split() for line in output.splitlines()]
    code, output, _ = await hopscope("query", "{ nothing }", *there, environment=token)
    assert (code, json.loads(output)["errors"][0]["extensions"]) == (1, {"code": "BAD_INPUT"})

    _, output, _ = await hopscope("token", "list", "--json", *here)
    (listed,) = json.loads(output)
    assert (listed["name"], listed["scopes"]) == ("cron", ["import", "read"])
    assert secret.strip() not in output
    assert (await hopscope("token", "revoke", listed["id"], *here))[0] == 0
    assert "not valid" in (await hopscope("status", *there, environment=token))[2]


async def test_an_open_server_will_not_listen_beyond_loopback(database_url):
    code, _, errors = await hopscope(
        "serve", "--host", "0.0.0.0", "--port", 0, "--database-url", database_url
    )
    assert code == 1
    assert "hopscope token create" in errors


@pytest.mark.parametrize(
    "command",
    ["status", "events", "export probes", "query {__typename}", "token list", "token revoke 1",
     "atlas list", "jobs list", "backup /nowhere/file"],
)  # fmt: skip
async def test_a_reading_command_makes_no_database_in_a_mistyped_folder(command, tmp_path):
    words = [*command.split(), "--data-dir", str(tmp_path / "tpyo")]
    with pytest.raises(SetupError, match="there is no database in"):
        await asyncio.to_thread(CliRunner().invoke, build_cli(), words, catch_exceptions=False)
    assert not list(tmp_path.iterdir())


async def test_a_bad_setting_is_one_line_with_no_secret(tmp_path):
    code, _, errors = await hopscope("status", environment={"HOPSCOPE_MAX_PAGE_SIZE": "-1"})
    assert (code, errors) == (
        1,
        "hopscope: HOPSCOPE_MAX_PAGE_SIZE: Input should be greater than 0\n",
    )
    url = f"postgresql://noc:hunter2@/none?host={tmp_path}"
    code, _, errors = await hopscope("token", "list", "--database-url", url)
    assert (code, errors.count("\n"), "hunter2" in errors) == (1, 1, False)
