"""Writes small RIPE Atlas results."""

import json

START = 1_767_225_600  # 2026-01-01T00:00:00Z


def result(probe, path, *, at=0, target=None, **fields):
    """`path` has an address or `*` for each hop, and `at` is in seconds from START."""
    hops = path.split()
    return {
        "type": "traceroute",
        "msm_id": 1,
        "prb_id": probe,
        "timestamp": START + at,
        "dst_addr": target or hops[-1],
        "result": [
            {"hop": ttl, "result": [{"x": "*"} if hop == "*" else {"from": hop, "rtt": 1.5 * ttl}]}
            for ttl, hop in enumerate(hops, 1)
        ],
        **fields,
    }


def lines(*results):
    return "".join(json.dumps(item) + "\n" for item in results)
