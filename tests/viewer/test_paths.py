import re

from playwright.async_api import expect

from tests.support.receiver import Fault, feed

SLOW = {"timeout": 120_000}
READY = 'main[aria-busy="false"] .node'


async def test_an_as_expands_and_collapses_on_double_click(page, demo):
    window = "since=2024-06-03T00:00:00Z&until=2024-06-03T01:00:00Z"
    await page.goto(f"{demo.url}/#paths?{window}&nodes=all")
    await page.wait_for_selector(READY)
    await expect(page.locator(".routes path")).to_have_count(200)
    cluster = page.locator(".node.cluster.hosts").first
    name = await cluster.get_attribute("data-id")
    await cluster.hover()
    await expect(page.locator("hopscope-paths #tooltip")).to_contain_text(name)
    assert 0 < await page.locator(".routes .lit").count() < 200

    await cluster.dblclick()
    await expect(page.locator(f'.clusters [data-id="{name}"]')).to_be_visible(**SLOW)
    assert f"expanded={name}" in page.url
    await page.wait_for_selector(READY)
    await page.locator(".node.probe").first.click()
    await expect(page.locator(".captions")).to_contain_text("ms", **SLOW)
    await expect(page.locator(".comparison")).to_contain_text("RTT change", **SLOW)
    await page.locator(".node.probe").last.click()
    await expect(page.locator(".comparison")).to_contain_text("Treated alike", **SLOW)
    await page.get_by_label("Later").click()
    await expect(page).to_have_url(re.compile("since=2024-06-03T00%3A30"), **SLOW)
    await page.wait_for_selector(READY)
    await page.locator(f'.clusters [data-id="{name}"]').dispatch_event("dblclick")
    await expect(page.locator(f'.node[data-id="{name}"]')).to_be_visible(**SLOW)


async def test_the_overview_plays_opens_a_group_and_leads_to_an_event(page, demo):
    await page.goto(f"{demo.url}/#paths?nodes=25")
    await page.wait_for_selector(READY)
    assert await page.locator(".node").count() <= 25
    await page.get_by_role("slider", name="Time").click(position={"x": 1, "y": 30})
    heading = page.locator(".heading")
    await expect(heading).to_contain_text(" 00:0", **SLOW)
    await page.get_by_label("Play").click()
    await expect(heading).to_contain_text("/ 200", **SLOW)
    await page.get_by_label("Pause").click()

    group = page.locator(".node.group").first
    name = await group.get_attribute("data-id")
    await group.dblclick()
    await expect(page.locator(f'.node[data-id="{name}"]')).to_have_count(0, **SLOW)
    await page.wait_for_selector(READY)
    await page.locator(".entry.event", has_text="PATH").first.click()
    await page.get_by_role("link", name="Draw this event alone").click()
    await expect(page.locator(".key")).to_contain_text("the old way", **SLOW)
    await expect(page.locator(".node.suspect").first).to_be_visible()
    await expect(page.locator(".story")).to_be_visible(**SLOW)


async def test_too_many_probes_give_the_overview_and_probes_can_be_chosen(page, start):
    api = await start(max_radial_probes=2)
    await feed(api, Fault().failure())
    probes = [probe["id"] for probe in (await api.get("/api/v1/probes")).json()["nodes"]]
    for probe, values in zip(probes, ({"country": "NL"}, {"asn": 64500}), strict=False):
        (await api.patch(f"/api/v1/probes/{probe}", json=values)).raise_for_status()
    await page.goto(f"{api.url}/#paths?nodes=all")
    await expect(page.locator(".heading")).to_contain_text("this is the overview", **SLOW)
    await expect(page.locator("#notice")).to_be_hidden()
    for terms, place, text in (
        (f"netherlands, AS64500, {probes[2]}", ".heading", "/ 3"),
        ("Atlantis", ".empty", "No probe matches"),
    ):
        await page.get_by_label("Probes", exact=True).fill(terms)
        await page.keyboard.press("Enter")
        await expect(page.locator(place)).to_contain_text(text, **SLOW)

    await page.goto(f"{api.url}/#paths?since=2001-01-01T00:00:00Z&until=2001-01-02T00:00:00Z")
    await expect(page.locator(".empty")).to_contain_text("There is no traceroute", **SLOW)
    await page.get_by_role("button", name="Show the latest").click()
    await expect(page.locator(".empty")).to_be_hidden(**SLOW)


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
