"""Settings of the server itself: where data lives, who may ask, and what computes."""

import os
from pathlib import Path
from typing import Literal

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, SecretStr

from server.settings.group import CommaList, Group


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "hopscope"


class ServerSettings(Group):
    """Server"""

    data_dir: Path = Field(default_factory=_default_data_dir)
    """The folder of the embedded PostgreSQL. By default `~/.local/share/hopscope`."""
    database_url: SecretStr | None = None
    """Your own PostgreSQL, 15 or later, in place of the embedded one."""
    replica_url: SecretStr | None = None
    """A standby that answers queries. Writes, tokens and live updates stay on the primary."""
    database_connections: int = Field(default=30, ge=12)
    """The most connections that one server opens to a database."""
    retention_days: PositiveInt | None = None
    """Drop a month of traceroutes once all of it is this old. By default nothing is dropped."""
    anycast_retention_days: PositiveInt | None = None
    """Drop an hour of anycast observations once it is this old. By default all are kept."""
    feed_retention_days: PositiveInt | None = None
    """For how long a client can resume live updates from its cursor. By default for ever."""

    host: str = "127.0.0.1"
    """The address to listen on. Any but loopback needs a token to exist."""
    port: int = Field(default=8000, ge=0, le=65535)
    """The port to listen on."""
    demo: bool = False
    """Load the demo data at start-up."""
    demo_live: bool = True
    """With the demo, go on simulating a small provider up to now."""
    trusted_hosts: CommaList = ()
    """`Host` names to accept beside loopback. With tokens and none listed, any is accepted."""
    cors_origins: CommaList = ()
    """Origins of web pages that may call the APIs, such as `https://noc.example.net`, or `*`."""
    anonymous_read: bool = False
    """Let requests with no token read, although tokens exist."""
    drain_seconds: PositiveFloat = 30
    """How long running requests may take to finish after SIGTERM."""
    log_format: Literal["text", "json"] = "text"
    """`text`, or `json` for one object a line."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """`debug`, `info`, `warning` or `error`."""

    workers: NonNegativeInt = Field(default_factory=lambda: min(max(os.cpu_count() or 2, 2), 4))
    """Worker processes; by default one a core, from 2 to 4. With 0, threads with no time limit."""
    scheduler: str | None = None
    """The address of a Dask scheduler that computes in place of the local workers."""
    warm_up: bool = True
    """Compile the layout kernels in the background after start-up."""
    cache_bytes: NonNegativeInt = 512 << 20
    """Memory for cached layouts and address tables."""
