"""Phrases that the terminal and the page both use."""

from collections import Counter
from typing import get_args

from ...datasheets import LedDriver
from ...datasheets.units import format_quantity
from ..findings import Severity
from ..records import Transaction
from .notes import counted
from .result import CheckResult


def describe_chip(result: CheckResult) -> str:
    chips = f"{result.chain} × " * (result.chain > 1) + result.chip.name.upper()
    return f"{chips} at {result.vdd:g} V" if isinstance(result.chip, LedDriver) else chips


def describe_file(result: CheckResult) -> str:
    period = result.pins.sample_period
    parts = [result.pins.format, counted(result.changes, "change")]
    if period is not None:
        parts[-1] += f" in {format_quantity((result.end - result.start) / 1e12, 's')}"
        parts.append(f"sampled at {format_quantity(1e12 / period, 'Hz')}" if period else "exact times")
    return ", ".join(parts)


def describe_findings(result: CheckResult) -> str:
    counts: Counter[str] = Counter()
    for group in result.groups:
        counts[group.severity] += group.count
    parts = [
        f"{counts[severity]:,} uncertain" if severity == "uncertain" else counted(counts[severity], severity)
        for severity in get_args(Severity)
        if counts[severity]
    ]
    return ", ".join(parts) or "No findings"


def describe_replay(result: CheckResult) -> str | None:
    if result.gateware is None:
        return None
    comparisons = counted(result.gateware.compared, "comparison")
    if result.gateware.difference:
        return f"Gateware and model differ after {comparisons}."
    return f"Gateware and model agree on all {comparisons}."


def describe_transfer(result: CheckResult, transfer: Transaction) -> str:
    """What a transfer means to the STVM100; nothing if it is to another address."""
    if isinstance(result.chip, LedDriver) or transfer.address != result.chip.address or not transfer.acked:
        return ""
    verbs = ("DAC is", "DAC is") if transfer.read else ("store", "set DAC to")
    return ", ".join(f"{verbs[byte & 1]} {byte >> 1}" for byte in transfer.data[:8])
