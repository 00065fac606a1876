"""The collector without a network: its tool is a script that sends nothing."""

import ast
import asyncio
import json
import shutil
import subprocess
import sys
from datetime import datetime
from functools import partial
from pathlib import Path

import pytest

from server.agent import collector
from server.services.core.access import Scope, create_token
from tests.support.receiver import listening

MTR = r"""#!/bin/sh
printf 'x 0 1\nh 0 192.0.2.1\np 0 1500 1\nx 1 2\nx 2 3\nh 2 127.0.0.1\np 2 9000 3\nx 2 4\n'
printf 'x 3 5\nh 3 127.0.0.1\np 3 9100 5\n'
"""


@pytest.fixture
def agent(tmp_path):
    (tmp_path / "mtr").write_text(MTR)
    (tmp_path / "mtr").chmod(0o755)

    async def agent(server, *arguments, token=""):
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-I", "-S", collector.__file__, "--server", server, "--tool", "mtr"),
            *("--probe", "attic", "--spool", tmp_path / "spool", *arguments),
            env={"PATH": str(tmp_path), "HOPSCOPE_TOKEN": token},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        output, _ = await process.communicate()
        return process.returncode, output.decode()

    return agent


async def stored(api):
    text = (await api.get("/api/v1/exports/traceroutes")).text
    return [json.loads(line) for line in text.splitlines()]


async def test_it_is_served_without_a_token_and_needs_only_python_3_9(api):
    await create_token(api.runtime, "someone", [Scope.READ])
    tree = ast.parse((await api.get("/agent.py")).text, feature_version=(3, 9))
    nodes = list(ast.walk(tree))
    imported = {it.name for node in nodes if isinstance(node, ast.Import) for it in node.names}
    imported |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert "subprocess" in imported
    assert {name.partition(".")[0] for name in imported} <= sys.stdlib_module_names


async def test_results_wait_for_the_server_and_keep_their_times(api, agent, tmp_path):
    async with listening() as proxy:
        answers = [502, 502, (302, f"Location: {proxy.url}/login"), 422, 200, 200]
        proxy.answers["/api/v1/imports/traceroutes"] = answers
        for said in ("HTTP 502", "moved to", "not Hopscope's"):
            code, output = await agent(proxy.url, "--once", "127.0.0.1")
            assert (code, said in output) == (1, True), output
        assert not proxy.posts["/login"]
    waiting = [json.loads(path.read_text()) for path in (tmp_path / "spool").glob("*.run")]
    (tmp_path / "spool" / "1.run").write_text('{"probe": "cut sho')

    assert (await agent(api.url, "--once", "127.0.0.1"))[0] == 0
    runs = await stored(api)
    assert len(runs) == 4
    times = [collector_time(run) for run in runs]
    assert times[:3] == pytest.approx(sorted(run["time"] for run in waiting), abs=1e-3)
    hops = [(hop["address"], hop["rtt"], hop["lost"]) for hop in runs[0]["hops"]]
    assert hops == [("192.0.2.1", 1.5, 0), (None, None, 1), ("127.0.0.1", 9.0, 1)]
    assert list((tmp_path / "spool").glob("*.run")) == []


def collector_time(run):
    return datetime.fromisoformat(run["time"]).timestamp()


def test_a_full_spool_drops_the_oldest(tmp_path):
    spool = collector.Spool(tmp_path, 3 * collector.DISK_BLOCK)
    for number in range(10):
        spool.add({"time": number})
    assert [json.loads(line)["time"] for line in spool.oldest(99).values()] == [7, 8, 9]
    assert len(list(tmp_path.glob("*.run"))) == 3
    with pytest.raises(collector.AgentError, match="another collector"):
        collector.Spool(tmp_path, 1)


async def test_a_wrong_token_stops_it_at_once(api, agent):
    _, reading = await create_token(api.runtime, "screen", [Scope.READ])
    _, importing = await create_token(api.runtime, "boxes", [Scope.IMPORT])
    for token, said in (("", "needs a token"), ("hs_x", "not valid"), (reading, "scope `import`")):
        code, output = await agent(api.url, "127.0.0.1", token=token)
        assert (code, said in output) == (1, True), output
    assert (await agent(api.url, "--once", "127.0.0.1", token=importing))[0] == 0


@pytest.mark.parametrize("targets", [[], ["a;b"], ["a b"], ["--", "-F"], ["1.2.3"], ["$(id)"]])
async def test_it_has_no_default_target_and_takes_only_hosts(agent, tmp_path, targets):
    code, output = await agent("http://127.0.0.1:1", "--systemd", *targets)
    assert (code, "TARGET" in output.splitlines()[-1]) == (2, True)


async def test_it_names_a_missing_or_broken_tool(api, agent, tmp_path):
    (tmp_path / "mtr").write_text("#!/bin/sh\necho 'x 0 1'; echo 'mtr: no such option' >&2\n")
    code, output = await agent(api.url, "--interval", "1", "127.0.0.1")
    assert (code, "mtr failed: mtr: no such option" in output) == (1, True)
    assert await stored(api) == []


async def test_its_unit_is_valid_and_holds_no_token(agent, tmp_path):
    arguments = ("--systemd", "--probe", '50% "b" $x', "-4", "127.0.0.1")
    _, output = await agent("http://127.0.0.1:1", *arguments, token="hs_secret")
    unit = output[output.index("[Unit]") :]
    assert "hs_secret" not in unit
    assert r' "--probe=50%% \"b\" $$x" ' in unit
    assert unit.split("ExecStart=")[1].splitlines()[0].endswith(" -4 127.0.0.1")
    if shutil.which("systemd-analyze"):
        (path := Path(tmp_path, "hopscope-agent.service")).write_text(unit)
        verify = partial(subprocess.run, capture_output=True, text=True)
        checked = await asyncio.to_thread(verify, ["systemd-analyze", "verify", path])
        assert (checked.returncode, "hopscope-agent" in checked.stderr) == (0, False)


def test_rounds_are_steady_and_their_starts_are_spread():
    starts = [1000 + collector.until_next_round(1000, 60, f"box{n} 20000") for n in range(120)]
    assert {int(start % 60 // 10) for start in starts} == set(range(6))
    later = starts[0] + 7
    assert later + collector.until_next_round(later, 60, "box0 20000") == pytest.approx(
        starts[0] + 60
    )
