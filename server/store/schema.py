"""Brings a database up to this version's schema.

Migrations form one chain, and each file is named after its revision. So a start with nothing to do
need not load Alembic.
"""

from pathlib import Path

from sqlalchemy import Connection

import server
from server.errors import SetupError
from server.store.database import Database, Transaction


def migrations_folder() -> Path:
    """Inside the package once installed; beside it in a checkout."""
    package = Path(server.__file__).parent
    shipped = package / "migrations" / "env.py"
    return shipped.parent if shipped.exists() else package.parent / "migrations"


def revisions() -> list[str]:
    """The oldest first."""
    return sorted(path.stem for path in (migrations_folder() / "versions").glob("[0-9]*.py"))


async def current_revision(tx: Transaction) -> str | None:
    if await tx.sql.fetchval("SELECT to_regclass('alembic_version') IS NULL"):
        return None
    revision: str | None = await tx.sql.fetchval("SELECT version_num FROM alembic_version")
    return revision


async def migrate(database: Database) -> None:
    """Apply what is missing in one transaction, so that a kill leaves the old schema whole."""
    async with database.write() as tx:
        await upgrade(tx)


async def upgrade(tx: Transaction, revision: str | None = None) -> None:
    await tx.lock("migrations")
    current, wanted = await current_revision(tx), revision or revisions()[-1]
    check_known(current, "the database")
    if current != wanted:
        await (await tx.orm.connection()).run_sync(_run_alembic, wanted)


def check_known(revision: str | None, holder: str) -> None:
    if revision is not None and revision not in revisions():
        raise SetupError(
            f"{holder} was written by a newer Hopscope (schema {revision}). "
            "Nothing was changed; upgrade Hopscope to open it"
        )


def _run_alembic(connection: Connection, revision: str) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(migrations_folder()).replace("%", "%%"))
    command.upgrade(config, revision)
