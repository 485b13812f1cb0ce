"""Compares a design's figures with datasheet limits."""

from dataclasses import dataclass, field
from typing import Literal

from ...datasheets.figure import Figure, Range
from ...datasheets.units import format_quantity

Severity = Literal["error", "warning"]


@dataclass(frozen=True)
class DesignFinding:
    """A `value` of the design that breaks a `limit`, which the datasheet gives at `source`."""

    rule: str
    severity: Severity
    message: str
    value: float
    limit: float
    source: str


@dataclass(frozen=True)
class SkippedCheck:
    rule: str
    needs: str
    """The inputs that were not given, as command-line flags."""


def check_positive(unit: str, **values: float | None) -> None:
    """Refuses what no circuit could have; the bounds also keep the arithmetic finite."""
    for name, value in values.items():
        if value is not None and not value > 0:
            raise ValueError(f"{name} must be above zero, not {value:g} {unit}".rstrip())
        if value is not None and not 1e-12 <= value <= 1e12:
            raise ValueError(f"{name} of {value:g} {unit} is far outside any real circuit")


def exceeds(value: float, limit: float) -> bool:
    """`value > limit`, but for rounding: 4.7 V less 2.5 V is not over 2.2 V."""
    return value - limit > 1e-9 * abs(limit)


def _show(value: float, unit: str) -> str:
    return f"{value:.4g} {unit}" if unit == "°C" else format_quantity(value, unit)


@dataclass
class Review:
    findings: list[DesignFinding] = field(default_factory=list)
    skipped: list[SkippedCheck] = field(default_factory=list)

    def skip(self, needs: str, *rules: str) -> None:
        self.skipped += [SkippedCheck(rule, needs) for rule in rules]

    def at_most(
        self,
        rule: str,
        what: str,
        value: float,
        limit: Figure,
        unit: str,
        cure: str,
        severity: Severity = "error",
    ) -> None:
        if exceeds(value, limit):
            self.add(rule, what, value, "over the maximum", limit, unit, cure, severity)

    def at_least(self, rule: str, what: str, value: float, limit: Figure, unit: str, cure: str) -> None:
        if exceeds(limit, value):
            self.add(rule, what, value, "under the minimum", limit, unit, cure, "error")

    def within(self, rule: str, what: str, value: float, allowed: Range, unit: str) -> None:
        cure = f"Keep it from {_show(allowed.low, unit)} to {_show(allowed.high, unit)}."
        self.at_least(rule, what, value, Figure(allowed.low, allowed.source), unit, cure)
        self.at_most(rule, what, value, Figure(allowed.high, allowed.source), unit, cure)

    def add(
        self,
        rule: str,
        what: str,
        value: float,
        relation: str,
        limit: Figure,
        unit: str,
        cure: str,
        severity: Severity,
    ) -> None:
        message = (
            f"{what} is {_show(value, unit)}, {relation} of {_show(limit, unit)} ({limit.source}). {cure}"
        )
        self.findings.append(DesignFinding(rule, severity, message, value, float(limit), limit.source))
