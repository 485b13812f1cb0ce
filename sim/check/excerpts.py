"""Cuts the stretch of a capture that explains each finding."""

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from ..captures import CapturedPins, PinChange
from ..findings import Finding

_KEPT_BEFORE, _KEPT_AFTER = 320, 32
_LONGEST_LIMIT = 100e-6
"""A longer limit is the EEPROM's programming time, which is not about neighbouring edges."""
_CLOCKS_BEFORE = {"clk": 12, "scl": 20}
_MOST_CLOCKS = 72


class Moment(NamedTuple):
    time: int
    levels: dict[str, int | None]


class Excerpt(NamedTuple):
    """`moments` has the levels at each change, and at both ends. Times are in picoseconds."""

    moments: list[Moment]
    time: int
    since: int | None
    """Where the interval began that ended at `time` and was too short."""
    limit: int | None
    """How long it should have been."""
    longest_step: int
    """A pause longer than this would hide the detail if it were drawn to scale."""


def cut_excerpts(pins: CapturedPins, findings: Iterable[Finding]) -> dict[Finding, Excerpt]:
    findings = sorted(set(findings), key=lambda finding: finding.time)
    if not findings:
        return {}
    probed = [pin for pin, source in pins.sources.items() if source.bit]
    nearby = _nearby(pins.changes(), [finding.time for finding in findings], probed)
    return {finding: _trim(nearby[finding.time], finding, probed[0]) for finding in findings}


def _nearby(changes: Iterable[PinChange], times: Sequence[int], probed: list[str]) -> dict[int, list[Moment]]:
    """The moments around each of the sorted `times`, in one pass that stops after the last."""
    recent: deque[Moment] = deque(maxlen=_KEPT_BEFORE + _KEPT_AFTER)
    waiting = deque(times)
    found = {}
    unknown: dict[str, int | None] = dict.fromkeys(probed)
    levels = unknown
    for time, changed, _ in changes:
        levels = {pin: changed.get(pin, levels[pin]) for pin in probed} if changed else unknown
        recent.append(Moment(time, levels))
        while waiting and len(recent) >= _KEPT_AFTER and recent[-_KEPT_AFTER].time > waiting[0]:
            found[waiting.popleft()] = list(recent)
        if not waiting:
            break
    return found | {time: list(recent) for time in waiting}


def _interval(finding: Finding) -> tuple[int, int] | None:
    """The measured time and its limit, if the finding is about the time between two edges."""
    measured, limit = finding.measured, finding.limit
    if measured is None or not limit or finding.unit not in ("s", "Hz"):
        return None
    if finding.unit == "Hz":
        measured, limit = 1 / measured, 1 / limit
    return (round(measured * 1e12), round(limit * 1e12)) if limit <= _LONGEST_LIMIT else None


def _trim(moments: list[Moment], finding: Finding, clock: str) -> Excerpt:
    time = finding.time
    times = [moment.time for moment in moments]
    at = max(bisect_right(times, time) - 1, 0)
    if interval := _interval(finding):
        measured, limit = interval
        since = time - measured
        first = max(min(bisect_left(times, since) - 6, bisect_left(times, since - 2 * limit)), at - 80)
        last = max(at + 6, bisect_right(times, since + 3 * limit))
        return Excerpt(moments[max(first, 0) : last + 1], time, since, limit, 3 * limit)

    clocks = _CLOCKS_BEFORE[clock]
    if finding.unit == "clocks":
        clocks = max(clocks, min(int(finding.measured or 0) + 3, _MOST_CLOCKS))
    rises = [
        index
        for index, (before, after) in enumerate(pairwise(moments), 1)
        if after.levels[clock] and not before.levels[clock]
    ]
    passed = bisect_right(rises, at)
    first = rises[passed - clocks] - 1 if passed >= clocks else 0
    last = rises[passed + 3] if passed + 3 < len(rises) else len(moments)
    shown = moments[first : last + 1]
    steps = [after.time - before.time for before, after in pairwise(shown) if after.time > before.time]
    return Excerpt(shown, time, None, None, 8 * median_low(steps or [1]))
