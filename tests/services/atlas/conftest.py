import pytest

from tests.services.atlas.fake import start_fake_atlas


@pytest.fixture(autouse=True)
async def atlas(monkeypatch):
    """Every address that these tests' servers and commands know leads to the stand-in."""
    async with start_fake_atlas() as fake:
        for name, value in fake.settings.items():
            monkeypatch.setenv(f"HOPSCOPE_{name.upper()}", str(value))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield fake


@pytest.fixture
async def start(atlas, start):
    def start_with_stand_in(**settings):
        addresses = {name: atlas.settings[name] for name in ("atlas_api_url", "atlas_stream_url")}
        return start(**addresses, **settings)

    return start_with_stand_in
