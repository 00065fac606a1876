"""Packages whose modules each add their part: resolvers, routes, commands, tables, importers."""

import importlib
from pathlib import Path
from types import ModuleType
from typing import Any


def modules_of(package: str, pattern: str = "*.py") -> list[ModuleType]:
    """Import the modules below a package whose files match, in alphabetical order."""
    (folder,) = map(Path, importlib.import_module(package).__path__)
    paths = (file.relative_to(folder).with_suffix("") for file in sorted(folder.rglob(pattern)))
    names = (".".join(path.parts).removesuffix(".__init__") for path in paths)
    return [importlib.import_module(f"{package}.{name}") for name in names if name != "__init__"]


def collect(package: str, name: str, pattern: str = "*.py") -> list[Any]:
    """The value called `name` of each such module that has one."""
    modules = modules_of(package, pattern)
    return [getattr(module, name) for module in modules if hasattr(module, name)]
