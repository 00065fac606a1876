"""The committed files that are generated from the code. Run this module to rewrite them."""

import json
from pathlib import Path

from graphql import print_schema

from server.app import create_app
from server.settings import Settings
from server.web.descriptions import class_notes, described
from server.web.executable import build_schema

ROOT = Path(__file__).parents[2]

SETTINGS_INTRODUCTION = """\
# Settings

Each setting is an environment variable. Lists are joined by commas. A flag of the same name, such
as `--data-dir`, overrides the variable. A request that is over a limit gets `TOO_LARGE` or 413,
with the name of the setting.
"""


def graphql_schema():
    return print_schema(described(build_schema().core)) + "\n"


def openapi_document():
    return json.dumps(create_app(Settings()).openapi(), indent=1, ensure_ascii=False) + "\n"


def shown(field):
    value = field.default
    if field.default_factory or value is None or value == ():
        return ""
    if isinstance(value, tuple):
        value = ",".join(map(str, value))
    return f"`{str(value).lower() if isinstance(value, bool) else value}`"


def settings_page():
    page = SETTINGS_INTRODUCTION
    for group in Settings.__bases__[1:]:
        page += f"\n## {group.__doc__}\n\n| Variable | Default | Meaning |\n|---|---|---|\n"
        for name, field in group.model_fields.items():
            meaning = class_notes(group)[name]
            page += f"| `HOPSCOPE_{name.upper()}` | {shown(field)} | {meaning} |\n"
    return page


GENERATED = {
    "docs/api/schema.graphql": graphql_schema,
    "docs/api/openapi.json": openapi_document,
    "docs/settings.md": settings_page,
}

if __name__ == "__main__":
    for name, generate in GENERATED.items():
        (ROOT / name).parent.mkdir(exist_ok=True)
        (ROOT / name).write_text(generate(), encoding="utf-8")
