"""Keeps memory bounded when a capture breaks a rule on every edge."""

from collections import Counter
from dataclasses import replace

from ..findings import Finding, FindingGroup, group_findings

KEPT_REPEATS = 10_000

_Kind = tuple[str, str, str]


def _kind(finding: Finding | FindingGroup) -> _Kind:
    return finding.rule, finding.severity, finding.cure


class Tally:
    """Thins a growing list of findings to the first repeats of each mistake, its worst and its last."""

    def __init__(self, findings: list[Finding]) -> None:
        self._findings = findings
        self._dropped: Counter[_Kind] = Counter()
        self.full_at = KEPT_REPEATS
        """The length at which the list is worth thinning again."""

    def thin(self) -> None:
        needed = {id(each) for group in group_findings(self._findings) for each in (group.worst, group.last)}
        seen: Counter[_Kind] = Counter()
        kept = []
        for finding in self._findings:
            kind = _kind(finding)
            seen[kind] += 1
            if seen[kind] <= KEPT_REPEATS or id(finding) in needed:
                kept.append(finding)
            else:
                self._dropped[kind] += 1
        self._findings[:] = kept
        self.full_at = 3 * len(kept) + KEPT_REPEATS

    def groups(self, findings: list[Finding]) -> list[FindingGroup]:
        """The groups of `findings`, with the dropped repeats counted in."""
        return [
            replace(group, count=group.count + self._dropped[_kind(group)])
            for group in group_findings(findings)
        ]
