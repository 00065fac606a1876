import zipfile

import pytest

from server.errors import BadInputError, SetupError
from server.services.core.backup import back_up, restore
from server.settings import Settings
from server.store.tables import metadata
from tests.support.api import start_api
from tests.support.atlas import lines, result
from tests.support.process import hopscope
from tests.support.system_postgres import system_postgres


async def contents(api):
    async with api.runtime.database.read() as tx:
        return {
            table: await tx.sql.fetchval(
                f"""SELECT (count(*), sum(hashtext(t::text)))::text FROM "{table}" t"""
            )
            for table in metadata().tables
        }


async def test_the_demo_moves_whole_to_an_operators_database(demo, tmp_path):
    file = tmp_path / "hopscope.backup"
    await demo.settle()
    assert (await hopscope("backup", file, "--database-url", demo.runtime.database.url))[0] == 0
    with system_postgres() as system:
        url = system.primary()
        assert (await hopscope("restore", file, "--database-url", url))[0] == 0
        async with start_api(url) as api:
            assert await contents(api) == await contents(demo)
            assert (await api.upload("traceroutes", lines(result("9999999", "192.0.2.1"))))[
                "stored"
            ]


async def test_a_restore_overwrites_only_on_request_and_never_with_a_damaged_file(
    database_url, tmp_path
):
    async def probes():
        async with start_api(database_url) as api:
            return (await api.get("/api/v1/status")).json()["probes"]

    settings, file = Settings(database_url=database_url), tmp_path / "backup"
    async with start_api(database_url) as api:
        await api.post("/api/v1/probes", json={"id": "first"})
        await back_up(settings, file)
        await api.post("/api/v1/probes", json={"id": "second"})
        with pytest.raises(SetupError, match="a server or another command is using"):
            await restore(settings, file, replace=True)

    with pytest.raises(SetupError, match="--replace"):
        await restore(settings, file)
    (tmp_path / "cut").write_bytes(file.read_bytes()[:-30])
    with zipfile.ZipFile(file) as whole, zipfile.ZipFile(tmp_path / "part", "w") as part:
        part.writestr("manifest.json", whole.read("manifest.json"))
    for damaged in ("cut", "part"):
        with pytest.raises(BadInputError, match="not a whole backup"):
            await restore(settings, tmp_path / damaged, replace=True)
    assert await probes() == 2

    await restore(settings, file, replace=True)
    assert await probes() == 1


async def test_only_hopscopes_own_sequences_are_saved(api, tmp_path):
    await api.upload("traceroutes", lines(result(1, "192.0.2.1")))
    async with api.runtime.database.write() as tx:
        await tx.sql.execute("CREATE TABLE other (id serial); INSERT INTO other DEFAULT VALUES")
    manifest = await back_up(Settings(database_url=api.runtime.database.url), tmp_path / "backup")
    assert {"traceroute_serial", "pair_id_seq"} <= manifest.sequences.keys()
    assert "other_id_seq" not in manifest.sequences
