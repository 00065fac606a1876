"""Real files, checked against their expected results and against other people's readers."""

import gzip
import json
from collections import Counter
from itertools import islice

import pytest

from server.addresses import canonical
from server.records import Rejected, Traceroute
from tests.formats.traceroutes.reading import hops, read, runs


def test_quirks(shared):
    cases = 0
    for answer in sorted((shared / "quirks").glob("*.expected.json")):
        if expected := json.loads(answer.read_text()).get("traceroutes"):
            (sample,) = set(answer.parent.glob(answer.name.split(".")[0] + ".*")) - {answer}
            found = [
                {"target": r.target, "reached": r.reached, "hops": [h.address for h in hops(r)]}
                for r in runs(sample.read_bytes())
            ]
            assert found == expected, sample.name
            cases += 1
    assert cases >= 20


def test_every_file_of_another_format_reads(shared):
    files = sorted((shared / "formats").glob("*/*"))
    assert len(files) >= 60
    for file in files:
        kinds = Counter(map(type, read(file.read_bytes())))
        assert (kinds[Traceroute], kinds[Rejected]) in ((1, 0), (1000, 0)), file.name


def test_warts_equals_its_json_twin(shared):
    binary = runs((shared / "formats/scamper/trace.warts").read_bytes())
    twin = runs((shared / "formats/scamper/trace.warts2json.jsonl.gz").read_bytes())
    assert len(binary) == 1000
    assert binary == twin


def answered(replies_by_ttl):
    return {ttl: replies for ttl, replies in replies_by_ttl if replies}


def test_text_agrees_with_jc(shared):
    jc = pytest.importorskip("jc")
    files = sorted((shared / "formats/jc").glob("*traceroute*"))
    assert len(files) >= 20
    for file in files:
        theirs = jc.parse("traceroute", file.read_text(), quiet=True)
        (ours,) = runs(file.read_bytes())
        expected = answered(
            (h["hop"], [(p["ip"], p["rtt"]) for p in h["probes"] if p["rtt"]])
            for h in theirs["hops"]
        )
        found = answered((h.ttl, [(r.address, r.rtt) for r in h.replies]) for h in hops(ours))
        assert found == expected, file.name
        assert ours.target == theirs.get("destination_ip"), file.name


def atlas_results(file):
    with gzip.open(file, "rt") as text:
        if text.read(5) == '{"met':
            text.seek(0)
            return json.load(text)["results"]
        text.seek(0)
        first = json.loads(text.readline())
        return first if isinstance(first, list) else [first, *map(json.loads, islice(text, 1500))]


def test_atlas_agrees_with_sagan(shared):
    sagan = pytest.importorskip("ripe.atlas.sagan")
    compared = 0
    for file in sorted((shared / "atlas").glob("*.gz")):
        results = [r for r in atlas_results(file) if r["type"] == "traceroute"][::10]
        for raw, ours in zip(results, read(results), strict=True):
            theirs = sagan.Result.get(raw, on_error=sagan.Result.ACTION_IGNORE)
            assert (ours.probe, ours.time) == (str(theirs.probe_id), theirs.created_timestamp)
            assert ours.target == canonical(theirs.destination_address or "")
            expected = answered(
                (h.index, [(p.origin, p.rtt) for p in h.packets if p.rtt and not p.arrived_late_by])
                for h in theirs.hops
            )
            found = answered(
                (h.ttl, [(r.address, r.rtt) for r in h.replies if r.rtt and not r.late])
                for h in hops(ours)
            )
            assert found == expected, (file.name, ours.probe)
            compared += 1
    assert compared > 500
