from prometheus_client.parser import text_string_to_metric_families

from tests.support.receiver import USUAL, Fault, feed


async def series(api):
    families = text_string_to_metric_families((await api.get("/metrics")).text)
    return {
        (sample.name.removeprefix("hopscope_"), sample.labels.get("probe")): sample.value
        for family in families
        for sample in family.samples
        if sample.name.startswith("hopscope_path")
    }


async def test_each_path_has_series_up_to_the_limit(start):
    api, fault = await start(), Fault()
    runs = fault.rounds(range(20), USUAL, [1, 2, 3]) + fault.rounds(range(20, 30), USUAL, [2])
    await feed(api, runs + fault.rounds(range(20, 30), USUAL, [3], lost=5))
    found = await series(api)
    seen = {probe: found.pop(("path_last_seen_seconds", probe)) for probe in "123"}
    assert seen["2"] - seen["1"] == 601
    assert found.pop(("path_loss_ratio", "3")) > 0.8
    assert found == {
        ("path_up", "2"): 1,
        ("path_up", "3"): 0,
        ("path_rtt_seconds", "2"): 0.006,
        ("path_loss_ratio", "2"): 0,
        ("paths_omitted", None): 0,
    }
    limited = await series(await start(max_metric_paths=1))
    assert {probe for _, probe in limited} == {"2", None}
    assert limited["paths_omitted", None] == 2
