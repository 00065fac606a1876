"""Queries whose answers have the attribute names of the engine's results, for its checker."""

import json
from types import SimpleNamespace

FLOW = "{ source target migrants net usual }"
BRIDGES = f"bridges {{ flow {FLOW} width points }}"
COUNTRY_FRAME = f"""{{ time scale minimum_area: minimumArea area_error: areaError {BRIDGES}
    countries {{ instance load outline label_x: labelX label_y: labelY }}
    crossings {{ flow {FLOW} x y }} }}"""
OCTOPUS_FRAME = f"""{{ time scale {BRIDGES} circles {{ instance load x y radius }}
    tentacles {{ source target width points }} }}"""
STEPS = f"""query ($s: AnycastSelection!) {{ anycastMigrations(selection: $s) {{
    usualPairs graphOrigin steps {{ time timeouts errors unrecognised flows {FLOW}
        loads {{ instance clients queries focusClients }} }} }} }}"""
MAPS = f"""query ($s: AnycastSelection!) {{
    countryMap(selection: $s) {{ usualPairs droppedPairs frames {COUNTRY_FRAME} }}
    octopusMap(selection: $s) {{ frames {OCTOPUS_FRAME} }} }}"""
CONFIGURE = """mutation ($input: AnycastServiceChanges!) {
    configureAnycastService(name: "dns", input: $input) { name } }"""

START = 1_700_002_800
"""2023-11-14 23:00 UTC."""


def objects(data):
    return json.loads(json.dumps(data), object_hook=lambda fields: SimpleNamespace(**fields))


async def migrations(api, **selection):
    return objects(await api.graphql(STEPS, s={"service": "dns", **selection})).anycastMigrations


async def observe(api, *rows):
    """Import rows of seconds after START, client, instance and perhaps queries and AS."""
    lines = [",".join(map(str, (START + time, *rest))) for time, *rest in rows]
    table = "\n".join(["time,client,instance,queries,asn", *lines])
    return await api.upload("anycast", table, service="dns")
