import asyncio
from contextlib import suppress

import pytest

from server.errors import SetupError
from server.integrations.atlas.rest import open_atlas
from server.integrations.atlas.stream import Stream, StreamError
from server.settings import Settings
from tests.services.atlas.fake import MEASUREMENT


@pytest.fixture(autouse=True)
def no_other_proxy(atlas, monkeypatch):
    for name in ("no_proxy", "http_proxy", "https_proxy", "all_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)


async def test_rest_and_the_stream_go_through_a_socks_proxy(atlas, monkeypatch):
    ports = []

    async def copy(reader, writer):
        with suppress(OSError):
            while data := await reader.read(1 << 16):
                writer.write(data)
        writer.close()

    async def relay(reader, writer):
        await reader.readexactly((await reader.readexactly(2))[1])
        writer.write(b"\x05\x00")
        ports.append(int.from_bytes((await reader.readexactly(10))[-2:]))
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", ports[-1])
        writer.write(b"\x05\x00\x00\x01" + bytes(6))
        await asyncio.gather(copy(reader, far_writer), copy(far_reader, writer))

    async with await asyncio.start_server(relay, "127.0.0.1", 0) as proxy:
        monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{proxy.sockets[0].getsockname()[1]}")
        settings = Settings(**atlas.settings)
        async with open_atlas(settings) as client:
            assert (await client.traceroute_measurement(MEASUREMENT)).type == "traceroute"
        async with Stream(settings).subscribe(MEASUREMENT):
            assert len(atlas.subscribers) == 1
    assert len(ports) == 2


async def test_a_proxy_of_an_unknown_kind_is_explained(atlas, monkeypatch):
    monkeypatch.setenv("ALL_PROXY", f"gopher://me:secret@{atlas.url.removeprefix('http://')}")
    settings = Settings(**atlas.settings)
    for kind, opening in (
        (SetupError, open_atlas(settings)),
        (StreamError, Stream(settings).subscribe(MEASUREMENT)),
    ):
        with pytest.raises(kind, match=r"ALL_PROXY|gopher") as caught:
            await opening.__aenter__()
        assert "secret" not in str(caught.value)
