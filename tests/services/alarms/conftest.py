import pytest

from tests.support.receiver import listening

LOOPBACK = {"receiver_allow_list": "127.0.0.1", "delivery_retry_seconds": (0.05, 0.05, 0.05)}


@pytest.fixture
async def api(start):
    return await start(**LOOPBACK)


@pytest.fixture
async def receiver():
    async with listening() as receiver:
        yield receiver
