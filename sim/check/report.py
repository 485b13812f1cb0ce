"""The self-contained page of `stchips check --report`. It has no script, and fetches nothing."""

from itertools import groupby
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ...datasheets import LedDriver
from ...datasheets.units import format_quantity
from ..captures.capture import printable
from ..findings import format_time
from ..rules import RULES
from . import drawing, summary
from .excerpts import cut_excerpts
from .notes import counted
from .result import CheckResult

# A browser takes seconds to lay out more than this. The JSON has them all.
_MOST_ROWS = 2000
_MOST_LEDS = 200_000


def render(result: CheckResult) -> str:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(time=format_time, counted=counted, amount=_amount)
    groups = result.groups
    examples = (finding for group in groups for finding in (group.worst, group.first, group.last))
    return environment.get_template("report.html.jinja").render(
        result=result,
        name=printable(result.pins.path.name),
        summary=summary,
        groups=groups,
        meanings={rule.id: rule.meaning for rule in RULES.values()},
        waveforms={
            finding: drawing.draw_waveform(excerpt)
            for finding, excerpt in cut_excerpts(result.pins, examples).items()
        },
        drawing=drawing,
        leds=_leds(result, result.chip) if isinstance(result.chip, LedDriver) else None,
        most_rows=_MOST_ROWS,
    )


def _amount(value: float, unit: str) -> str:
    return (
        format_quantity(value, unit) if unit in ("s", "Hz") else counted(round(value), unit.removesuffix("s"))
    )


def _leds(result: CheckResult, chip: LedDriver) -> dict[str, Any]:
    runs = [list(run) for _, run in groupby(result.frames, lambda f: (f.outputs, f.known, f.clocks, f.key))]
    shown = min(_MOST_ROWS, max(1, _MOST_LEDS // len(result.duty)))
    blamed = {finding.time: finding.severity for finding in result.findings if finding.rule == "frame-length"}
    colours = {channel: bank.name or "on" for bank in chip.banks for channel in bank.channels}
    return {
        "layout": drawing.LedLayout(chip, result.chain),
        "runs": [(run[0], len(run), blamed.get(run[0].time, "")) for run in runs[:shown]],
        "left_out": sum(map(len, runs[shown:])),
        "duty": [
            [(chip.channel_name(k), colours[k], result.duty[start + k]) for k in range(chip.width)]
            for start in range(0, len(result.duty), chip.width)
        ],
        "fullest": max(result.duty),
    }
