"""The examples in the docs run, and their links lead somewhere."""

import asyncio
import json
import re
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from graphql import parse, validate

from server.web.executable import build_schema
from tests.support.api import start_api
from tests.support.process import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def recipe(language, api):
    (text,) = blocks(ROOT / "docs" / "recipes.md", language)
    return text.replace("http://127.0.0.1:8000", api.url)


async def output_of(*command):
    process = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.PIPE)
    output, _ = await process.communicate()
    assert process.returncode == 0
    return output.decode()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text())
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "graphql")], ids=lambda p: p.name)
async def test_graphql_examples_are_valid_and_queries_run_on_the_demo(demo, page):
    for example in blocks(page, "graphql"):
        assert validate(build_schema().core, parse(example)) == [], example
        if re.match(r"(query\s*\w*\s*)?\{", example):
            await demo.graphql(example)


async def test_the_curl_recipe(demo):
    output = await output_of("sh", "-ec", recipe("sh", demo))
    targets, events, graphql = json.loads(f"[{output.replace('}{', '},{')}]")
    assert targets["nodes"][0]["probeCount"] > 10
    assert min(event["impact"] for event in events["nodes"]) >= 10
    assert len(graphql["data"]["events"]["nodes"]) == 3


async def test_the_python_recipe(demo):
    output = await output_of(sys.executable, "-c", recipe("python", demo))
    assert len(output.splitlines()) == (await demo.get("/api/v1/events")).json()["totalCount"] > 5


async def test_the_d3_recipe(demo, page, tmp_path):
    if not (modules := ROOT / "tests" / "node_modules").exists():
        pytest.skip("d3 is not installed: npm install --prefix tests")
    (tmp_path / "node_modules").symlink_to(modules)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as site:
        threading.Thread(target=site.serve_forever, args=[0.05]).start()
        origin = f"http://127.0.0.1:{site.server_port}"
        try:
            async with start_api(demo.runtime.database.url, cors_origins=origin) as api:
                (tmp_path / "index.html").write_text(recipe("html", api))
                await page.goto(origin)
                await page.wait_for_selector("circle")
                assert await page.locator("circle").count() > 100
        finally:
            site.shutdown()
