"""`hopscope serve`."""

import asyncio
import gc
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Annotated

from typer import Option, Typer

from server.cli.place import DatabaseUrl, DataDir, Place

commands = Typer()


@commands.command()
def serve(
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    host: Annotated[str | None, Option(help="The address to listen on (127.0.0.1).")] = None,
    port: Annotated[int | None, Option(help="The port to listen on (8000).")] = None,
    demo: Annotated[bool, Option("--demo", help="Load generated demo data.")] = False,
) -> None:
    """Serve the APIs and the viewer. Every flag is also a HOPSCOPE_* environment variable."""
    settings = Place(data_dir, database_url).settings(host=host, port=port, demo=demo or None)

    import uvloop

    from server.store.embedded import embedded_postgres
    from server.web.logs import configure_logs

    configure_logs(settings)
    with ExitStack() as stack, ThreadPoolExecutor(1) as aside:
        # PostgreSQL starts while the code loads. The app then joins it, or reports its failure.
        if settings.database_url is None:
            aside.submit(stack.enter_context, embedded_postgres(settings.data_dir))
        gc.disable()
        from server.app import create_app
        from server.web.serving import run_server

        app = create_app(settings)
        gc.freeze()
        gc.set_threshold(5_000)  # requests leave cycles behind
        gc.enable()
        # While a thread works, the event loop waits this long after each of its system calls.
        sys.setswitchinterval(0.0005)
        with asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:
            runner.run(run_server(app, settings))
