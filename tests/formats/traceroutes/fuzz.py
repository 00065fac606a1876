"""What must hold for any input at all, and a coverage-guided search for one that breaks it.

pip install atheris
python -m tests.formats.traceroutes.fuzz CORPUS_FOLDER -max_total_time=300 -max_len=4096
"""

import io
import json
import sys
from pathlib import Path


def seeds():
    from tests.formats.traceroutes import samples, test_mtr, test_scamper
    from tests.support.atlas import lines, result

    atlas = result(1, "192.0.2.1 * 2001:db8::1")
    texts = [
        lines(atlas, atlas, ["atlas_result", atlas]),
        json.dumps({"results": [atlas, atlas]}, indent=1),
        lines(test_scamper.CYCLE, test_scamper.TRACE),
        json.dumps(test_mtr.report("gw", "???", "a (192.0.2.1)"), indent=1),
        lines({"probe": "p", "time": 5, "hops": ["192.0.2.1", {"replies": [{"name": "a"}]}]}),
        '<MTR SRC="v" DST="192.0.2.1">\n<HUB COUNT="1" HOST="a">\n<Best> 1.5</Best>\n</MTR>\n',
        "x 0 1\nh 0 192.0.2.1\nd 0 gw\nm 0 24 0 1 1\np 0 512 1\n",
        "probe,target,time,ttl,address,rtt,mpls,sent\np,192.0.2.1,5,1,192.0.2.1,1.5,24:1:0,3\n",
        "probe;target;time;path;rtts\np;192.0.2.1;2026-01-01;192.0.2.9 * a;1 * 2\n",
        "traceroute to a (192.0.2.1) from ::1\n 1 b (10.0.0.1) [AS1] 1 ms !H * c 2 ms\n ::2 3 ms\n",
        "Tracing route to a [192.0.2.1]\n 1 <1 ms * b [10.0.0.1]\n 2 * Request timed out.\n",
        "Start: 2026-01-01T00:00:00\nHOST: v Loss% Snt Best\n 1.|-- a 0.0% 1 1.5\n    ::1\n",
        " 1?: [LOCALHOST] pmtu 1500\n 1: a 1.5ms asymm 2\n 2: no reply\n 3: ::1 2ms reached\n",
    ]
    return [*(text.encode() for text in [*texts, *samples.SAMPLES.values()]), test_scamper.WARTS]


def check(data):
    """The input is refused with a message, or gives records that can be stored and exported."""
    from server.errors import BadInputError, TooLargeError
    from server.formats.text.writing import Form
    from server.formats.traceroutes import read_traceroutes
    from server.formats.traceroutes.export import write_traceroutes
    from server.records import Rejected, Traceroute
    from server.store.traceroute_rows import encode
    from tests.formats.traceroutes.reading import hops, read

    try:
        items = list(read_traceroutes(io.BytesIO(data), time=5, max_record=1 << 16))
    except (BadInputError, TooLargeError) as error:
        assert str(error).encode()
        return
    assert all(item.message.encode() for item in items if isinstance(item, Rejected))
    if not (records := [item for item in items if isinstance(item, Traceroute)]):
        return
    encode(records)
    for record in records:
        assert f"{record.probe}{record.target}{record.target_name}{record.path}".count("\0") == 0
        assert len(record.rtts) == 4 * len(record.path.split()) <= 4 * 256
    again = read(write_traceroutes(records, Form.JSON_LINES))
    assert [(r.probe, r.time, r.path, r.rivals, hops(r)) for r in again] == [
        (r.probe, r.time, r.path, r.rivals, hops(r)) for r in records
    ]


if __name__ == "__main__":
    import atheris

    with atheris.instrument_imports(include=["server"]):
        check(b"")
    for number, seed in enumerate(seeds()):
        (Path(sys.argv[1]) / f"seed-{number}").write_bytes(seed)
    atheris.Setup(sys.argv, check)
    atheris.Fuzz()
