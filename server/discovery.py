"""Packages whose modules each add their part: resolvers, routes, commands, tables, importers."""

import importlib
import pkgutil
from types import ModuleType
from typing import Any


def modules_of(package: str) -> list[ModuleType]:
    """Import every module of a package, in alphabetical order."""
    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return [importlib.import_module(f"{package}.{module.name}") for module in found]


def collect(package: str, name: str) -> list[Any]:
    """The value called `name` of each module of the package that has one."""
    return [getattr(module, name) for module in modules_of(package) if hasattr(module, name)]
