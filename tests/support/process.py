"""The real command, in a process of its own."""

import asyncio
import os
import re
import sys
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import httpx

ROOT = Path(__file__).parents[2]


async def spawn(*arguments, environment=None, cwd=ROOT, **streams):
    return await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "server", *map(str, arguments)),
        cwd=cwd,
        env=os.environ
        | {"HOPSCOPE_WARM_UP": "false", "HOPSCOPE_WORKERS": "0"}
        | (environment or {}),
        **streams,
    )


async def hopscope(*arguments, stdin=b"", environment=None):
    """The exit code, the output and the errors of a command."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), asyncio.subprocess.PIPE)
    process = await spawn(*arguments, environment=environment, **pipes)
    output, errors = await process.communicate(stdin)
    return process.returncode, output.decode(), errors.decode()


@asynccontextmanager
async def serving(*arguments, **options):
    """The process of `hopscope serve`, and a client for it."""
    process = await spawn(
        "serve", "--port", 0, *arguments, stderr=asyncio.subprocess.PIPE, **options
    )
    try:
        log = ""
        while not (address := re.search(r"serving on (http://[\d.:]+)", log)):
            line = await process.stderr.readline()
            assert line, log
            log += line.decode()
        async with httpx.AsyncClient(base_url=address[1], timeout=300, trust_env=False) as client:
            yield process, client
    finally:
        with suppress(ProcessLookupError):
            process.terminate()
        await process.communicate()
