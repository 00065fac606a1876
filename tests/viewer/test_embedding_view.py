ON_SCREEN = """([x, y]) => {
  const matrix = document.querySelector(".stage").shadowRoot.querySelector("svg").getScreenCTM();
  const point = new DOMPoint(x, y).matrixTransform(matrix);
  return [point.x, point.y];
}"""


async def test_clicking_two_nodes_shows_the_route(api, page):
    await api.upload("graphs", "a b\nb c\nc d\nb e\n", name="fork")
    query = '{ embedding(graph: {stored: "fork"}, algorithm: GUARANTEED) { nodeIds points } }'
    drawing = (await api.graphql(query))["embedding"]
    places = dict(zip(drawing["nodeIds"], drawing["points"], strict=True))
    await page.goto(f"{api.url}/#embedding")
    await page.wait_for_selector('main[aria-busy="false"]')
    assert await page.locator(".headline").inner_text() == "100% of 25 packets delivered"

    for node in "ad":
        await page.mouse.click(*await page.evaluate(ON_SCREEN, places[node]))
    await page.wait_for_selector(".way ol")
    assert await page.locator(".way li").all_inner_texts() == ["a", "b", "c", "d"]
    assert await page.locator(".hop").count() == 3
    assert "source=a&target=d" in page.url
