import re

from playwright.async_api import expect

from tests.support.receiver import Fault, feed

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
    await expect(page.locator(".comparison")).to_contain_text("RTT change", **SLOW)
    await page.locator(".node.probe").last.click()
    await expect(page.locator(".comparison")).to_contain_text("Treated alike", **SLOW)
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


async def test_new_events_appear_beside_the_bgp_verdicts(page, api):
    fault = Fault()
    await api.upload("prefixes", "198.51.100.0/24 1\n203.0.113.0/24 2\n192.0.2.0/24 3\n")
    await api.upload("bgp-paths", "192.0.2.0/24 1 4 3\n")
    await feed(api, fault.failure())
    await page.goto(f"{api.url}/#paths")
    await expect(page.locator(".bgp.differs")).to_have_text(
        re.compile(r"After AS1: AS2, not AS4\s*8"), **SLOW
    )
    await expect(page.locator(".event")).to_have_count(1, **SLOW)
    await api.upload("traceroutes", fault.repair())
    await expect(page.locator(".event")).to_have_count(2, **SLOW)


async def test_an_unknown_target_is_explained(page, demo):
    await page.goto(f"{demo.url}/#paths?target=192.0.2.99")
    await expect(page.locator("#notice")).to_contain_text("no traceroute to", **SLOW)
    await expect(page.get_by_label("Target", exact=True)).to_be_visible()
