from playwright.async_api import expect

from tests.support.receiver import USUAL, Fault, feed


async def test_it_says_how_to_get_data_in_and_then_shows_the_present(api, page):
    expect.set_options(timeout=120_000)
    await page.goto(api.url)
    await expect(page.locator("pre").first).to_contain_text(f"curl -O {api.url}/agent.py")

    www, dns = Fault(dst_name="www.example.net"), Fault(target="192.0.2.53")
    runs = www.rounds(range(20), USUAL, [1, 2]) + www.rounds(range(20, 30), USUAL, [1, 2], lost=5)
    runs += dns.rounds(range(30), "203.0.113.1 203.0.113.53", [1, 2])
    await feed(api, runs + dns.rounds(range(20), "203.0.113.1 203.0.113.53", [3]))
    await expect(page.locator("h1")).to_have_text("3 of 5 paths are unwell")
    cards = page.get_by_label("Targets").locator("header")
    await expect(cards).to_have_text(["www.example.netdown", "192.0.2.53well"])
    await expect(page.get_by_role("link", name="3: silent", exact=True)).to_be_visible()
    assert "M" in await page.locator(".misses").first.get_attribute("d")

    await page.get_by_label("Open alarms").get_by_text("Paths →").click()
    await page.wait_for_selector('main.view-paths[aria-busy="false"]')
    assert await page.locator("#notice").text_content() == ""
    await expect(page.locator("main")).to_contain_text("lost www.example.net")
