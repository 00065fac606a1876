"""Graph files: GraphML, GML, node-link JSON, GeoJSON, edge lists and AS relationships."""

import re
from contextlib import suppress
from typing import BinaryIO

from server.errors import BadInputError, TooLargeError
from server.formats.graphs.collector import GraphCollector, GraphFile
from server.formats.graphs.edge_list import read_edge_list
from server.formats.graphs.gml import read_gml
from server.formats.graphs.graphml import read_graphml
from server.formats.graphs.json_graph import read_json_graph
from server.formats.text.code_pages import check_code_page, decode
from server.formats.text.files import as_utf8
from server.formats.text.kinds import looks_like
from server.formats.text.refusals import wrong_file

__all__ = ["GraphFile", "read_graph"]

_FORMATS = "GraphML, GML, node-link JSON, GeoJSON, and lists with two node ids on each line"
_DECLARED_PAGE = re.compile(
    rb"""<\?xml[^>]*encoding=["']((?:iso|win|cp|gb|big|euc|shift|koi)[\w-]*)""", re.IGNORECASE
)
_GML = re.compile(r"^[ \t]*graph\s*\[", re.MULTILINE | re.IGNORECASE)


def read_graph(stream: BinaryIO, *, max_bytes: int = 64 << 20) -> GraphFile:
    """Read a graph in whichever format it has. Bad nodes and edges are left out and reported."""
    content = as_utf8(stream).read(max_bytes + 1)
    if len(content) > max_bytes:
        raise TooLargeError(
            f"The graph file is larger than the limit of {max_bytes:,} bytes, once decompressed "
            "(HOPSCOPE_MAX_GRAPH_BYTES). Import a part of the graph, or raise the limit."
        )
    text = re.sub(r"\r+\n|\r", "\n", _text_of(content)).rstrip("\x1a")
    start = text.lstrip()[:10_000]
    collector = GraphCollector()
    if start.startswith("<"):
        read_graphml(text, collector)
    elif start.startswith(("{", "[")):
        read_json_graph(text, collector)
    elif _GML.search(start):
        read_gml(text, collector)
    else:
        read_edge_list(text, collector)
        # Any table has two columns, so one of probes or anycast sightings would pass for edges.
        head = content[: 1 << 14]
        mostly_bad = 2 * collector.rejected > collector.read or not collector.read
        if mostly_bad or looks_like(head) in ("probes", "anycast"):
            first = "".join(f" Line {e.line}: {e.message}." for e in collector.errors[:1])
            raise BadInputError(f"{wrong_file('graphs', head, _FORMATS)}{first}")
    return collector.finish()


def _text_of(content: bytes) -> str:
    """UTF-8 wins over what XML declares, since editors convert a file and leave that line."""
    for encoding in (b"utf-8", *_DECLARED_PAGE.findall(content[:200])):
        with suppress(LookupError, ValueError):
            return content.decode(encoding.decode())
    check_code_page(content)
    return decode(content)
