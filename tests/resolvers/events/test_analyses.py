SAVED = {
    "title": "Nightly flaps",
    "note": "Always the same link.",
    "filter": {
        "since": "2026-01-01T00:00:00Z",
        "kinds": ["DOWN"],
        "causeAsns": [4200000000],
        "timeOfDay": {"start": "22:00", "end": "06:00", "timeZone": "UTC"},
    },
    "weights": {"probes": 0, "causes": 0.5, "targets": 0, "asns": 0.25, "time": 1},
    "period": "DAY",
    "threshold": 0.9,
    "selected": ["4", "7"],
}


async def test_an_analysis_is_saved_reopened_replaced_and_deleted(api):
    created = await api.post("/api/v1/analyses", json=SAVED)
    assert created.status_code == 201
    url = f"/api/v1/analyses/{created.json()['id']}"
    reopened = (await api.get(url)).json()
    assert {key: reopened[key] for key in SAVED} == SAVED
    await api.graphql(
        "query ($f: EventFilter) { events(filter: $f) { totalCount } }", f=reopened["filter"]
    )

    replaced = (await api.put(url, json={"title": "Solved"})).json()
    assert (replaced["title"], replaced["filter"], replaced["selected"]) == ("Solved", {}, [])
    assert (await api.delete(url)).status_code == 204
    for response in (await api.get(url), await api.put(url, json=SAVED), await api.delete(url)):
        assert response.status_code == 404


async def test_analyses_are_paged_newest_first(api):
    for title in "abc":
        await api.post("/api/v1/analyses", json={"title": title})
    first = (await api.get("/api/v1/analyses?first=2")).json()
    rest = (
        await api.get("/api/v1/analyses", params={"after": first["pageInfo"]["endCursor"]})
    ).json()
    assert [analysis["title"] for analysis in first["nodes"] + rest["nodes"]] == ["c", "b", "a"]


async def test_what_could_not_be_reopened_is_not_saved(api):
    for body, argument in [
        ({"threshold": 2}, "input.threshold"),
        ({"filter": {"minImpact": -1}}, "input.filter.minImpact"),
        ({"title": "x" * 201}, "input.title"),
    ]:
        response = await api.post("/api/v1/analyses", json=body)
        assert response.status_code == 422
        assert response.json()["detail"].startswith(argument)
    assert (await api.get("/api/v1/analyses")).json()["totalCount"] == 0
