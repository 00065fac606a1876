"""What the benchmarks share: real data, a real server, timing and Markdown."""

import os
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import httpx
import psutil

ROOT = Path(__file__).parent.parent
DATA = ROOT.parent / "shared" / "data"


def real_data() -> Path:
    """The folder of real data. Without it the benchmark ends, and says why."""
    if not DATA.is_dir():
        print("skipped: there is no real data at ../shared/data", file=sys.stderr)
        raise SystemExit(0)
    return DATA


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:.1f} s"
    return f"{1000 * seconds:.{1 if seconds < 0.01 else 0}f} ms"


def median_seconds(function: Callable[[], object], runs: int = 5) -> float:
    """The median wall time, after one run that is not counted."""
    times = []
    for _ in range(runs + 1):
        started = time.perf_counter()
        function()
        times.append(time.perf_counter() - started)
    return statistics.median(times[1:])


def resident_megabytes(pid: int) -> float:
    """Of a process and its workers. PostgreSQL is no child of the server, so it is not counted."""
    total, process = 0, psutil.Process(pid)
    for member in [process, *process.children(recursive=True)]:
        with suppress(psutil.Error):
            total += member.memory_full_info().pss
    return total / 1e6


@contextmanager
def watching_memory(pid: int, every: float = 0.2) -> Iterator[list[float]]:
    """Samples of `resident_megabytes`, taken while the block runs."""
    samples, done = [resident_megabytes(pid)], threading.Event()

    def sample() -> None:
        with suppress(psutil.Error):
            while not done.wait(every):
                samples.append(resident_megabytes(pid))

    thread = threading.Thread(target=sample)
    thread.start()
    try:
        yield samples
    finally:
        done.set()
        thread.join()


class Served(httpx.Client):
    def __init__(self, url: str, pid: int, data_dir: Path) -> None:
        super().__init__(base_url=url, timeout=600, trust_env=False)
        self.pid = pid
        self.data_dir = data_dir

    def graphql(self, query: str, **variables: object) -> Any:
        response = self.post("/graphql", json={"query": query, "variables": variables}).json()
        if "errors" in response:
            raise RuntimeError(response["errors"])
        return response["data"]

    def upload(self, kind: str, content: Path | bytes, **options: str) -> Any:
        body = content.read_bytes() if isinstance(content, Path) else content
        response = self.post(f"/api/v1/imports/{kind}", content=body, params=options)
        return response.raise_for_status().json()

    def settle(self) -> None:
        """Wait until the work that imports have queued is done."""
        while self.get("/api/v1/status").json()["queuedJobs"]:
            time.sleep(0.05)


@contextmanager
def serving(data_dir: Path | None = None, **settings: object) -> Iterator[Served]:
    """`hopscope serve` on a free loopback port, by default with an empty database."""
    with tempfile.TemporaryDirectory() as scratch:
        data_dir = data_dir or Path(scratch) / "data"
        chosen = {"port": 0, "data_dir": data_dir, "warm_up": False, **settings}
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("HOPSCOPE_")}
        environment = inherited | {f"HOPSCOPE_{k.upper()}": str(v) for k, v in chosen.items()}
        log = Path(scratch) / "log"
        with log.open("w") as errors:
            command = [sys.executable, "-m", "server", "serve"]
            process = subprocess.Popen(command, cwd=ROOT, env=environment, stderr=errors)
        try:
            while not (address := re.search(r"serving on (http://[\d.:]+)", log.read_text())):
                if process.poll() is not None:
                    raise RuntimeError(log.read_text())
                time.sleep(0.01)
            with Served(address[1], process.pid, data_dir) as client:
                yield client
        finally:
            process.terminate()
            process.wait()
