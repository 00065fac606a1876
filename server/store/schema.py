"""Brings a database up to this version's schema."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection

import server
from server.errors import SetupError
from server.store.database import Database, Transaction


def migrations_folder() -> Path:
    """Inside the package once installed; beside it in a checkout."""
    package = Path(server.__file__).parent
    shipped = package / "migrations"
    return shipped if shipped.is_dir() else package.parent / "migrations"


async def migrate(database: Database) -> None:
    """Apply what is missing in one transaction, so that a kill leaves the old schema whole."""
    async with database.write() as tx:
        await upgrade(tx)


async def upgrade(tx: Transaction, revision: str = "heads") -> None:
    await tx.lock("migrations")
    await (await tx.orm.connection()).run_sync(_upgrade, revision)


def check_known(revisions: set[str], holder: str) -> None:
    known = {script.revision for script in ScriptDirectory(migrations_folder()).walk_revisions()}
    if unknown := revisions - known:
        raise SetupError(
            f"{holder} was written by a newer Hopscope (schema {', '.join(sorted(unknown))}). "
            "Nothing was changed; upgrade Hopscope to open it"
        )


def _upgrade(connection: Connection, revision: str) -> None:
    current = set(MigrationContext.configure(connection).get_current_heads())
    if current == set(ScriptDirectory(migrations_folder()).get_heads()):
        return
    check_known(current, "the database")
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(migrations_folder()).replace("%", "%%"))
    command.upgrade(config, revision)
