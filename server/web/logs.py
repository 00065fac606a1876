"""Logs as text or as JSON lines, each with the id of the request that caused it."""

import logging
from contextvars import ContextVar
from datetime import UTC, datetime

import msgspec

from server.settings import Settings

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)


class _Text(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC)
        request = f" [{request_id.get()}]" if request_id.get() else ""
        return f"{time:%Y-%m-%dT%H:%M:%SZ} {record.levelname.lower():7} {record.message}{request}"


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage().encode(errors="replace").decode(),
            "requestId": request_id.get(),
            "exception": record.exc_info and self.formatException(record.exc_info),
            **getattr(record, "fields", {}),
        }
        return msgspec.json.encode({k: v for k, v in line.items() if v is not None}).decode()


def configure_logs(settings: Settings) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Json() if settings.log_format == "json" else _Text())
    # Libraries stay at warnings: below that, HTTP clients log URLs, which can hold secrets.
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("server").setLevel(settings.log_level.upper())
