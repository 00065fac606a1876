import numpy as np

from server.engine.events.rtt_changes import find_changes


def noisy(levels, spread=0.1, seed=0):
    random = np.random.default_rng(seed)
    rtts = np.repeat(levels, 100) + random.exponential(spread, 100 * len(levels))
    return rtts + 80 * (random.random(len(rtts)) < 0.02)


def places(rtts):
    return [place for place, _, _ in find_changes(rtts)]


def test_small_and_large_shifts_are_found_among_spikes():
    changes = find_changes(noisy([20, 21, 150, 20]))
    assert np.allclose(changes, [(100, 20, 21), (200, 21, 150), (300, 150, 20)], atol=1)


def test_a_change_of_spread_alone_is_found():
    [place] = places(np.concatenate([noisy([20]), noisy([20], spread=15)]))
    assert abs(place - 100) <= 5


def test_a_time_with_no_answers_is_a_segment_and_one_miss_is_not():
    rtts = noisy([20, np.nan, 20])
    rtts[50] = np.nan
    assert [(place, after is None) for place, _, after in find_changes(rtts)] == [
        (100, True),
        (200, False),
    ]


def test_series_with_nothing_in_them():
    for rtts in ([], [np.nan] * 5, [0.0], noisy([300] * 20)):
        assert places(np.array(rtts, float)) == []
