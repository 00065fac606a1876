"""Hands out the collector."""

from importlib.resources import files

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse

router = APIRouter(tags=["imports"])


@router.get("/agent.py", response_class=PlainTextResponse, operation_id="agent")
def agent() -> PlainTextResponse:
    """The collector: one Python file that traces targets and sends the results here.

    It holds no secret, so it needs no token.
    """
    return PlainTextResponse(files("server.agent").joinpath("collector.py").read_bytes())
