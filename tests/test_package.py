import zipfile

from hatchling.builders.wheel import WheelBuilder

from tests.support.process import ROOT, serving


async def test_the_wheel_serves_away_from_the_checkout(postgres, tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
        assert {name.split("/")[0].split("-")[0] for name in archive.namelist()} == {
            "server",
            "hopscope",
        }
    (tmp_path / "site" / "server" / "viewer" / "marker.txt").write_text("from the wheel")
    async with (
        postgres.database("template0") as url,
        serving("--database-url", url, cwd=tmp_path / "site") as (_, client),
    ):
        assert (await client.get("/viewer/marker.txt")).text == "from the wheel"
        for path in ("/", "/viewer/views/paths.js", "/graphql", "/docs", "/api/v1/events"):
            assert (await client.get(path)).status_code == 200, path
