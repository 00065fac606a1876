"""The custom elements on someone else's page."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from xml.etree import ElementTree

import pytest
from playwright.async_api import expect

from tests.support.api import start_api
from tests.support.process import ROOT
from tests.test_docs import blocks

SLOW = {"timeout": 120_000}
# Each element's attributes, a mark to click, and the kind of that click.
ELEMENTS = {
    "paths": ('target="192.0.2.10"', ".node.target circle", "node"),
    "streams": ('table="traffic"', ".labels text", "layer"),
    "anycast": ('service="example-dns" map="octopus" step="21600"', ".sites circle", "instance"),
    "columns": ('probe="1001"', ".node.source circle", "node"),
    "anchored": ('graph="pacific" delta="0"', ".vertex circle", "node"),
    "retina": ('graph="pacific"', ".node circle", "node"),
    "embedding": ('graph="pacific" from="Tokyo"', ".end circle", "node"),
    "event-map": ("", ".marker circle", "event"),
    "event-similarity": ("", ".node", "event"),
}
LISTEN = """<script>
  window.heard = [];
  addEventListener("hopscope-click", ({ target, detail }) => heard.push([target.id, detail.kind]));
</script>"""


@pytest.fixture
async def site(demo, page, tmp_path):
    """`await site(html)` opens that page on another origin than the server's."""
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)
    ) as http:
        threading.Thread(target=http.serve_forever, args=[0.05]).start()
        origin = f"http://127.0.0.1:{http.server_port}"
        try:
            async with start_api(demo.runtime.database.url, cors_origins=origin) as api:

                async def show(html):
                    (tmp_path / "index.html").write_text(
                        html.replace("http://127.0.0.1:8000", api.url)
                    )
                    await page.goto(origin)

                yield show
        finally:
            http.shutdown()


async def test_every_element_draws_tells_of_clicks_and_saves_in_both_themes(site, page):
    tags = [
        f'<hopscope-{name} id="{name}" {it[0]}></hopscope-{name}>' for name, it in ELEMENTS.items()
    ]
    script = '<script type="module" src="http://127.0.0.1:8000/elements.js"></script>'
    await page.emulate_media(reduced_motion="reduce")
    await site("".join([LISTEN, script, *tags]))
    for name, (_, mark, kind) in ELEMENTS.items():
        element = page.locator(f"#{name}")
        await expect(element).to_have_attribute("aria-busy", "false", **SLOW)
        await expect(element.get_by_role("alert")).to_be_hidden()
        await element.locator(mark).first.click(force=True)
        assert await page.evaluate("heard.at(-1)") == [name, kind]

        grounds = []
        for theme in ("light", "dark"):
            await element.evaluate("(it, theme) => it.setAttribute('theme', theme)", theme)
            text = await element.evaluate("async (it) => (await it.picture()).text()")
            assert not any(
                css in text for css in ("var(", "light-dark", "oklch", "oklab", "color(")
            ), name
            saved = ElementTree.fromstring(text)
            assert len(list(saved.iter())) > 6 and saved.find("{*}text").text, name
            grounds.append(saved.find("{*}rect").get("fill"))
        assert grounds == ["rgb(255, 255, 255)", "rgb(11, 16, 24)"]


async def test_an_element_follows_its_attributes_and_says_what_is_wrong(site, page):
    await site(
        '<script type="module" src="http://127.0.0.1:8000/elements.js"></script>'
        "<hopscope-retina></hopscope-retina>"
    )
    element = page.locator("hopscope-retina")
    await expect(element.get_by_role("alert")).to_contain_text('needs the attribute "graph"')
    for graph, nodes in (("pacific", 21), ("backbone", 62)):
        await element.evaluate("(it, graph) => it.setAttribute('graph', graph)", graph)
        await expect(element.locator(".node")).to_have_count(nodes, **SLOW)
    async with page.expect_download() as saved:
        await element.get_by_label("Save as PNG").click()
    assert (await (await saved.value).path()).read_bytes().startswith(b"\x89PNG")
    await element.evaluate("(it) => it.setAttribute('graph', 'none')")
    await expect(element.get_by_role("alert")).to_contain_text("there is no graph 'none'")


async def test_the_manuals_page(site, page):
    await site(blocks(ROOT / "docs" / "elements.md", "html")[0])
    await page.locator(".labels text").first.click(force=True)
    await expect(page.locator("#clicked")).to_contain_text("AS")
