"""Reads traceroutes from text or bytes, and shows them in a form that is short to compare."""

import io
import json
from textwrap import dedent

from server.formats.text.archives import open_input
from server.formats.traceroutes import read_traceroutes
from server.formats.traceroutes.replies import unpack_hops
from server.records import Traceroute

NOW = 1_767_225_600.0


def read(content, **options):
    if isinstance(content, dict | list):
        content = json.dumps(content)
    if isinstance(content, str):
        content = dedent(content).encode()
    stream = open_input(io.BytesIO(content), max_bytes=1 << 30)
    return list(read_traceroutes(stream, **{"time": NOW, **options}))


def runs(content, **options):
    return [item for item in read(content, **options) if isinstance(item, Traceroute)]


def only(content, **options):
    (run,) = read(content, **options)
    assert isinstance(run, Traceroute), run
    return run


def hops(run):
    return unpack_hops(run.path, run.rtts, run.replies)


def outline(run):
    return run.target, run.reached, run.path


def times(hop):
    return [(reply.responder, reply.rtt) for reply in hop.replies]
