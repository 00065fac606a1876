from tests.support.atlas import START, lines, result


async def test_a_name_is_followed_through_its_addresses_in_each_family(api):
    name = {"dst_name": "www.example.net"}
    await api.upload(
        "traceroutes",
        lines(
            result(1, "192.0.2.1", at=0, **name),
            result(1, "198.51.100.1 192.0.2.2", at=60, **name),
            result(1, "198.51.100.1", at=120, target="192.0.2.1", **name),
            result(1, "2001:db8::1", at=90, **name),
            result(2, "192.0.2.1", at=150, **name),
        ),
    )
    paths = [{"probe": "1", "target": "WWW.example.net"}, {"probe": "3", "target": "192.0.2.1"}]
    response = await api.post("/api/v1/path-trends", json={"paths": paths, "last": 2})
    path = {"probe": "1", "target": "www.example.net"}
    assert response.json() == [
        path
        | {
            "family": 4,
            "times": [START + 60, START + 120],
            "rtts": [3, 1.5],
            "reached": [True, False],
        },
        path | {"family": 6, "times": [START + 90], "rtts": [1.5], "reached": [True]},
    ]
    assert (await api.post("/api/v1/path-trends", json={"paths": [], "last": 0})).status_code == 422
