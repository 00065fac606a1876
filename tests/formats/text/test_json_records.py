import io
import json
import tracemalloc
from itertools import chain, repeat
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

from server.errors import BadInputError, TooLargeError
from server.formats.text import json_records as module
from server.formats.text import json_scanner
from server.formats.text.files import from_blocks
from server.formats.text.json_records import JsonRecord, json_records
from server.records import Rejected, Skipped


def split(text, **options):
    items = json_records(io.BytesIO(text.encode()), **options)
    return [(i.line, json.loads(i.raw)) if isinstance(i, JsonRecord) else i for i in items]


awkward = st.text(' {}[]",:\\\né', max_size=6)
values = st.recursive(
    st.none() | st.integers() | awkward,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(awkward, inner, max_size=3),
    max_leaves=6,
)
CONTAINERS = [
    lambda records: json.dumps(records),
    lambda records: json.dumps(records, indent=2),
    lambda records: json.dumps({"count": 3, "about": {"a": "]"}, "results": records, "next": None}),
    lambda records: json.dumps({"data": records}, indent=1) + json.dumps({"data": []}),
    lambda records: json.dumps(records[:1]) + "\n" + json.dumps(records[1:]),
    lambda records: "\r\n".join(map(json.dumps, records)),
    lambda records: "".join(map(json.dumps, records)),
    lambda records: "\n".join(json.dumps(record, indent=2) for record in records),
    lambda records: "\n".join(json.dumps(["atlas_result", record]) for record in records),
    lambda records: json.dumps([["atlas_result", record] for record in records]),
]


@given(
    st.lists(st.dictionaries(awkward, values, max_size=3), max_size=6),
    st.sampled_from(CONTAINERS),
    st.integers(1, 200),
)
def test_every_container_gives_the_same_records_wherever_blocks_end(records, container, size):
    with (
        patch.object(json_scanner, "_BLOCK", size),
        patch.object(json_scanner, "_LOOKAHEAD", 60),
        patch.object(module, "_WINDOW", size),
    ):
        assert [record for _, record in split(container(records))] == records


def test_places_are_lines_or_positions():
    assert split('{"a": 1}\n\n# note\n{\n "a": 2\n}\n{"a": 3}') == [
        (1, {"a": 1}),
        (4, {"a": 2}),
        (7, {"a": 3}),
    ]
    assert split('[\n\n{"a": 1}, 7,\n{"a": 3}]') == [(1, {"a": 1}), (2, 7), (3, {"a": 3})]


def test_other_stream_messages_are_skipped():
    assert split('["atlas_subscribed", {}]\n["atlas_result", {}]') == [Skipped(), (2, {})]


@pytest.mark.parametrize(
    "broken",
    ['{"a": [1,', '{"a": "x', '{"a":', "oops", "}", '{"a":' + "[" * 99_999, '{"a": 1'],
    ids=range(7),
)
def test_a_broken_line_costs_only_itself(broken):
    found = split(f'{broken}\n{{"n": 2}}\n{broken}\n{broken}\n{{"n": 5}}\n{broken}')
    assert [item for item in found if isinstance(item, tuple)] == [(2, {"n": 2}), (5, {"n": 5})]
    assert {item.line for item in found if isinstance(item, Rejected)} >= {1, 3, 6}


@pytest.mark.parametrize("text", ['[{"a": 1}, {"a"', '[{"a": 1},', '{"results": [{"a": 1}], "x'])
def test_a_cut_off_array_is_refused_after_its_sound_records(text):
    items = json_records(io.BytesIO(text.encode()))
    assert next(items).raw == b'{"a": 1}'
    with pytest.raises(BadInputError, match="after record 1"):
        next(items)


def test_deep_nesting_in_an_array_is_refused():
    with pytest.raises(BadInputError, match="nested more than 64 deep"):
        split("[" * 1_000_000)


@pytest.mark.parametrize("start", [b'{"a": "', b'[{"a": [1', b"junk", b'{"results": ["'])
def test_an_endless_record_is_refused_at_the_limit(start):
    endless = from_blocks(chain([start], repeat(b"1" * 65536)))
    with pytest.raises(TooLargeError, match="100,000 bytes"):
        list(json_records(endless, max_record=100_000))


def test_a_huge_array_in_a_wrapper_takes_little_memory():
    block = (json.dumps({"pad": "x" * 2000}) + ",").encode() * 100
    stream = from_blocks(chain([b'{"results": ['], repeat(block, 200), [b"{}]}"]))
    tracemalloc.start()
    try:
        count = sum(1 for _ in json_records(stream, max_record=1 << 20))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert count == 20_001
    assert peak < len(block) * 200 / 4
