"""Real files, checked against their expected results and against other people's readers."""

import gzip
import json
from collections import Counter
from time import gmtime, strftime

import pytest

from server.addresses import canonical
from server.records import Rejected, Traceroute
from tests.formats.traceroutes.reading import hops, read, runs

FURTHER = {
    "rtts": lambda found: [hop.rtt for hop in hops(found[0])],
    "lost": lambda found: [hop.lost for hop in hops(found[0])],
    "labels": lambda found: [[m.label for r in h.replies for m in r.mpls] for h in hops(found[0])],
    "times": lambda found: [strftime("%Y-%m-%dT%H:%M:%S", gmtime(run.time)) for run in found],
}


def test_quirks(shared):
    cases = 0
    for answer in sorted((shared / "quirks").glob("*.expected.json")):
        if expected := json.loads(answer.read_text()).get("traceroutes"):
            (sample,) = set(answer.parent.glob(answer.name.split(".")[0] + ".*")) - {answer}
            found = runs(sample.read_bytes())
            assert len(found) == len(expected), sample.name
            for run, wanted in zip(found, expected, strict=True):
                told = {"target": run.target, "targetName": run.target_name, "reached": run.reached}
                told["hops"] = [hop.address for hop in hops(run)]
                assert {key: told[key] for key in wanted} == wanted, sample.name
            for key, wanted in json.loads(answer.read_text()).get("also", {}).items():
                assert FURTHER[key](found) == wanted, (sample.name, key)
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
    text = gzip.decompress(file.read_bytes()).decode()
    first, end = json.JSONDecoder().raw_decode(text)
    if isinstance(first, dict) and "prb_id" in first:
        return [first, *map(json.loads, text[end:].strip().splitlines()[:1500])]
    return first if isinstance(first, list) else first.get("results") or first["info"]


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
