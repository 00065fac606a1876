"""Guesses which import a file was meant for, to put a user right. Nothing is read by this guess."""

import re

from server.formats.text.code_pages import decode

CAPTURE_STARTS = (
    b"\xa1\xb2\xc3\xd4",
    b"\xd4\xc3\xb2\xa1",
    b"\xa1\xb2\x3c\x4d",
    b"\x4d\x3c\xb2\xa1",
    b"\n\r\r\n",
)
"""Of pcap, in microseconds or nanoseconds, and of pcapng."""

_ADDRESS = r"(?:\d+\.\d+\.\d+\.\d+|[\da-f]*:[\da-f]*:[\da-f:.]*)"
_SEPARATOR = r"[\t ,;]+"
_MRT_TABLE = re.compile(rb".{4}\x00[\x0c\x0d]\x00[\x01-\x06]", re.DOTALL)

# The first kind whose sign is found wins, so the surer signs come first.
_SIGNS = {
    "anycast": r'"type":\s*"dns"|"abuf":|hostname.?bind|^\W*time\W+client\W+instance',
    "traceroutes": (
        r'"type":\s*"(?:traceroute|trace|tracelb|cycle-start)"|"hubs":|"hops":|<MTR |^Mtr_Version'
        r"|trac(?:eroute6?|ing (?:the )?route) to |\bLoss% +Snt|WinMTR|^ *\d+:? .*\d ?ms(?:ec)?\b"
        r"|\bprobe,target,time,"
    ),
    "ixps": r'"ixlan_id":|"ixpfx":|"ix_id":|"proto_unicast":',
    "probes": r'"asn?_?v4"|"is_anchor"|^\W*(?:id|probe\w*)\W.*\b(?:asn|country|lat)',
    "prefixes": (
        rf"^{_ADDRESS}(?:/\d+|{_SEPARATOR}(?:\d+|{_ADDRESS})){_SEPARATOR}(?:AS)?\d"
        rf"|^[\d{{}},]+\t{_ADDRESS}/\d+"
    ),
    "graphs": (
        r'<graphml|^\s*graph\s*\[|^\s*(?:di)?graph\b.{0,80}\{|"(?:edges|links)":'
        r"|^\W*source\W+target\W*$|^\d+\|\d+\|-?[01]\b|^\d+[\t ]\d+(?:[\t ]-?[01])?\r?$"
    ),
    "bgp-paths": r"^(?:TABLE_DUMP2?|BGP4MP)\||^\d+ \w+(?: \d+)+\r?$",
    "as-names": (
        r'^ *(?:AS)?\d+[ \t]+[a-z].*, ?[a-z]{2}\r?$|^\W*asn?\W+(?:as_?)?name|^\{\s*"\d+":\s*"'
    ),
    "series": r'(?:^|[,;\t])"?\d{4}-\d\d-\d\d[^,;\t\n]*[,;\t]"?-?\d',
}
_PATTERNS = {kind: re.compile(sign, re.MULTILINE | re.IGNORECASE) for kind, sign in _SIGNS.items()}


def looks_like(head: bytes) -> str | None:
    """The import kind that a file seems to be of, judged by its first few kilobytes."""
    if head.startswith(b"\x12\x05"):
        return "traceroutes"
    if head.startswith(CAPTURE_STARTS):
        return "anycast"
    if _MRT_TABLE.match(head):
        return "prefixes"
    text = "\n".join(line[:4000] for line in decode(head[: 1 << 14]).split("\n"))
    return next((kind for kind, pattern in _PATTERNS.items() if pattern.search(text)), None)
