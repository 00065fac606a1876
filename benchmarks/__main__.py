"""Runs benchmarks one after another, and rewrites their sections of docs/benchmarks.md."""

import os
import pkgutil
import platform
import re
import subprocess
import sys
from pathlib import Path

import psutil

from benchmarks.support import ROOT

PAGE = ROOT / "docs" / "benchmarks.md"


def _machine() -> str:
    processor = platform.processor()
    if (info := Path("/proc/cpuinfo")).exists():
        named = re.search(r"model name\s*: (.*)", info.read_text())
        processor = named[1] if named else platform.machine()
    memory = psutil.virtual_memory().total / 2**30
    return (
        f"Measured on {os.cpu_count()} cores ({processor}) with {memory:.0f} GiB of memory, "
        f"{platform.system()} and Python {platform.python_version()}.\n"
    )


def _replace(section: str, text: str) -> None:
    page, marked = PAGE.read_text(), f"<!-- {section} -->\n{text.strip()}\n<!-- end -->"
    old = re.search(rf"<!-- {section} -->.*?<!-- end -->", page, re.DOTALL)
    PAGE.write_text(page.replace(old[0], marked) if old else f"{page}\n{marked}\n")


def main(arguments: list[str]) -> int:
    flags = [argument for argument in arguments if argument.startswith("-")]
    names = [argument for argument in arguments if argument not in flags] or [
        module.name
        for module in pkgutil.iter_modules([str(ROOT / "benchmarks")])
        if not module.ispkg
        and module.name != "__main__"
        and "__main__" in (ROOT / "benchmarks" / f"{module.name}.py").read_text()
    ]
    failures = 0
    for name in names:
        command = [sys.executable, "-m", f"benchmarks.{name}", *flags]
        run = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=False)
        print(run.stdout, flush=True)
        failures += run.returncode != 0
        if run.returncode == 0 and run.stdout.strip():
            _replace(name, run.stdout)
            _replace("machine", _machine())
    return failures


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
