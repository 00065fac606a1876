"""Backups to a file, and restores from one."""

import os
import tempfile
import zipfile
import zlib
from pathlib import Path

import asyncpg
import msgspec

from server.errors import BadInputError, SetupError
from server.services.core.runtime import open_database
from server.settings import Settings
from server.store.backup import Manifest, read_backup, write_backup

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    msgspec.DecodeError,
    asyncpg.DataError,
    asyncpg.IntegrityConstraintViolationError,
)


async def back_up(settings: Settings, path: Path) -> Manifest:
    """One snapshot of a database that may be in use. `path` changes only once all is on disk."""
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".hopscope-") as folder:
            draft = Path(folder) / "backup"
            draft.touch(mode=0o600)  # it holds the secrets of webhooks
            with draft.open("wb") as file:
                async with open_database(settings) as database, database.read() as tx:
                    manifest = await write_backup(tx, file)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
    except OSError as error:
        raise SetupError(f"cannot write {path}: {error.strerror}") from None
    return manifest


async def restore(settings: Settings, path: Path, *, replace: bool = False) -> Manifest:
    """All or nothing, into an empty database unless `replace`."""
    try:
        with zipfile.ZipFile(path) as archive:
            async with open_database(settings) as database, database.write() as tx:
                return await read_backup(tx, archive, replace=replace)
    except _DAMAGE as error:
        raise BadInputError(
            f"{path} is not a whole backup ({error}); nothing was changed"
        ) from None
    except OSError as error:
        raise BadInputError(f"cannot read {path}: {error.strerror}") from None
