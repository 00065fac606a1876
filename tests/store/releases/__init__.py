"""A small backup of each released schema, with a row in every table that outlasts a request."""

import json
from pathlib import Path

from server.services.core.access import Scope, create_token
from tests.support.api import eventually
from tests.support.receiver import Fault, feed

FOLDER = Path(__file__).parent

FILES = [
    ("prefixes", "198.51.100.0\t24\t64496\n203.0.113.0\t24\t64497_64498\n", {}),
    ("as-names", "asn,name\n64496,Example Access\n64497,Example Transit\n", {}),
    ("ixps", json.dumps({
        "ix": {"data": [{"id": 1, "name": "Example IX"}]},
        "ixlan": {"data": [{"id": 1, "ix_id": 1}]},
        "ixpfx": {"data": [{"id": 1, "ixlan_id": 1, "prefix": "203.0.113.8/32"}]},
    }), {}),
    ("locations", "address,latitude,longitude,site\n203.0.113.1,52.4,4.9,ams\n", {}),
    ("probes", "id,country,latitude,longitude\n1,NL,52.4,4.9\n", {}),
    ("bgp-paths", "TABLE_DUMP2|1|B|192.0.2.9|64496|192.0.2.0/24|64496 64497 64499|IGP\n", {}),
    ("series", "time,a,b\n2026-01-01,1,2\n2026-01-02,3,\n", {"name": "table"}),
    ("column-paths", "me r1 web\nme r1 mail\n", {"name": "monday"}),
    ("column-nodes", "id,name,column\nme,Laptop,1\n", {"name": "site"}),
    ("graphs", "a b\nb c\nc a\n", {"name": "triangle"}),
    ("anycast", "time,client,instance\n2026-01-01T00:01Z,a,ams\n2026-01-01T00:06Z,a,gru\n"
                "2026-01-01T00:11Z,a,gru\n", {"service": "dns"}),
]  # fmt: skip
REQUESTS = [
    ("POST", "prefixes", {"prefix": "192.0.2.0/24", "origins": [64499]}),
    ("PUT", "address-groups/r1", {"kind": "ALIAS", "addresses": ["203.0.113.70", "203.0.113.71"]}),
    ("POST", "analyses", {"title": "A fibre cut", "filter": {"minImpact": 5}, "selected": ["1"]}),
    ("PATCH", "anycast/services/dns", {"usualPairs": []}),
    ("POST", "mutes", {"until": "2099-01-01T00:00:00Z", "rule": {"probes": ["none"]}}),
    ("POST", "atlas/follows", {"measurement": 1}),  # a test server asks only itself
]


async def fill(api, receiver):
    """Store something of every kind, and give a token that can read it."""
    for kind, content, options in FILES:
        await api.upload(kind, content, **options)
    for method, route, body in REQUESTS:
        (await api.request(method, f"/api/v1/{route}", json=body)).raise_for_status()
    await receiver.register(api, "/pager", rules=[{"minImpact": 5}])
    fault = Fault()
    await feed(api, fault.failure() + fault.repair())
    await api.post("/api/v1/alarms/1/comments", json={"comment": "spliced"})

    async def delivered():
        return (await api.get("/api/v1/deliveries?state=DELIVERED")).json()["totalCount"] == 3

    await eventually(delivered)
    _, token = await create_token(api.runtime, "a fixture's token", [Scope.ADMIN])
    api.headers["Authorization"] = f"Bearer {token}"
    return token
