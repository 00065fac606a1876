import gzip
import json

from tests.support.atlas import lines, result
from tests.support.process import hopscope


async def test_mtr_piped_in_comes_out_again(api, database_url):
    hubs = [{"count": 1, "host": "192.0.2.1", "Best": 0.5}]
    report = json.dumps({"report": {"mtr": {"src": "v", "dst": "192.0.2.1"}, "hubs": hubs}})
    importing = ("import", "traceroutes", "-", "--probe", "lab", "--server", api.url)
    assert (await hopscope(*importing, stdin=report.encode()))[0] == 0
    _, output, _ = await hopscope("export", "traceroutes", "--database-url", database_url)
    run = json.loads(output)
    assert (run["probe"], run["reached"], run["hops"][0]["rtt"]) == ("lab", True, 0.5)


async def test_a_file_is_written_whole_or_not_at_all(api, tmp_path):
    await api.upload("traceroutes", lines(result(1, "192.0.2.1"), result(2, "192.0.2.1")))
    file = tmp_path / "runs.csv.gz"
    exporting = ("export", "traceroutes", "--server", api.url, "-o", file)
    assert (await hopscope(*exporting, "--probe", 2))[0] == 0
    code, _, errors = await hopscope(*exporting, "--target", "192.0.2.9")
    assert (code, "no traceroute to '192.0.2.9'" in errors) == (1, True)
    header, row = gzip.decompress(file.read_bytes()).decode().splitlines()
    assert header.startswith("run,probe,target,")
    assert row.startswith("1,2,192.0.2.1,")
    assert [path.name for path in tmp_path.iterdir()] == [file.name]
