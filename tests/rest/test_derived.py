import pytest

from tests.support.atlas import lines, result


async def test_an_unchanged_answer_is_not_sent_again(api):
    await api.upload("traceroutes", lines(*(result(n, "192.0.2.1") for n in range(1, 40))))
    first = await api.get("/api/v1/probes")
    assert first.headers["content-encoding"] == "gzip"
    known = {"If-None-Match": first.headers["etag"]}
    assert (await api.get("/api/v1/probes", headers=known)).status_code == 304
    await api.patch("/api/v1/probes/1", json={"country": "IS"})
    assert (await api.get("/api/v1/probes", headers=known)).status_code == 200


async def test_traceroutes_can_be_paged_from_the_newest(api):
    times = (0, 0, 0, 5, 9, 40 * 86_400)
    await api.upload(
        "traceroutes", lines(*(result(n, "192.0.2.1", at=t) for n, t in enumerate(times)))
    )

    async def probes(**query):
        found, query = [], query | {"first": 2}
        while True:
            page = (await api.get("/api/v1/traceroutes", params=query)).json()
            found += [run["probe"]["id"] for run in page["nodes"]]
            if not page["pageInfo"]["hasNextPage"]:
                return found
            query["after"] = page["pageInfo"]["endCursor"]

    assert await probes(newestFirst=True) == (await probes())[::-1]
    assert await probes(newestFirst=True, until="2026-01-01T00:00:09Z") == (await probes())[3::-1]


async def test_a_layout_is_the_same_over_both_apis(api):
    await api.upload("traceroutes", lines(*(result(n, "198.51.100.1 192.0.2.1") for n in (1, 2))))
    body = {"target": "192.0.2.1", "with": {"routes": {"at": "2026-01-02T00:00:00Z"}}}
    rest = (await api.post("/api/v1/layouts/radial", json=body)).json()
    graphql = await api.graphql(
        """{ radialLayout(target: "192.0.2.1") {
               bounds { x y width height } routes(at: "2026-01-02T00:00:00Z") { points } } }"""
    )
    assert rest["bounds"] == graphql["radialLayout"]["bounds"]
    assert len(rest["routes"]) == 2
    assert [{"points": r["points"]} for r in rest["routes"]] == graphql["radialLayout"]["routes"]


@pytest.mark.parametrize(
    ("request_line", "body", "status", "named"),
    [
        ("GET /probes?first=many", None, 422, "first"),
        ("GET /probes?first=-1", None, 422, "first"),
        ("GET /probes?first=1001", None, 413, "HOPSCOPE_MAX_PAGE_SIZE"),
        ("GET /probes?after=abc", None, 422, "after"),
        ("GET /probes?id=1", None, 422, "ids"),
        ("GET /probes?fields=nodes.colour", None, 422, "colour"),
        ("GET /traceroutes?since=yesterday", None, 422, "since"),
        ("GET /nothing", None, 404, "/docs"),
        ("PUT /targets", None, 405, "Method"),
        ("POST /probes", b"[1]", 422, "body"),
        ("POST /probes", b"{}", 422, "id"),
        ("POST /layouts/radial", b"{}", 422, "target"),
        ("POST /layouts/radial", b'{"target": "x", "colour": 1}', 422, "colour"),
        ("POST /layouts/radial", b'{"target": "x", "with": {"routes": 1}}', 422, "routes"),
        ("POST /layouts/radial?format=svg", b'{"target": "x"}', 422, "takes fields"),
        ("POST /layouts/radial?target=x", b"{}", 422, "in the JSON body"),
        ("POST /layouts/radial", b'{"fields": "x"}', 422, "as a query parameter"),
        ("POST /imports/pictures", b"", 404, "traceroutes"),
        ("POST /imports/traceroutes?colour=1", b"", 422, "colour"),
    ],
)
async def test_errors_are_problems_that_name_their_cause(demo, request_line, body, status, named):
    method, path = request_line.split()
    response = await demo.request(method, f"/api/v1{path}", content=body)
    assert response.headers["content-type"] == "application/problem+json"
    assert (response.status_code, response.json()["status"]) == (status, status)
    assert named in response.json()["detail"]
