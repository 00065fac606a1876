import pytest
from playwright.async_api import expect

from tests.services.anycast.queries import observe


@pytest.mark.parametrize(("kind", "shape"), [("country", "path"), ("octopus", "circle")])
async def test_the_demo_opens_on_the_withdrawal(demo, page, kind, shape):
    await page.goto(f"{demo.url}/#anycast?map={kind}&step=3600&focus=64600")
    await page.wait_for_selector('main[aria-busy="false"]')

    await expect(page.locator(f".sites {shape}")).to_have_count(18)
    await expect(page.locator(".sites .idle")).to_have_count(1)
    await expect(page.locator('.flows [aria-pressed="true"]', has_text="ams → sin")).to_be_visible()
    await expect(page.locator(".legend")).to_contain_text("focus AS")
    assert await page.locator(".bridges .unusual").count() >= 2

    await page.get_by_role("button", name="sin → ams").click()
    await expect(page.locator(".sites .idle")).to_have_count(0)


async def test_a_live_map_moves_on_with_new_data(api, page):
    await observe(api, (0, "x", "a"), (0, "y", "b"))
    await page.goto(f"{api.url}/#anycast?live=1")
    await page.wait_for_selector(".footer time:has-text('23:05')")
    await observe(api, (310, "x", "b"))
    await page.wait_for_selector(".footer time:has-text('23:10')")
    await expect(page.locator(".bridges .unusual")).to_have_count(1)
