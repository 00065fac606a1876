import numpy as np
import pytest

from server.engine.anycast.migrations import (
    TIMED_OUT,
    Clock,
    Requests,
    count_steps,
    learn_pairs,
    with_asns,
)
from server.records.anycast import SECOND
from tests.engine.anycast.checker import assert_steps_match

SITES = ["a", "b", "c", "d"]


def columns(rows, focus=()):
    times, clients, sites, queries = np.array(rows).T
    return Requests(times, clients, sites, queries.astype(float), np.isin(clients, focus), clients)


@pytest.mark.parametrize("seed", range(25))
def test_counts_equal_a_plain_replay(seed):
    rng = np.random.default_rng(seed)
    rows = rng.integers((0, 0, 0, 1), (120, 12, 4, 9), (150, 4)).tolist()
    clock, expiry = (
        Clock(int(rng.integers(40)), int(rng.integers(1, 15)), 9),
        rng.choice([3, 20, 999]),
    )

    parts = [columns(rows[:70]), columns(rows[70:])]
    steps, moves = count_steps(parts, clock, expiry, SITES, {(0, 1)})

    requests = [(time, client, SITES[site], queries) for time, client, site, queries in rows]
    times = [clock.since + k * clock.step for k in range(1, 10)]
    assert_steps_match(steps, requests, times, clock.step, expiry)
    for flow in (flow for step in steps for flow in step.flows):
        assert flow.usual == ({flow.source, flow.target} == {"a", "b"})

    # An AS's part of each flow is what its clients alone would give.
    described = with_asns(steps, moves, 1 + moves.rows % 3, focus=2)
    for asn in (1, 2, 3):
        own = columns([row for row in rows if 1 + row[1] % 3 == asn])
        for step, alone in zip(
            described, count_steps([own], clock, expiry, SITES, set())[0], strict=True
        ):
            parts = {
                (flow.source, flow.target): part.migrants
                for flow in step.flows
                for part in flow.by_asn
                if part.asn == asn
            }
            assert parts == {(flow.source, flow.target): flow.migrants for flow in alone.flows}
            if asn == 2:
                assert sum(flow.focus_migrants for flow in step.flows) == sum(parts.values())


def test_a_timeout_is_counted_but_moves_nobody():
    part = columns([(1, 7, 0, 1), (2, 8, 0, 5), (12, 7, TIMED_OUT, 1)], focus=[7])
    (first, second), _ = count_steps([part], Clock(0, 10, 2), 99, ["a"], set(), focused=True)

    assert (first.timeouts, first.loads[0].focus_queries, first.loads[0].queries) == (0, 1, 6)
    assert (second.timeouts, second.loads[0].clients, second.loads[0].focus_share) == (1, 2, 0.5)


def test_recurring_moves_are_usual_and_a_withdrawal_is_not():
    hour = 3600 * SECOND
    wanderer = [(k * 4 * hour, 0, k % 2, 1) for k in range(6)]
    displaced = [
        (start * hour + client * 30 * SECOND, client, site, 1)
        for client in range(1, 100)
        for start, site in ((0, 2), (8, 3), (12, 2))
    ]
    assert learn_pairs([columns(wanderer + displaced)], 24 * hour) == [(0, 1)]
    assert learn_pairs([columns(wanderer)], hour) == []
