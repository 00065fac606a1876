"""Fixtures for every test. Each test that asks for a database gets an empty one of its own."""

import gc
import os
import re
import shutil
from contextlib import AsyncExitStack
from pathlib import Path

import pytest
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

hypothesis_settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
hypothesis_settings.load_profile("seeded")

for variable in [name for name in os.environ if name.startswith("HOPSCOPE_")]:
    del os.environ[variable]


def pytest_collection_modifyitems(items):
    """The short tests of engines and formats come last, so that the processes finish together."""
    items.sort(key=lambda item: item.nodeid.startswith(("tests/engine", "tests/formats")))


def pytest_collection_finish():
    """The loaded code is no garbage, and the collector would go through it again and again."""
    gc.freeze()
    gc.set_threshold(20_000, 10, 10)


@pytest.fixture(scope="session")
def shared():
    """The folder of real public data, which is not part of the project."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("there is no real data at ../shared/data")
    return folder


@pytest.fixture(scope="session")
async def postgres(tmp_path_factory):
    from tests.support.postgres import start_postgres

    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder
    async with start_postgres(folder / "postgres") as running:
        yield running


@pytest.fixture
async def database_url(postgres):
    async with postgres.database() as url:
        yield url


@pytest.fixture
async def start(database_url):
    """`await start(**settings)` gives a server on this test's database. It can give several."""
    from tests.support.api import start_api

    async with AsyncExitStack() as stack:
        yield lambda **settings: stack.enter_async_context(start_api(database_url, **settings))


@pytest.fixture
async def api(start):
    return await start()


@pytest.fixture(scope="session")
async def demo(postgres):
    """A server with the demo data, shared by all tests: only read from it."""
    from tests.support.api import start_api

    async def fill(url):
        async with start_api(url, demo=True, demo_live=False):
            pass

    template = await postgres.template("demo", fill)
    async with postgres.database(template) as url, start_api(url) as api:
        yield api


@pytest.fixture(scope="session")
async def browser():
    from playwright.async_api import async_playwright

    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    if (program := next(filter(None, map(shutil.which, names)), None)) is None:
        pytest.skip("there is no Chromium on PATH")
    async with async_playwright() as playwright:
        flags = ["--disable-quic", "--disable-gpu", "--disable-software-rasterizer"]
        browser = await playwright.chromium.launch(executable_path=program, args=flags)
        yield browser
        await browser.close()


@pytest.fixture
async def page(browser):
    """A browser page. The test fails if it throws, or asks for anything beyond loopback."""
    page = await browser.new_page(viewport={"width": 1440, "height": 900})
    page.set_default_timeout(120_000)  # the first layout of a kind may have to compile
    faults = []

    async def refuse(route):
        faults.append(f"asked for {route.request.url}")
        await route.abort()

    await page.route(re.compile(r"^(?!http://127\.0\.0\.1:)"), refuse)
    page.on("pageerror", lambda error: faults.append(str(error)))
    yield page
    await page.close()
    assert faults == []
