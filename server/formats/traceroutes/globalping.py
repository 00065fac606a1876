"""Globalping's traceroute and mtr results: a whole measurement, or one probe's part of it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from msgspec import Struct, convert
from msgspec.structs import replace

from server.formats.text.times import parse_time
from server.formats.traceroutes.hosts import checked_host, host_of, read_figures, summarised
from server.formats.traceroutes.runs import BadRecordError, DraftRun, Heard, Run
from server.records import Skipped


class _Timing(Struct):
    rtt: float | None = None


class _GlobalpingHop(Struct, rename="camel"):
    timings: list[_Timing]
    resolved_address: str | None = None
    resolved_hostname: str | None = None
    stats: dict[str, float | None] | None = None
    duplicate: bool = False


class _GlobalpingResult(Struct, rename="camel"):
    status: str = "finished"
    raw_output: str | None = None
    resolved_address: str | None = None
    resolved_hostname: str | None = None
    hops: list[_GlobalpingHop] | None = None


class _GlobalpingProbe(Struct):
    city: str | None = None
    country: str | None = None
    asn: int | None = None


class _GlobalpingTest(Struct):
    result: _GlobalpingResult
    probe: _GlobalpingProbe | None = None


class _GlobalpingMeasurement(Struct, rename="camel"):
    results: list[_GlobalpingTest]
    target: str | None = None
    created_at: str | None = None


def is_record(value: Mapping[str, Any]) -> bool:
    result = value.get("result", value)
    is_result = isinstance(result, dict) and bool({"rawOutput", "resolvedAddress"} & result.keys())
    return is_result or ("results" in value and "createdAt" in value)


def read_record(value: Mapping[str, Any]) -> Iterator[Run | Skipped]:
    if str(value.get("type", "mtr")).lower() not in ("traceroute", "mtr"):
        yield Skipped()
        return
    if "results" not in value:
        value = {"results": [value if "result" in value else {"result": value}]}
    measurement = convert(value, _GlobalpingMeasurement, strict=False)
    time = parse_time(measurement.created_at) if measurement.created_at else None
    seen: Counter[str] = Counter()
    for test in measurement.results:
        result, probe = test.result, _probe_name(test.probe, seen)
        if result.status == "in-progress":
            raise BadRecordError("the Globalping measurement is still in progress; fetch it again")
        if result.status == "offline" or (result.hops is None and result.status != "failed"):
            yield Skipped()
            continue
        # mtr's results give the target's reverse name, which nobody asked for.
        is_mtr = any(hop.stats for hop in result.hops or ())
        name = measurement.target or (None if is_mtr else result.resolved_hostname)
        run = Run({}, probe, result.resolved_address, name, time)
        run.failure = result.raw_output if result.status == "failed" else None
        hops = [hop for hop in result.hops or () if not hop.duplicate]
        yield DraftRun(0, run, dict(enumerate(map(_heard, hops), 1))).finish()


def _probe_name(probe: _GlobalpingProbe | None, seen: Counter[str]) -> str | None:
    """Probes have no public ids, so they go by place and network."""
    if probe is None:
        return None
    name = " ".join(
        filter(None, (probe.city, probe.country, f"AS{probe.asn}" if probe.asn else None))
    )
    seen[name] += 1
    return name if seen[name] == 1 else f"{name} #{seen[name]}"


def _heard(hop: _GlobalpingHop) -> Heard:
    host = checked_host(hop.resolved_address or "")
    host = host and host_of(host.responder, hop.resolved_hostname)
    stats = hop.stats or {}
    heard = summarised(host, read_figures({**stats, "sent": stats.get("total")}))
    times = [timing.rtt for timing in hop.timings if timing.rtt is not None]
    if host and times:
        heard.replies = [replace(host, rtt=time) for time in times]
    return heard
