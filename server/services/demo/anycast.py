"""A day of an anycast service with 18 sites, one of which is withdrawn for two hours."""

from io import BytesIO

import numpy as np

from server.engine.simulator import Scenario
from server.services.core.runtime import Runtime
from server.services.imports import run_import

SERVICE = "example-dns"
WITHDRAWN = "ams"
FOCUS_ASN = 64600

_CLIENTS = {
    "ams": 420, "lhr": 330, "fra": 370, "cdg": 150, "mad": 60, "mil": 85, "arn": 95, "waw": 55,
    "iad": 340, "ord": 160, "sjc": 230, "mia": 100, "gru": 110, "jnb": 30, "dxb": 45, "sin": 170,
    "nrt": 190, "syd": 60,
}  # fmt: skip
_NEIGHBOURS = {
    "ams": "lhr fra cdg arn iad", "lhr": "fra cdg iad jnb", "fra": "cdg iad mil arn waw dxb",
    "cdg": "iad mad mil", "arn": "waw", "iad": "ord mia", "ord": "sjc", "mia": "gru",
    "sjc": "nrt", "sin": "nrt syd dxb",
}  # fmt: skip
_REFUGES = {"fra": 0.38, "lhr": 0.27, "sin": 0.2, "mia": 0.15}
"""Where the withdrawn site's clients go. Some providers send them to another continent."""
_STEPS, _STEP = 288, 300
_OUTAGE = range(168, 192)


async def load(runtime: Runtime) -> None:
    table = _table(int(Scenario().start))
    await run_import(runtime, "anycast", BytesIO(table.encode()), {"service": SERVICE})


def _table(start: int) -> str:
    rng, sites = np.random.default_rng(0), list(_CLIENTS)
    homes = np.repeat(np.arange(len(sites)), list(_CLIENTS.values()))
    pairs = [(a, b) for a, others in _NEIGHBOURS.items() for b in others.split()]
    near = [
        [sites.index(b if a == site else a) for a, b in pairs if site in (a, b)] for site in sites
    ]
    seconds = np.array([rng.choice(near[home]) for home in homes])
    refuges = rng.choice(
        [sites.index(it) for it in _REFUGES], len(homes), p=list(_REFUGES.values())
    )
    busiest = np.searchsorted(homes, np.arange(len(sites)))
    restless = rng.random(len(homes)) < 0.2
    restless[busiest] = False
    in_focus = rng.random(len(homes)) < np.where(homes < 4, 0.3 / (1 + homes), 0.0)
    asns = np.where(in_focus, FOCUS_ASN, FOCUS_ASN + 1 + 3 * homes + rng.integers(0, 3, len(homes)))
    rates = rng.lognormal(4, 0.8, len(homes))

    lines, away = ["time,client,instance,queries,asn"], np.zeros(len(homes), np.bool_)
    before, withdrawn = np.full(len(homes), -1), sites.index(WITHDRAWN)
    for step in range(_STEPS):
        # Displaced clients stay put for a while, so that only the withdrawal itself is unusual.
        calm = (homes == withdrawn) & (_OUTAGE.start - 3 <= step < _OUTAGE.stop + 3)
        away ^= restless & ~calm & (rng.random(len(homes)) < np.where(away, 0.12, 0.04))
        now = np.where(away, seconds, homes)
        if step in _OUTAGE:
            now = np.where(now != withdrawn, now, np.where(homes == withdrawn, refuges, homes))
        # To keep the table small, most clients that stay ask only every four hours.
        due = (now != before) | (np.arange(len(homes)) % 48 == step % 48)
        due[busiest], rates[busiest] = True, 100 * np.bincount(homes)
        logged = np.flatnonzero(due)
        daytime = 1 + 0.4 * np.sin(2 * np.pi * (step / _STEPS + homes[logged] / len(sites) / 2))
        times = start + step * _STEP + rng.integers(0, _STEP, len(logged))
        lines += [
            f"{time},2001:db8:{client:x}::53,{sites[now[client]]},{queries:.0f},{asns[client]}"
            for time, client, queries in zip(times, logged, rates[logged] * daytime, strict=True)
        ]
        before = now
    return "\n".join(lines)
