import networkx as nx
from playwright.async_api import expect

from tests.support.atlas import lines, result


async def test_paths_are_drawn_followed_and_exported(api, page):
    await api.upload("prefixes", "11.0.0.0/8 11\n12.0.0.0/8 12\n")
    runs = [result(1, path) for path in ("11.0.0.1 12.0.0.1", "11.0.0.1 10.0.0.1 12.0.0.2")]
    await api.upload("traceroutes", lines(*runs))
    await api.upload("probes", "id,asn\n0,11\n")  # has no traceroutes, so it is not offered
    await page.goto(f"{api.url}/#columns")
    await page.wait_for_selector('main[aria-busy="false"]')
    assert await page.locator(".link").count() == 4
    assert set(await page.locator(".legend b").all_inner_texts()) == {"Unknown", "AS11", "AS12"}

    await page.locator(".node", has_text="12.0.0.1").locator("circle").hover()
    await expect(page.locator(".link.lit")).to_have_count(2)
    await expect(page.locator("hopscope-columns #tooltip")).to_contain_text("AS12")

    assert await page.locator(".node.dispersed").count() == 1
    await page.get_by_label("Disperse unknown hops").uncheck()
    await page.wait_for_selector(".node.dispersed", state="detached")

    async with page.expect_download() as saved:
        await page.get_by_role("button", name="GraphML").click()
    assert len(nx.read_graphml(await (await saved.value).path())) == 5


async def test_without_probes_the_page_says_what_to_import(api, page):
    await page.goto(f"{api.url}/#columns")
    assert "import traceroutes" in await page.locator(".empty").inner_text()
