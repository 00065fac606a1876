import re

from playwright.async_api import expect

SLOW = {"timeout": 120_000}
READY = 'main[aria-busy="false"] .node'


async def test_an_as_expands_and_collapses_on_double_click(page, demo):
    await page.goto(f"{demo.url}/#paths?since=2024-06-03T00:00:00Z&until=2024-06-03T01:00:00Z")
    await page.wait_for_selector(READY)
    await expect(page.locator(".routes path")).to_have_count(200)
    cluster = page.locator(".node.cluster.hosts").first
    name = await cluster.get_attribute("data-id")
    await cluster.hover()
    await expect(page.locator("#tooltip")).to_contain_text(name)
    assert 0 < await page.locator(".routes .lit").count() < 200

    await cluster.dblclick()
    await expect(page.locator(f'.clusters [data-id="{name}"]')).to_be_visible(**SLOW)
    assert f"expanded={name}" in page.url
    await page.locator(".node.probe").first.click()
    await expect(page.locator(".captions")).to_contain_text("ms", **SLOW)
    await page.get_by_label("Later").click()
    await expect(page).to_have_url(re.compile("since=2024-06-03T00%3A30"), **SLOW)
    await page.locator(f'.clusters [data-id="{name}"]').dispatch_event("dblclick")
    await expect(page.locator(f'.node[data-id="{name}"]')).to_be_visible(**SLOW)


async def test_choosing_an_event_moves_the_routes_and_playing_moves_the_time(page, demo):
    await page.goto(f"{demo.url}/#paths")
    await page.wait_for_selector(READY)
    await expect(page.locator(".heading")).to_contain_text("200 / 200")
    await page.locator(".event.down", has_text="lost").first.click()
    await page.get_by_role("slider", name="Time").click(position={"x": 1, "y": 30})
    await expect(page.locator(".heading")).to_contain_text("00:0", **SLOW)
    await expect(page.locator(".routes .morphing")).to_have_count(0, **SLOW)
    drawn = page.locator('.routes path:not([d=""])')
    before = await drawn.count()
    assert before < 200

    await page.get_by_label("Play").click()
    await expect(drawn).to_have_count(200, **SLOW)
    await page.get_by_label("Pause").click()
    await expect(page.get_by_label("Play")).to_be_visible()


async def test_an_unknown_target_is_explained(page, demo):
    await page.goto(f"{demo.url}/#paths?target=192.0.2.99")
    await expect(page.locator("#notice")).to_contain_text("no traceroute to", **SLOW)
    await expect(page.get_by_label("Target", exact=True)).to_be_visible()
