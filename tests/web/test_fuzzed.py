"""Schemathesis sends generated requests to both APIs: none may fail inside, or break its schema."""

import asyncio
import os
import sys

import pytest

from tests.support.api import start_api
from tests.support.atlas import lines, result

EXAMPLES = os.environ.get("FUZZ_EXAMPLES", "4")
COMMON = (
    *("--seed", "1", "--max-examples", EXAMPLES, "--workers", "1", "--no-color", "--no-shrink"),
    *("--generation-database", "none", "--suppress-health-check", "all", "--warnings", "off"),
    *("--request-timeout", "300", "--continue-on-failure"),
)
# Streams never end, and following Atlas makes the server call out. Receivers cannot: the
# allow-list is empty, which refuses a URL before its name is even looked up.
LEFT_OUT = "(?i)stream$|atlas"


async def schemathesis(folder, url, *options):
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "schemathesis.cli", "run", url, *COMMON, *options),
        cwd=folder,
        stdout=asyncio.subprocess.PIPE,
    )
    report = (await process.communicate())[0].decode()
    assert process.returncode == 0, report[-20_000:]
    assert " passed" in report


@pytest.fixture
async def target(database_url, caplog):
    async with start_api(database_url, max_embedding_nodes=500) as api:
        await api.upload("traceroutes", lines(*(result(n, "192.0.2.1", at=n) for n in range(1, 9))))
        yield api
    # GraphQL answers 200 even when a field fails, but the server logs every such failure.
    assert [r.exc_text for r in caplog.get_records("call") if r.levelname == "ERROR"] == []


async def test_rest(target, tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance"
    await schemathesis(
        *(tmp_path, f"{target.url}/openapi.json", "--phases", "fuzzing", "--mode", "all"),
        *("--checks", f"{checks},response_schema_conformance", "--exclude-path-regex", LEFT_OUT),
    )


async def test_graphql(target, tmp_path):
    # Its own check counts a coded error as a failure, so the server's log is the judge here.
    (tmp_path / "hooks.py").write_text(HOOKS)
    (tmp_path / "schemathesis.toml").write_text('hooks = "hooks.py"')
    await schemathesis(
        *(tmp_path, f"{target.url}/graphql", "--phases", "fuzzing", "--checks", "coded_errors"),
        *("--exclude-name-regex", LEFT_OUT),
    )


HOOKS = """
import schemathesis
from hypothesis import strategies as st
from schemathesis.graphql import nodes

numbers = st.lists(st.floats(allow_nan=False, allow_infinity=False).map(nodes.Float), max_size=5)
schemathesis.graphql.scalar("ASN", st.integers(0, 2**32 - 1).map(nodes.Int))
schemathesis.graphql.scalar("Floats", numbers.map(nodes.List))
schemathesis.graphql.scalar("Points", st.lists(numbers.map(nodes.List)).map(nodes.List))


@schemathesis.check
def coded_errors(context, response, case):
    assert response.status_code == 200
    for error in response.json().get("errors", []):
        assert error["extensions"]["code"] != "INTERNAL", error
"""
