"""Calls routes through the generated client, in the generator's own Python.

Standard input has the arguments of each operation. The output has the status of each, the class
that the client made of the answer, and the answer's text.
"""

import importlib
import json
import pkgutil
import sys
from datetime import datetime
from enum import Enum
from typing import get_args, get_type_hints

import attrs
from hopscope_client import Client, api
from hopscope_client.types import UNSET


def typed(value, hint):
    for kind in (hint, *get_args(hint)):
        if kind is datetime:
            return datetime.fromisoformat(value)
        if isinstance(kind, type) and issubclass(kind, Enum):
            return kind(value)
        if hasattr(kind, "from_dict"):
            return with_defaults(kind.from_dict(value))
    return value


def with_defaults(model):
    """As its constructor would make it, which is how a program does."""
    for field in attrs.fields(type(model)):
        value = getattr(model, field.name)
        if value is UNSET:
            setattr(model, field.name, field.default)
        elif hasattr(value, "from_dict"):
            with_defaults(value)
    return model


calls, outcomes = json.load(sys.stdin), {}
client = Client(sys.argv[1], httpx_args={"trust_env": False})
for found in pkgutil.walk_packages(api.__path__, f"{api.__name__}."):
    name = found.name.rpartition(".")[2].replace("_", "")
    if name in calls and not found.ispkg:
        call = importlib.import_module(found.name).sync_detailed
        hints = {key.replace("_", ""): (key, hint) for key, hint in get_type_hints(call).items()}
        sent = {hints[k][0]: typed(value, hints[k][1]) for k, value in calls[name].items()}
        response = call(client=client, **sent)
        parsed = type(response.parsed).__name__
        outcomes[name] = response.status_code, parsed, response.content.decode()
json.dump(outcomes, sys.stdout)
