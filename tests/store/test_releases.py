"""What an earlier version stored opens whole in this one."""

import json

import pytest

from server.services.core.backup import restore
from server.settings import Settings
from server.store.schema import revisions
from tests.store.releases import FOLDER
from tests.support.api import start_api

BACKUPS = sorted(FOLDER.glob("*.backup"))


def as_far_as(old, new):
    """`new` without the fields that have been added since `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {name: as_far_as(old[name], new[name]) for name in old if name in new}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(as_far_as, old, new))
    return new


def test_the_present_schema_has_a_backup():
    stems = [backup.stem for backup in BACKUPS]
    assert revisions()[-1] in stems, "run python -m tests.store.releases"


@pytest.mark.parametrize("backup", BACKUPS, ids=lambda backup: backup.stem)
async def test_a_released_backup_gives_the_same_answers(postgres, backup):
    expected = json.loads(backup.with_suffix(".json").read_text())
    async with postgres.database("template0") as url:
        manifest = await restore(Settings(database_url=url), backup)
        async with start_api(url, delivery_log_days=36_600) as api:
            api.headers["Authorization"] = f"Bearer {expected['token']}"
            for route, answer in expected["answers"].items():
                assert as_far_as(answer, (await api.get(f"/api/v1/{route}")).json()) == answer, (
                    route
                )
            status = (await api.get("/api/v1/status")).json()
    assert status["traceroutes"] == manifest.rows["traceroute"] > 0
