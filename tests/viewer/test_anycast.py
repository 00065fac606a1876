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


async def test_a_flow_leads_to_its_clients_and_to_one_networks_flows(demo, page):
    interval = "since=2024-06-03T13:00:00Z&until=2024-06-03T15:00:00Z"
    await page.goto(f"{demo.url}/#anycast?map=octopus&{interval}")
    await page.get_by_role("button", name="ams → sin").click()
    await expect(page.get_by_label("Time", exact=True)).to_have_attribute("max", "23")
    await page.get_by_text("The clients").click()
    await expect(page.locator(".chosen dt").first).to_contain_text("2001:db8:")

    await expect(page.locator(".stripe")).to_have_count(0)
    await page.locator(".chosen .entry", has_text="AS64600").click()
    await expect(page.locator(".stripe")).to_have_count(2, timeout=120_000)
    await page.reload()
    await expect(page.locator(".chosen h3")).to_contain_text("ams → sin", timeout=120_000)

    await page.get_by_label("Until").fill("2024-06-03T13:30")
    await page.keyboard.press("Enter")
    await expect(page.locator(".panel")).to_contain_text("None in this interval", timeout=120_000)
