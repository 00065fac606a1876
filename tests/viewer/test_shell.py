import pytest
from playwright.async_api import expect

from server.services.core.access import Scope, create_token

VIEWS = [
    "now",
    "paths",
    "events",
    "alarms",
    "streams",
    "anycast",
    "columns",
    "anchored",
    "retina",
    "embedding",
]


@pytest.fixture(autouse=True)
def patient():
    expect.set_options(timeout=60_000)


async def test_every_view_opens_on_an_empty_database(api, page):
    for view in VIEWS:
        await page.goto(f"{api.url}/#{view}")
        await page.wait_for_selector(f'main.view-{view}[aria-busy="false"]')
        assert await page.locator("#notice").text_content() == "", view
        assert await page.locator("main").inner_text() != "", view


async def test_the_viewer_asks_for_a_token_once(api, page):
    _, secret = await create_token(api.runtime, "wall screen", [Scope.READ])
    await page.goto(api.url)
    await page.get_by_label("Token").fill(secret)
    await page.keyboard.press("Enter")
    await page.wait_for_selector('main[aria-busy="false"]')
    await page.reload()
    await page.wait_for_selector('main[aria-busy="false"]')
    await expect(page.get_by_label("Token")).to_be_hidden()


async def test_graphiql_and_the_rest_reference_work_with_no_internet(api, page):
    await page.goto(f"{api.url}/graphql")
    await page.locator(".graphiql-execute-button").click()
    await expect(page.locator(".result-window")).to_contain_text('"nodes": []')
    await page.goto(f"{api.url}/docs")
    await expect(page.locator('[data-path="/api/v1/layouts/radial"]')).to_be_visible()
