"""The `hopscope` command. Each module of this package adds its `commands`.

They import services inside their functions, so that `--help` and remote commands start quickly.
"""

import gc
import sys
from typing import Annotated

from typer import Exit, Option, Typer

from server import __version__
from server.discovery import collect
from server.errors import HopscopeError


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"hopscope {__version__}")
        raise Exit


def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Traceroutes in; routing events and finished geometry out."""


def build_cli() -> Typer:
    cli = Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for commands in collect(__name__, "commands"):
        cli.add_typer(commands)
    return cli


def main() -> None:
    gc.set_threshold(50_000)  # loading makes many objects and no garbage
    try:
        build_cli()(prog_name="hopscope")
    except HopscopeError as error:
        sys.exit(f"hopscope: {error}")
    finally:
        gc.freeze()  # or the interpreter would go through them all once more as it ends
