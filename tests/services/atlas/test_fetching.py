import asyncio
import gzip
import json
import logging
import time
from itertools import pairwise

import pytest
from starlette.responses import Response
from typer.testing import CliRunner

from server.cli import build_cli
from server.errors import BadInputError, BusyError, ForbiddenError, NotFoundError
from server.integrations.downloads import ATTEMPTS
from tests.services.atlas.fake import MEASUREMENT, run


async def hopscope(*arguments, **environment):
    words = [*map(str, arguments), "--json"]
    outcome = await asyncio.to_thread(
        CliRunner().invoke, build_cli(), words, env=environment, catch_exceptions=False
    )
    return outcome.stdout


async def fetch(api, *flags, measurement=MEASUREMENT, **environment):
    return json.loads(
        await hopscope("atlas", "fetch", measurement, "--server", api.url, *flags, **environment)
    )


async def test_results_come_in_bounded_windows_with_their_probes(api, atlas, database_url):
    atlas.results = [run(probe, ago) for probe in (1, 2, 3, 999) for ago in (19_000, 9_000, 100)]
    since = atlas.results[1]["timestamp"] - 3_600  # so that a window ends on these results
    summary = await fetch(api, "--since", since, HOPSCOPE_ATLAS_WINDOW_SECONDS="4000")
    assert (summary["stored"], summary["rejected"]) == (8, 0)
    assert atlas.windows[0][0] == since and all(b - a <= 4000 for a, b in atlas.windows)
    assert all(earlier[1] == later[0] for earlier, later in pairwise(atlas.windows))
    probes = (await api.graphql("{ probes { nodes { asn latitude } } }"))["probes"]["nodes"]
    assert [tuple(probe.values()) for probe in probes] == [
        *((64_000 + n, 52.4) for n in (1, 2, 3)),
        (None, None),
    ]

    rest = await hopscope("atlas", "fetch", MEASUREMENT, "--database-url", database_url)
    assert json.loads(rest)["stored"] == 4


async def test_faults_are_waited_out(api, atlas):
    atlas.results = [run(1, 100), run(2, 100) | {"result": 7}]
    atlas.faults = [
        Response(status_code=429, headers={"Retry-After": "1"}),
        Response("<h1>Bad gateway</h1>", 502),
        Response("<h1>Maintenance</h1>"),
        Response(json.dumps(atlas.results)[:-30]),
    ]
    began = time.monotonic()
    summary = await fetch(api, "--since", int(time.time()) - 200)
    assert (summary["stored"], summary["rejected"]) == (1, 1)
    assert time.monotonic() - began >= 1


async def test_giving_up_keeps_earlier_windows_and_says_where_to_go_on(api, atlas):
    atlas.results = [run(1, 19_000), run(1, 100)]
    atlas.faults = [None, *[Response(status_code=503)] * ATTEMPTS]
    with pytest.raises(BusyError, match=r"HTTP 503.*--since") as caught:
        await fetch(api)
    assert (await api.graphql("{ status { traceroutes } }"))["status"]["traceroutes"] == 1
    assert (await fetch(api, "--since", str(caught.value).split()[-1]))["stored"] == 1


async def test_the_key_is_sent_and_never_shown(api, atlas, caplog):
    caplog.set_level(logging.DEBUG)
    atlas.key, atlas.results = "right-secret", [run(1, 100)]
    with pytest.raises(ForbiddenError, match=r"'Not Key …'.*unset HOPSCOPE_ATLAS_KEY") as caught:
        await fetch(api, HOPSCOPE_ATLAS_KEY="wrong-secret")
    assert (await fetch(api, HOPSCOPE_ATLAS_KEY="right-secret"))["stored"] == 1
    assert "-secret" not in caplog.text + str(caught.value)


async def test_results_do_not_need_their_probes(api, atlas):
    atlas.results, atlas.probes_fault = [run(1, 100)], Response(status_code=400)
    assert (await fetch(api))["stored"] == 1


async def test_mistakes_are_explained(api, atlas):
    with pytest.raises(NotFoundError, match="no measurement 7"):
        await fetch(api, measurement=7)
    for flags, words in (
        (("--since", "soon"), "--since: 'soon'"),
        (("--since", "2020-01-02", "--until", "2020-01-01"), "swap them"),
        (("--until", "2020-01-01"), "did not run"),
    ):
        with pytest.raises(BadInputError, match=words):
            await fetch(api, *flags)
    atlas.measurement["type"] = "ping"
    with pytest.raises(BadInputError, match="'ping'"):
        await fetch(api)


async def test_a_prefix_table_is_downloaded_without_the_key(api, atlas):
    atlas.files["v4.gz"] = gzip.compress(b"1\t192.0.2.0/24\t300\n2\t192.0.2.0/25\t1\n")
    atlas.files["v6.gz"] = gzip.compress(b"6\t2001:db8::/32\t300\n")
    atlas.faults = [Response(status_code=500)]
    await hopscope("prefixes", "download", "--server", api.url, HOPSCOPE_ATLAS_KEY="secret")
    found = await api.graphql('{ lookup(addresses: ["192.0.2.1", "2001:db8::1"]) { origins } }')
    assert found["lookup"] == [{"origins": [1]}, {"origins": [6]}]
    assert not any("authorization" in request.headers for request in atlas.requests)
    with pytest.raises(NotFoundError, match=r"gone\.gz"):
        await hopscope("prefixes", "download", f"{atlas.url}/files/gone.gz", "--server", api.url)
