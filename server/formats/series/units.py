"""Values with units, as dashboards export them: `950 Mb/s`, `1.2 s`, `45%`, `$1,200`."""

import re

_PREFIXES = {
    "": 1.0,
    "k": 1e3,
    **{letter: 1e3**power for power, letter in enumerate("KMGTP", 1)},
    **{f"{letter}i": 1024.0**power for power, letter in enumerate("KMGTP", 1)},
}
_SPELLINGS = {
    "": ("",),
    "b/s": ("b/s", "bps", "bit/s", "bits/s"),
    "B/s": ("B/s", "Bps", "bytes/s"),
    "b": ("b", "bit", "bits"),
    "B": ("B", "bytes"),
    "p/s": ("p/s", "pps"),
    **{unit: (unit,) for unit in ("req/s", "ops/s", "qps", "W", "Wh", "Hz")},
}
_MILLISECONDS = {"ns": 1e-6, "us": 1e-3, "µs": 1e-3, "μs": 1e-3, "ms": 1, "s": 1e3, "min": 6e4}
_UNITS = {
    **{
        prefix + spelling: (unit, factor)
        for unit, spellings in _SPELLINGS.items()
        for spelling in spellings
        for prefix, factor in _PREFIXES.items()
    },
    **{name: ("ms", factor) for name, factor in _MILLISECONDS.items()},
    **{sign: (sign, 1.0) for sign in ("%", "$", "€", "£", "¥", "USD", "EUR", "GBP")},
    "Mil": ("", 1e6),
    "Bil": ("", 1e9),
}
_VALUE = re.compile(r"([$€£¥]?) ?([^A-Za-zµμ%$€£¥]*\d) ?(\D{0,8})")


def split_unit(cell: str) -> tuple[str, str, float]:
    """The number as it is written, its unit without a prefix, and the factor between the two."""
    if cell[-1:].isdigit() and cell[0].isdigit():
        return cell, "", 1.0
    match = _VALUE.fullmatch(cell[:60])
    if not match or (known := _UNITS.get(match[1] + match[3])) is None:
        return cell, "", 1.0
    return match[2], *known
