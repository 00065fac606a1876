"""A fingerprint of all the source that can end up in a module's kernels.

A kernel's machine code includes the kernels that it calls and the constants that it reads, and
those may come from any module that its own imports, directly or not.
"""

import hashlib
import re
import sys
from functools import cache
from pathlib import Path

# Parsing the modules would add a tenth of a second to each start.
_FROM = re.compile(r"^ *from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_IMPORT = re.compile(r"^ *import ([\w.]+)", re.MULTILINE)


@cache
def fingerprint(module: str) -> bytes:
    sources = (_read(name)[0] for name in sorted(reached_from(module)))
    return hashlib.sha256(b"".join(sources)).digest()


def reached_from(module: str) -> set[str]:
    """The module, and those of its own package that it imports, directly or not."""
    reached, pending = set(), [module]
    while pending:
        if (name := pending.pop()) not in reached:
            reached.add(name)
            pending += _read(name)[1]
    return reached


@cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """The hash of its source, and what it imports."""
    path, package = _file_of(module), module.partition(".")[0]
    assert path is not None
    source, imported = path.read_text(encoding="utf-8"), []
    for origin, names in _FROM.findall(source):
        if origin.partition(".")[0] == package:
            members = (f"{origin}.{name}" for name in re.findall(r"(?<!as )\b\w+", names))
            imported += [member if _file_of(member) else origin for member in members]
    imported += [name for name in _IMPORT.findall(source) if name.partition(".")[0] == package]
    return hashlib.sha256(source.encode()).digest(), list(filter(_file_of, imported))


@cache
def _file_of(module: str) -> Path | None:
    package, *below = module.split(".")
    place = Path(next(iter(sys.modules[package].__path__)), *below)
    files = place.with_name(f"{place.name}.py"), place / "__init__.py"
    return next(filter(Path.is_file, files), None)
