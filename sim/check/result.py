"""All that a check found out. Times are in picoseconds on the file's own axis."""

from dataclasses import dataclass
from typing import Any

from ...datasheets.catalogue import Chip
from ..captures import CapturedPins
from ..findings import Finding, FindingGroup
from ..records import Event, Frame, Transaction


@dataclass(frozen=True)
class GatewareReplay:
    """The outcome of running the same edges through the gateware beside the golden model."""

    compared: int
    difference: Finding | None


@dataclass(frozen=True, kw_only=True)
class CheckResult:
    pins: CapturedPins
    chip: Chip
    chain: int
    vdd: float | None
    start: int
    end: int
    changes: int
    """How many instants had a change of a pin."""
    frames: list[Frame]
    duty: list[float]
    """The share of the recorded time for which each channel is known to be on."""
    transactions: list[Transaction]
    events: list[Event]
    findings: list[Finding]
    groups: list[FindingGroup]
    """The repeats of each mistake, errors first. Their counts are whole even where `findings` is thinned."""
    notes: list[str]
    """What was assumed, and what could not be checked."""
    suggested_chain: int | None
    gateware: GatewareReplay | None

    @property
    def passed(self) -> bool:
        """Whether no finding is an error."""
        return all(finding.severity != "error" for finding in self.findings)

    def hex(self, frame: Frame) -> str:
        """A frame's outputs, with a digit for every four channels."""
        return f"0x{frame.outputs:0{-(-len(self.duty) // 4)}x}"

    def as_dict(self) -> dict[str, Any]:
        """What `stchips check --json` prints: plain values in SI units."""
        period, replay = self.pins.sample_period, self.gateware
        return {
            "frames": [
                {"time": each.time / 1e12, "outputs": self.hex(each), "clocks": each.clocks, "key": each.key}
                for each in self.frames
            ],
            "transactions": [
                {
                    "time": each.time / 1e12,
                    "address": each.address,
                    "read": each.read,
                    "acked": each.acked,
                    "data": each.data,
                }
                for each in self.transactions
            ],
            "findings": [_finding(each) for each in self.findings],
            "groups": [
                {
                    "count": group.count,
                    "first": group.first.time / 1e12,
                    "last": group.last.time / 1e12,
                    "worst": _finding(group.worst),
                }
                for group in self.groups
            ],
            "events": [
                {"time": each.time / 1e12, "kind": each.kind, "message": each.message, "value": each.value}
                for each in self.events
            ],
            "duty": self.duty,
            "pins": {pin: source.label for pin, source in self.pins.sources.items()},
            "sample_period": None if period is None else period / 1e12,
            "notes": self.notes,
            "suggested_chain": self.suggested_chain,
            "gateware": replay and {"compared": replay.compared, "agreed": replay.difference is None},
        }

    def as_html(self) -> str:
        """One self-contained page. The file is read once more, for the waveform around each finding."""
        # Jinja takes as long to import as a small check takes to run.
        from .report import render

        return render(self)


def _finding(finding: Finding) -> dict[str, Any]:
    return {
        "time": finding.time / 1e12,
        "rule": finding.rule,
        "severity": finding.severity,
        "message": finding.message,
        "measured": finding.measured,
        "limit": finding.limit,
        "unit": finding.unit,
        "cure": finding.cure,
    }
