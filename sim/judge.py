"""Turns measurements into findings, allowing for waivers, rounding and the sample period."""

from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache

from ..datasheets.units import format_quantity
from .findings import Finding, Severity
from .records import Recording
from .rules import RULES

LONG_AGO = -(1 << 62)
"""The time of an edge that was never seen. Nothing measured from it is too short."""


def picoseconds(seconds: float) -> int:
    return round(seconds * 1e12)


@lru_cache(maxsize=1024)
def _compare(text: str, measured: float, limit: float, unit: str) -> str:
    """`text` with both values filled in, to as many digits as it takes to tell them apart."""
    shown = []
    for digits in range(4, 10):
        shown = [format_quantity(value, unit, digits=digits) for value in (measured, limit)]
        if shown[0] != shown[1]:
            break
    return text.format(*shown)


class Judge:
    """Collects one model's findings."""

    def __init__(self, recording: Recording | None, waive: Iterable[str], tolerance: int) -> None:
        self.waived = frozenset([waive] if isinstance(waive, str) else waive)
        for rule in sorted(self.waived - RULES.keys()):
            nearest = get_close_matches(rule, RULES, n=1)
            hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(RULES)}"
            raise ValueError(f"there is no rule {rule!r} to waive; {hint}")
        if not tolerance >= 0:
            raise ValueError(f"a tolerance cannot be {tolerance!r} ps")
        self.findings: list[Finding] = []
        self.resolution = recording.resolution if recording else 0
        self.timed = recording.timed if recording else True
        self.tolerance = tolerance

    def report(
        self,
        rule: str,
        time: int,
        message: str,
        measured: float | None = None,
        limit: float | None = None,
        unit: str = "",
        *,
        severity: Severity | None = None,
        cure: str | None = None,
    ) -> None:
        if rule not in self.waived:
            usual = RULES[rule]
            self.findings.append(
                Finding(
                    time, rule, severity or usual.severity, message, measured, limit, unit, cure or usual.cure
                )
            )

    def breach(
        self, rule: str, time: int, text: str, measured: float, limit: float, unit: str, *, proven: bool
    ) -> None:
        """Reports a timing limit. `text` has a `{}` for the measured value, then one for the limit."""
        message = _compare(text, measured, limit, unit)
        if not proven:
            message += _compare(
                " (samples are {} apart, too coarse to be sure)", self.resolution / 1e12, 0, "s"
            )
        self.report(rule, time, message, measured, limit, unit, severity=None if proven else "uncertain")


class Minimum:
    """A least time. Callers compare with `least` themselves, as a call for every edge would be slow."""

    def __init__(self, judge: Judge, rule: str, seconds: float | None, text: str) -> None:
        self._judge = judge
        self._rule = rule
        self._seconds = float(seconds or 0)
        self._text = f"{text}; the minimum is {{}}"
        self.least = picoseconds(seconds) - judge.tolerance if seconds and judge.timed else 0

    def proves(self, measured: int) -> bool:
        """Each end of a sampled interval is up to one sample late, so it is known to within one."""
        return measured + self._judge.resolution <= self.least

    def broken(self, time: int, measured: int, *, proven: bool = True) -> None:
        proven = proven and self.proves(measured)
        self._judge.breach(self._rule, time, self._text, measured / 1e12, self._seconds, "s", proven=proven)


class MaximumRate:
    """A highest clock rate. Over many periods it is proved more finely than one sample."""

    def __init__(self, judge: Judge, rule: str, rate: float | None, text: str) -> None:
        self._judge = judge
        self._rule = rule
        self._rate = float(rate or 0)
        self._text = text
        # Rounded down: a 30 MHz clock in whole picoseconds has periods of 33333 as well as 33334.
        self.least = int(1e12 / rate + 1e-6) - judge.tolerance if rate and judge.timed else 0
        self._run_start = LONG_AGO
        self._run_edge = 0

    def broken(self, time: int, period: int, edge: int) -> None:
        """The period that ends at rising edge number `edge` was under `least`."""
        resolution = self._judge.resolution
        span, periods = period, 1
        if period + resolution > self.least:
            if time - period - self._run_start >= (edge - 1 - self._run_edge) * self.least:
                self._run_start, self._run_edge = time - period, edge - 1
            if time - self._run_start + resolution <= (edge - self._run_edge) * self.least:
                span, periods = time - self._run_start, edge - self._run_edge
        proven = span + resolution <= periods * self.least
        rate = periods * 1e12 / max(span, 1)
        self._judge.breach(self._rule, time, self._text, rate, self._rate, "Hz", proven=proven)
