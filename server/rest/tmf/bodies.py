"""The request bodies of the TMF642 routes."""

import secrets
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta, Struct
from starlette.requests import Request

from server.web.requests import read_json

T = TypeVar("T")


class Comment(Struct, rename="camel", omit_defaults=True):
    comment: str
    user_id: str | None = None
    system_id: str | None = None


class Patch(Struct, rename="camel", forbid_unknown_fields=True):
    ack_state: Literal["acknowledged", "unacknowledged"] | None = None
    ack_user_id: str | None = None
    ack_system_id: str | None = None
    state: Literal["cleared"] | None = None
    perceived_severity: Literal["cleared"] | None = None
    clear_user_id: str | None = None
    clear_system_id: str | None = None
    alarm_cleared_time: str | None = None
    alarm_changed_time: str | None = None
    comment: Annotated[list[Comment], Meta(max_length=500)] = []
    type: str | None = msgspec.field(name="@type", default=None)
    base_type: str | None = msgspec.field(name="@baseType", default=None)
    schema_location: str | None = msgspec.field(name="@schemaLocation", default=None)


class Task(Struct, rename="camel", omit_defaults=True):
    alarm_pattern: Annotated[list[dict[str, Any]], Meta(min_length=1, max_length=1_000)]


class AckTask(Task):
    ack_user_id: str
    ack_system_id: str


class ClearTask(Task):
    clear_user_id: str
    clear_system_id: str
    alarm_cleared_time: str | None = None


class CommentTask(Task):
    comment: Comment


class Listener(Struct):
    callback: str
    query: str | None = None


async def read(request: Request, shape: type[T]) -> T:
    """Whatever the media type: clients send both JSON and merge patches."""
    body: T = await read_json(request, shape)
    return body


def done(task: Task) -> dict[str, Any]:
    """A task is finished by the time that it is answered, so it is not kept."""
    return {"id": secrets.token_hex(8), "state": "done", **msgspec.to_builtins(task)}


def described(shape: type) -> dict[str, Any]:
    """The body's OpenAPI description, with nested types written out in place."""
    (root,), parts = msgspec.json.schema_components([shape], ref_template="{name}")

    def inline(node: Any) -> Any:
        if isinstance(node, dict):
            node = parts[node["$ref"]] if "$ref" in node else node
            return {key: inline(value) for key, value in node.items()}
        return list(map(inline, node)) if isinstance(node, list) else node

    content = {"application/json": {"schema": inline(root)}}
    return {"requestBody": {"required": True, "content": content}}
