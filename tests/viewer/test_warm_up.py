async def test_a_view_says_when_it_waits_for_its_kernels(api, page):
    api.runtime.warming_up[:] = ["retina", "radial"]
    await page.goto(f"{api.url}/#paths")
    assert "compiling" in await page.locator("#warm-up").inner_text()
    api.runtime.warming_up.remove("radial")
    await page.wait_for_selector("#warm-up", state="detached")
