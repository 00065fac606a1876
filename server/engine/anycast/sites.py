"""From the names that servers give themselves to the sites where they stand."""

import re
from collections.abc import Mapping, Sequence

from server.records.anycast import AnycastServer, ServerKind

ROOT_PATTERNS = (
    r"(?:nnn1|rootns)-(?:el)?(?P<site>[a-z]{3})\d+[a-z]?",  # A and J
    r"(?:nnn1|rootns)-[a-z]{2}(?P<site>[a-z]{3})-\d+[a-z]?",
    r"b\d+-(?P<site>[a-z]{3})",
    r"(?P<site>[a-z]{3})\d+[a-z]?\.[cfl]\.root-servers\.org",
    r"(?P<site>[a-z]{4})\d+\.droot\.maxgigapop\.net",
    r"[a-z]\d+\.(?P<site>[a-z]{3})[a-z0-9]?\.eroot",
    r"(?P<site>[a-z]{3})\.cf\.f\.root-servers\.org",
    r"groot-+(?P<site>[a-z0-9]+)(?:-.*)?",
    r"\d+\.(?P<site>[a-z]{3})\.h\.root-servers\.org",
    r"s\d+\.(?P<site>[a-z]{3})",  # I
    r"[a-z0-9-]+\.(?P<site>[a-z0-9-]+)\.k\.ripe\.net",
    r"(?P<site>[a-z]{2}-[a-z]{3})-[a-z]{2}",  # L
    r"[a-z0-9]+\.(?P<site>[a-z]{2}-[a-z]{3})\.l\.root",
    r"m-(?P<site>[a-z]{3})(?:-[a-z0-9]+)?-\d+",
)
AIRPORT_PATTERNS = (
    r"(?P<site>[a-z]{3})(?:-?\d+[a-z]?)?",
    r"[a-z]+-?\d+[a-z]?\.(?P<site>(?:[a-z]{2}-)?[a-z]{3})\d*\.[a-z0-9-]+\..+",
    r"(?P<site>(?!dns)[a-z]{3})-?\d+[a-z]?\.[a-z0-9-]+\..+",
)
"""For `ams`, `ams01`, `ns1.ams.example.net` and `ams1.example.net`."""
_ROOT_SHARE, _AIRPORT_SHARE = 0.2, 0.7
"""Of the answers, which the patterns must fit. Three letters fit by chance far more often."""


def default_patterns(queries: Mapping[AnycastServer, float]) -> tuple[str, ...]:
    """The patterns that suit a service, judged by the queries that each server answered.

    Middleboxes give all sorts of names, so the loose patterns apply only where they fit most
    answers. With no pattern, every name is a site.
    """
    answers = {it.name: count for it, count in queries.items() if it.kind is ServerKind.ANSWERED}
    for patterns, share in ((ROOT_PATTERNS, _ROOT_SHARE), (AIRPORT_PATTERNS, _AIRPORT_SHARE)):
        compiled = _compiled(patterns)
        fitting = sum(count for name, count in answers.items() if _site(name, compiled))
        if fitting >= share * sum(answers.values()):
            return patterns
    return ()


def assign_sites(
    queries: Mapping[AnycastServer, float], patterns: Sequence[str] | None
) -> tuple[Sequence[str], dict[AnycastServer, str]]:
    """The patterns in force, and the site of each server that has one.

    A name from a table or a capture is a site even if no pattern fits it, and of the defaults only
    the roots' apply to it: `ams1` and `ams2` may well be two sites.
    """
    in_force = default_patterns(queries) if patterns is None else patterns
    for_answers = _compiled(in_force)
    for_instances = _compiled(ROOT_PATTERNS) if patterns is None else for_answers
    sites = {}
    for server in queries:
        if server.kind is ServerKind.INSTANCE:
            sites[server] = _site(server.name, for_instances) or server.name
        elif server.kind is ServerKind.ANSWERED:
            sites[server] = (_site(server.name, for_answers) or "") if in_force else server.name
    return in_force, {server: site for server, site in sites.items() if site}


def _compiled(patterns: Sequence[str]) -> list[re.Pattern[str]]:
    return [re.compile(pattern, re.IGNORECASE) for pattern in patterns]


def _site(name: str, patterns: Sequence[re.Pattern[str]]) -> str | None:
    for pattern in patterns:
        if match := pattern.fullmatch(name):
            return match["site" if "site" in pattern.groupindex else min(pattern.groups, 1)]
    return None
