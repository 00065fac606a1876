import re

from playwright.async_api import expect

from tests.support.atlas import lines, result

SLOW = {"timeout": 120_000}


async def test_selection_is_shared_and_leads_to_the_radial_view(page, demo):
    await page.goto(f"{demo.url}/#events")
    await page.wait_for_selector('main[aria-busy="false"] .node')
    query = "{ eventSimilarity(source: {stored: {}}) { nodes { id component } } }"
    nodes = (await demo.graphql(query))["eventSimilarity"]["nodes"]
    largest = [node["id"] for node in nodes if node["component"] == 0]

    await page.locator(f'.node[data-event="{largest[0]}"]').click()
    await expect(page.locator(".marker.selected")).to_have_attribute("data-event", largest[0])
    await expect(page.locator(".leaders path")).to_have_count(1, **SLOW)
    link = page.get_by_role("link", name="Paths to").first
    await expect(link).to_have_attribute("href", re.compile(r"#paths\?."))

    await page.get_by_role("button", name="Select component").click()
    await expect(page.locator(".node.selected")).to_have_count(len(largest))
    await page.get_by_role("button", name="Keep only").click()
    await expect(page.locator(".node")).to_have_count(len(largest), **SLOW)
    await page.get_by_label("Threshold").fill("1")
    await expect(page.locator(".graph > p")).to_contain_text("0 edges", **SLOW)


async def test_new_events_arrive_and_an_analysis_reopens(page, api):
    def rounds(hop, turns):
        path = f"1.0.0.1 {hop} 9.0.0.9"
        return lines(*(result(p, path, at=900 * t + p) for p in range(1, 9) for t in turns))

    await api.upload("traceroutes", rounds("2.0.0.1", range(6)))
    await page.goto(f"{api.url}/#events")
    await expect(page.locator(".graph h2")).to_contain_text("0 events", **SLOW)
    await api.upload("traceroutes", rounds("3.0.0.1", range(6, 12)))
    await page.locator(".node").click()

    await page.get_by_text("Saved analyses").click()
    await page.get_by_label("Note").fill("Ask the upstream.")
    await page.get_by_role("button", name="Save", exact=True).click()
    await page.wait_for_url(re.compile("analysis="))
    await page.reload()
    await expect(page.locator(".node.selected")).to_have_count(1, **SLOW)
    await expect(page.get_by_label("Note")).to_have_value("Ask the upstream.")


async def test_the_address_holds_the_state_and_back_is_undo(page, demo):
    async def matching(conditions):
        query = "query ($f: EventFilter) { events(filter: $f) { nodes { id causes { address } } } }"
        return (await demo.graphql(query, f=conditions))["events"]["nodes"]

    nodes = page.locator(".node")
    everything, night = await matching({}), {"timeOfDay": {"start": "00:00", "end": "08:00"}}
    cause = (await matching(night))[0]["causes"][0]["address"]
    fewer, fewest = await matching(night), await matching(night | {"causeAddresses": [cause]})
    assert len(everything) > len(fewer) > len(fewest) > 0

    await page.goto(f"{demo.url}/#events")
    await expect(nodes).to_have_count(len(everything), **SLOW)
    await page.get_by_label("From time of day").fill("00:00")
    await page.get_by_label("To time of day").fill("08:00")
    await expect(nodes).to_have_count(len(fewer), **SLOW)
    await page.get_by_label("Targets").fill("0.4")
    await page.locator(f'.entry[data-event="{fewest[0]["id"]}"]').click()
    await page.get_by_role("button", name=cause, exact=True).click()
    await expect(nodes).to_have_count(len(fewest), **SLOW)

    await page.reload()
    await expect(nodes).to_have_count(len(fewest), **SLOW)
    await expect(page.get_by_label("Cause address")).to_have_value(cause)
    await expect(page.get_by_label("Targets")).to_have_value("0.4")
    await expect(page.locator(".node.selected")).to_have_count(1)
    await page.go_back()
    await expect(nodes).to_have_count(len(fewer), **SLOW)
    await page.go_back()
    await expect(page.locator(".entry.selected")).to_have_count(0, **SLOW)
    await expect(page.get_by_label("To time of day")).to_have_value("08:00")


async def test_crowded_events_are_counted_and_selected_together(page, demo):
    await page.goto(f"{demo.url}/#events?since=2024-01-01T00:00:00Z&until=2025-01-01T00:00:00Z")
    total = (await demo.graphql("{ events { totalCount } }"))["events"]["totalCount"]
    await expect(page.locator(".crowd")).to_have_text(str(total), **SLOW)
    await page.locator(".crowd").click()
    await expect(page.locator(".node.selected")).to_have_count(total, **SLOW)


async def test_events_are_coloured_explained_and_filtered_by_effect_and_signal(page, demo):
    query = "{ events { nodes { id effect signals explanation } } }"
    events = (await demo.graphql(query))["events"]["nodes"]
    worse = [event for event in events if event["effect"] == "WORSE"]
    lost = [event for event in worse if "REACHABILITY" in event["signals"]]
    assert len(events) > len(worse) > len(lost) > 0

    await page.goto(f"{demo.url}/#events?event={lost[0]['id']}")
    await expect(page.locator(".explanation")).to_have_text(lost[0]["explanation"], **SLOW)
    await expect(page.locator(".node")).to_have_count(len(events), **SLOW)
    assert await page.locator(".node:not(.is-better, .is-neutral)").count() == len(worse)
    await page.get_by_label("Effect").select_option("WORSE")
    await expect(page.locator(".node")).to_have_count(len(worse), **SLOW)
    await page.locator(".tags").get_by_text("Reachability").click()
    await expect(page.locator(".node")).to_have_count(len(lost), **SLOW)
    await expect(page.get_by_label("Signal")).to_have_value("REACHABILITY")
