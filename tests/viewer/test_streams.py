from playwright.async_api import expect

SLOW = {"timeout": 120_000}


async def test_a_table_is_drawn_with_labels_and_values(page, demo):
    await page.goto(f"{demo.url}/#streams?source=table:traffic")
    await expect(page.locator(".layer")).to_have_count(16, **SLOW)
    await page.locator(".labels text", has_text="Video on demand").hover(force=True)
    await expect(page.locator("hopscope-streams #tooltip")).to_contain_text("Video on demand")
    await expect(page.locator("hopscope-streams #tooltip")).to_contain_text("Gbit/s")
    await page.get_by_label("Layers").select_option("7")
    await expect(page.locator(".layer")).to_have_count(8, **SLOW)


async def test_dragging_zooms_into_measurements(page, demo):
    await page.goto(f"{demo.url}/#streams?ordering=TWO_OPT")
    await page.wait_for_selector('main[aria-busy="false"] .layer')
    await page.mouse.move(400, 400)
    await page.mouse.down()
    await page.mouse.move(700, 400)
    await page.mouse.up()
    await expect(page.get_by_role("button", name="All time")).to_be_visible()
    await expect(page.locator(".tick", has_text="22:00")).to_have_count(0, **SLOW)


async def test_loss_stands_on_a_line_with_a_scale(page, demo):
    await page.goto(f"{demo.url}/#streams?ordering=TWO_OPT")
    await expect(page.get_by_label("Baseline")).to_have_value("WIGGLE_L1", **SLOW)
    await page.get_by_label("Show").select_option("LOSS_BY_PROBE_AS")
    await expect(page.get_by_label("Baseline")).to_have_value("ZERO")
    await expect(page.locator(".level").first).to_contain_text("%", **SLOW)
