"""Generated demo data. Each module of this package has a `load` that stores its part."""

import logging

from server.discovery import collect
from server.services.core.jobs import drain
from server.services.core.runtime import Runtime
from server.store import versions

log = logging.getLogger(__name__)


async def load_demo(runtime: Runtime) -> None:
    """Store the parts that this database has not had yet."""
    for load in collect(__name__, "load"):
        part = load.__module__.rpartition(".")[2]
        async with runtime.database.write() as tx:
            await tx.lock("demo")
            if await versions.read(tx, f"demo {part}") == (0,):
                log.info("generating the demo's %s", part)
                await load(runtime)
                await versions.bump(tx, f"demo {part}")
    await drain(runtime)
