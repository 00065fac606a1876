"""Writes a small backup of the present schema, with the answers that it must always give."""

import asyncio
import json
import tempfile
from pathlib import Path

from server.services.core.backup import back_up
from server.store.schema import revisions
from tests.store.releases import FOLDER, fill
from tests.support.api import start_api
from tests.support.postgres import start_postgres
from tests.support.receiver import listening

ROUTES = """
    probes targets traceroutes?first=5 events alarms receivers deliveries prefixes prefix-tables
    lookup?addresses=198.51.100.1,203.0.113.1,203.0.113.8,192.0.2.1 bgp-paths?address=192.0.2.1
    address-groups analyses series graphs anycast/services anycast/unusual-flows
    atlas/follows?fields=measurement column-files mutes
"""


async def write(folder):
    name = revisions()[-1]
    async with (
        start_postgres(folder) as postgres,
        postgres.database() as url,
        start_api(url, receiver_allow_list="127.0.0.1") as api,
        listening() as receiver,
    ):
        token = await fill(api, receiver)
        answers = {
            route: (await api.get(f"/api/v1/{route}")).raise_for_status().json()
            for route in ROUTES.split()
        }
        manifest = await back_up(api.runtime.settings, FOLDER / f"{name}.backup")
    print("empty tables:", [table for table, rows in manifest.rows.items() if not rows])
    (FOLDER / f"{name}.json").write_text(json.dumps({"token": token, "answers": answers}) + "\n")


with tempfile.TemporaryDirectory() as scratch:
    asyncio.run(write(Path(scratch)))
