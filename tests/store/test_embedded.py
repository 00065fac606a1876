import asyncio
import os
import signal
import stat
import subprocess
import sys

import asyncpg
import pytest

from server.errors import SetupError
from server.store.embedded import embedded_postgres
from tests.support.api import eventually
from tests.support.computations import is_running
from tests.support.process import ROOT

HOLDER = """
import pathlib, sys
from server.store.embedded import embedded_postgres
with embedded_postgres(pathlib.Path(sys.argv[1])):
    print("ready", flush=True)
    sys.stdin.read()
"""


def postmaster(folder):
    return int((folder / "postgres" / "postmaster.pid").read_text().split()[0])


async def ask(url, query):
    connection = await asyncpg.connect(url)
    try:
        return await connection.fetchval(query)
    finally:
        await connection.close()


async def test_it_is_shared_and_ends_with_its_last_user(tmp_path):
    private = tmp_path / "private"
    private.mkdir(mode=0o700)
    folder = private / ("a long name, with spaces " * 5)
    pipe = asyncio.subprocess.PIPE
    holder = await asyncio.create_subprocess_exec(
        sys.executable, "-c", HOLDER, folder, cwd=ROOT, stdin=pipe, stdout=pipe
    )
    assert await holder.stdout.readline() == b"ready\n"
    pid = postmaster(folder)
    assert os.stat(f"/proc/{pid}").st_uid != 0  # noqa: PTH116

    with embedded_postgres(folder) as url:
        assert postmaster(folder) == pid
        holder.kill()
        await holder.communicate()
        await ask(url, "CREATE TABLE kept AS SELECT 7 AS number")
        assert await ask(url, "SHOW listen_addresses") == ""
    assert not is_running(pid)
    assert stat.S_IMODE(private.stat().st_mode) == 0o700

    # As after a container was killed: the old process id now belongs to another program.
    owner = (folder / "postgres").stat().st_uid
    other = subprocess.Popen(["sleep", "100"], user=owner, cwd="/")  # noqa: ASYNC220
    (folder / "postgres" / "postmaster.pid").write_text(f"{other.pid}\n")
    os.chown(folder / "postgres" / "postmaster.pid", owner, -1)
    holder = await asyncio.create_subprocess_exec(
        sys.executable, "-c", HOLDER, folder, cwd=ROOT, stdin=pipe, stdout=pipe
    )
    ready = await holder.stdout.readline()
    other.kill()
    other.wait()
    assert ready == b"ready\n"
    with embedded_postgres(folder) as url:
        assert await ask(url, "SELECT number FROM kept") == 7
    pid = postmaster(folder)
    holder.send_signal(signal.SIGKILL)
    await holder.communicate()
    await eventually(lambda: not is_running(pid), 60)


def test_a_folder_of_another_version_stays_untouched(tmp_path):
    (tmp_path / "postgres").mkdir()
    (tmp_path / "postgres" / "PG_VERSION").write_text("16\n")
    with pytest.raises(SetupError, match="PostgreSQL 16"), embedded_postgres(tmp_path):
        pass
    assert [path.name for path in tmp_path.rglob("*")] == ["postgres", "PG_VERSION"]


def test_a_database_that_cannot_start_says_why(tmp_path):
    (tmp_path / "postgres").mkdir(mode=0o700)
    (tmp_path / "postgres" / "PG_VERSION").write_text("18\n")
    with pytest.raises(SetupError, match=r"postgresql\.conf"), embedded_postgres(tmp_path):
        pass
