from playwright.async_api import expect

SLOW = {"timeout": 120_000}


async def test_the_delta_slider_untangles_the_backbone(demo, page):
    await page.goto(f"{demo.url}/#anchored?graph=backbone&delta=0")
    await expect(page.locator(".gain")).to_contain_text("none removed", **SLOW)
    await page.get_by_label("Show why").check()
    await expect(page.locator(".vertex.fault").first).to_be_attached()
    await page.get_by_label("Delta").fill("0.6")
    await expect(page.locator(".verdict")).to_have_text("Planar", **SLOW)
    await expect(page.locator(".gain")).to_contain_text("crossings to none")
    await expect(page.locator(".vertex.moved").first).to_be_attached()


async def test_zooming_and_dragging_change_the_area_of_interest(demo, page):
    await page.goto(f"{demo.url}/#retina?graph=backbone")
    await expect(page.locator(".node.in-sight")).to_have_count(62, **SLOW)
    await page.mouse.move(700, 650)
    await page.mouse.wheel(0, -800)
    await expect(page.locator(".node.linked").first).to_be_attached(**SLOW)
    longitude = "Number(new URLSearchParams(location.hash).get('longitude'))"
    before = await page.evaluate(longitude)
    await page.mouse.down()
    await page.mouse.move(500, 650, steps=2)
    await page.mouse.up()
    await page.wait_for_function(f"() => {longitude} > {before + 1}")


async def test_a_measured_graph_opens_on_its_busiest_part_with_names(demo, page):
    await page.goto(f"{demo.url}/#retina?graph=measured:AS&max-nodes=20")
    await expect(page.locator(".footer")).to_contain_text("not shown", **SLOW)
    assert 19 <= await page.locator(".node").count() <= 20
    assert await page.locator(".node text:visible", has_text="Transit").count() > 0
