from collections import defaultdict
from dataclasses import replace

import pytest

from server.addresses import is_local
from server.engine.simulator import Scenario, World

SMALL = Scenario(probes=40, targets=2, rounds=24, link_failures=2, min_pairs=5)
CLEAN = replace(SMALL, balancers=0, silent=0, loss=0, convergence=0)


def test_a_seed_fixes_every_reply():
    runs = list(World(SMALL).traceroutes())
    assert runs == list(World(SMALL).traceroutes())
    assert runs != list(World(replace(SMALL, seed=1)).traceroutes())
    assert len(runs) == 40 * 2 * 24
    assert all(len(run.rtts) == 4 * len(run.path.split()) for run in runs)


def test_a_range_is_part_of_the_whole():
    since, until = SMALL.start + 4000, SMALL.start + 9000
    whole = [run for run in World(SMALL).traceroutes() if since <= run.time < until]
    assert list(World(SMALL).traceroutes(since, until)) == whole


@pytest.mark.parametrize("seed", range(4))
def test_without_noise_paths_change_exactly_as_the_truth_says(seed):
    world = World(replace(CLEAN, seed=seed, target_outages=1, router_failures=1, rounds=48))
    latest, seen = {}, defaultdict(set)
    for run in world.traceroutes():
        pair = run.probe, run.target
        before = latest.get(pair, run)
        if before.path != run.path:
            [cause] = [it for it in world.incidents if before.time < it.time <= run.time]
            seen[cause.time].add(pair)
        latest[pair] = run
    assert seen == {it.time: it.pairs for it in world.incidents}
    assert [it.down for it in world.incidents] == [True, False] * 4


def test_routes_are_valley_free():
    world = World(CLEAN)
    owners = {
        address: system
        for system in world.network.systems
        for router in system.routers
        for address in router.aliases
    }
    for run in world.traceroutes():
        systems = list(dict.fromkeys(owners[hop] for hop in run.path.split() if hop in owners))
        slopes = [
            1 if far in near.providers else 0 if far in near.peers else -1
            for near, far in zip(systems, systems[1:], strict=False)  # noqa: RUF007
        ]
        assert slopes == sorted(slopes, reverse=True)
        assert slopes.count(0) <= 1


def test_every_public_hop_has_an_origin():
    history = World(SMALL).history()
    for address, asn in zip(history.paths.addresses, history.address_asns, strict=True):
        assert (asn == 0) == is_local(address)
