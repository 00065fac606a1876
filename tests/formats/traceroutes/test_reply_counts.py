from random import Random

import numpy as np

from server.formats.traceroutes.replies import HopStatistics, MplsLabel, Reply, pack_hop, pack_path
from server.formats.traceroutes.reply_counts import count_replies


def random_hop(random, ttl):
    """A packed hop, with the packets that were sent and answered."""
    replies = [
        Reply(
            address=f"192.0.2.{ttl + 100 * (number == 2)}",
            name=random.choice([None, "n" * 40, "n" * 300]),
            rtt=random.choice([None, 0.01, 3.5, 90.0, 5000.0]),
            mpls=(MplsLabel(70_000, 1),) * random.choice([0, 0, 17]),
            late=number == 1 and random.random() < 0.3,
            duplicate=number == 3,
        )
        for number in range(random.choice([1, 3, 20]))
    ]
    if random.random() < 0.2:
        return pack_hop(replies[:1], 0, HopStatistics(200, 1.0, 2.0, 300.0, None, 12.5)), (200, 175)
    lost, answered = random.choice([0, 2, 9, 77]), sum(it.votes for it in replies)
    return pack_hop(replies, lost), (answered + lost, answered)


def test_counts_are_those_that_were_packed():
    random, runs, expected = Random(0), [], []
    for _ in range(200):
        hops = {ttl: random_hop(random, ttl) for ttl in range(1, random.choice([1, 4, 20]))}
        failure = random.choice([None, "x" * 50])
        runs.append(pack_path({ttl: hop for ttl, (hop, _) in hops.items()}, None, failure))
        expected += [counts for _, counts in hops.values()]
    sent, answered = count_replies(
        np.frombuffer(b"".join(run.replies for run in runs), np.uint8),
        np.array([len(run.replies) for run in runs]),
        np.array([len(run.path.split()) for run in runs]),
        np.frombuffer(b"".join(run.rtts for run in runs), "<f4"),
    )
    assert list(zip(sent.tolist(), answered.tolist(), strict=True)) == expected
