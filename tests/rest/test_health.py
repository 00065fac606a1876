from prometheus_client.parser import text_string_to_metric_families

from tests.support.atlas import lines, result


async def samples(api):
    families = text_string_to_metric_families((await api.get("/metrics")).text)
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


async def test_metrics_count_imports_layouts_and_the_cache(api):
    before = await samples(api)
    await api.upload("traceroutes", lines(result(1, "192.0.2.1"), result(1, "192.0.2.1")))
    await api.settle()
    for _ in range(2):
        await api.graphql('{ radialLayout(target: "192.0.2.1") { crossings } }')
    after = await samples(api)
    rise = {key: value - before.get(key, 0) for key, value in after.items()}
    assert rise["hopscope_import_records_total", "traceroutes", "stored"] == 1
    assert rise["hopscope_import_records_total", "traceroutes", "duplicates"] == 1
    assert rise["hopscope_request_seconds_count", "/graphql", "200"] == 2
    assert rise["hopscope_cache_requests_total", "hit"] >= 1
    assert any(rise[key] for key in rise if key[0] == "hopscope_compute_seconds_count")
    assert after["hopscope_job_lag_seconds", "infer"] == 0


async def test_a_draining_server_is_alive_but_not_ready(api):
    assert (await api.get("/readyz")).status_code == 200
    api.app.state.hopscope.stopping.set()
    assert (await api.get("/readyz")).status_code == 503
    assert (await api.get("/healthz")).status_code == 200
