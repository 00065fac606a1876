"""Joins the groups that are fragments of one incident."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from server.addresses import packed
from server.engine.events.refined.evidence import Bystanders, Clue, Group, opposite
from server.engine.events.refined.timing import Timing

_BUCKET = 3600.0


def merge_fragments(groups: list[Group], bystanders: Bystanders, timing: Timing) -> list[Group]:
    """From the largest down, each group joins a larger one that explains it, or stands."""
    standing = _Standing(bystanders, timing.convergence)
    for group in sorted(groups, key=lambda it: (-len(it), it.start, min(it.clues))):
        if (whole := standing.led_to(group)) is not None:
            whole.sequels.update({it: group.clues[it] for it in group.clues if it in whole.clues})
        elif (whole := standing.explaining(group)) is None:
            standing.groups.append(whole := group)
        whole.absorb(list(group.clues.values()))
        standing.note(whole, group)
    return standing.groups


class _Standing:
    """The groups that stand so far, indexed so that none is compared with all the others."""

    def __init__(self, bystanders: Bystanders, convergence: float) -> None:
        self.groups: list[Group] = []
        self._bystanders, self._convergence = bystanders, convergence
        self._by_mark: dict[tuple[str, int], dict[Group, None]] = defaultdict(dict)
        self._by_end: dict[tuple[tuple[str, str], float], Group] = {}

    def note(self, whole: Group, part: Group) -> None:
        if len(whole) > 1:
            for bucket in self._buckets(whole, self._convergence):
                for mark in part.counts:
                    self._by_mark[mark, bucket][whole] = None
            self._by_end.update({(clue.pair, clue.end): whole for clue in part.clues.values()})

    def led_to(self, group: Group) -> Group | None:
        """The group whose convergence put these pairs on the route that they now leave."""
        before = Counter(self._by_end.get((it.pair, it.start)) for it in group.clues.values())
        whole, shared = before.most_common(1)[0]
        if whole is None or 2 * shared < len(group) or _reverses(group.clues.values(), whole):
            return None
        if group.end - whole.start <= self._convergence:
            return whole
        caught = group.start <= whole.end + self._convergence
        return whole if caught and 2 * len(group) <= len(whole) else None

    def explaining(self, group: Group) -> Group | None:
        """A group of other pairs that left or took up the same deserted place at the same time."""
        common = [mark for mark, count in group.counts.items() if 4 * count >= len(group)]
        for mark in sorted(common, key=lambda mark: (-group.counts[mark], mark)):
            for whole in self._near(mark, group):
                if self._share_cause(mark, group, whole):
                    return whole
            if group.counts[mark] == len(group) > 1 and (mate := _far_end(mark)):
                for whole in self._near(mate, group):
                    if self._cross_one_link(mark, mate, group, whole):
                        return whole
        return None

    def _share_cause(self, mark: str, group: Group, whole: Group) -> bool:
        movers, targets = group.counts[mark] + whole.counts[mark], group.targets | whole.targets
        alike = mark[0] == whole.mark[0] or 5 * len(group) <= len(whole)
        if (
            alike
            and 2 * group.counts[mark] >= len(group)
            and whole.counts[mark] >= 0.8 * len(whole)
        ):
            return self._bystanders.deserted(mark, movers, whole.time, targets)
        # A router that fails shows different interfaces on the way to different targets.
        return (
            mark[0] == whole.mark[0]
            and 4 * whole.counts[mark] >= len(group) > 2
            and group.targets.isdisjoint(whole.targets)
            and self._bystanders.deserted(mark, movers, whole.time)
        )

    def _cross_one_link(self, mark: str, mate: str, group: Group, whole: Group) -> bool:
        """Packets that cross a link in opposite directions show the two ends of its subnet."""
        return (
            group.targets.isdisjoint(whole.targets)
            and 2 * whole.counts[mate] >= len(whole)
            and self._bystanders.deserted(mark, len(group), group.time)
            and self._bystanders.deserted(mate, len(whole), whole.time)
        )

    def _near(self, mark: str, group: Group) -> list[Group]:
        found = {
            whole: None
            for bucket in self._buckets(group, 0)
            for whole in self._by_mark.get((mark, bucket), ())
            if max(whole.span[0] - group.span[1], group.span[0] - whole.span[1])
            <= self._convergence
            and 5 * sum(pair in whole.clues for pair in group.clues) <= len(group)
        }
        return sorted(found, key=lambda whole: (-whole.counts[mark], whole.start))

    @staticmethod
    def _buckets(group: Group, margin: float) -> range:
        first, last = group.span
        return range(int((first - margin) // _BUCKET), int((last + margin) // _BUCKET) + 1)


def _reverses(clues: Iterable[Clue], whole: Group) -> bool:
    undoing = [opposite(whole.mark) in clue.marks for clue in clues]
    return 2 * sum(undoing) >= len(undoing)


def _far_end(mark: str) -> str | None:
    """The other host of an IPv4 address's /30 or /31, or of an IPv6 address's /126 or /127."""
    raw = packed(mark[1:])
    if raw is None:
        return None
    stem, separator, last = mark.rpartition("." if len(raw) == 4 else ":")
    flip = 3 if raw[-1] % 4 in (1, 2) else 1
    if len(raw) == 4:
        return f"{stem}.{int(last) ^ flip}"
    return f"{stem}{separator}{int(last or '0', 16) ^ flip:x}"
