"""The geometry of the report's pictures, as SVG path data."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from ...datasheets import LedDriver
from ...datasheets.units import format_quantity
from ..records import Frame
from .excerpts import Excerpt

WIDTH, LEFT, RIGHT, TOP = 960, 72, 952, 26
_ROW, _SWING = 32, 18
_LED_PITCH, _BYTE_GAP, _CHIP_GAP, _LEDS_IN_A_LINE = 12, 4, 10, 48


class Trace(NamedTuple):
    pin: str
    y: int
    """The middle of its row."""
    line: str
    high: str
    """Boxes under the stretches that are 1, without which a flat line could be either level."""
    unknown: str
    """Boxes over the stretches that are X, Z or not recorded."""


class Waveform(NamedTuple):
    traces: list[Trace]
    bottom: int
    marker: float
    measured: tuple[float, float] | None
    limit: tuple[float, float] | None
    limit_label: str
    pauses: list[float]
    """Where time is not to scale."""
    start_label: str
    end_label: str


def draw_waveform(excerpt: Excerpt) -> Waveform:
    moments = excerpt.moments
    wanted = [excerpt.time]
    if excerpt.since is not None and excerpt.limit:
        wanted += [excerpt.since, excerpt.since + excerpt.limit]
    times = sorted({*(moment.time for moment in moments), *wanted})
    steps = [later - earlier for earlier, later in pairwise(times)]
    places = list(accumulate((min(step, excerpt.longest_step) for step in steps), initial=0))

    def x(time: int) -> float:
        return round(LEFT + (RIGHT - LEFT) * places[bisect_right(times, time) - 1] / (places[-1] or 1), 1)

    traces = []
    for row, pin in enumerate(moments[0].levels):
        middle = TOP + row * _ROW + _ROW // 2
        runs = [(level, x(next(run).time)) for level, run in groupby(moments, lambda m, p=pin: m.levels[p])]
        line = ""
        boxes: dict[int | None, str] = {0: "", 1: "", None: ""}
        joined = False
        for (level, start), (_, end) in pairwise([*runs, (None, RIGHT)]):
            if level is not None:
                y = middle + _SWING // 2 - level * _SWING
                line += f"V{y}H{end}" if joined else f"M{start} {y}H{end}"
            if start < end:
                boxes[level] += f"M{start} {middle - _SWING // 2}H{end}v{_SWING}H{start}z"
            joined = level is not None
        traces.append(Trace(pin, middle, line, boxes[1], boxes[None]))

    def offset(time: int) -> str:
        sign = "−" if time < excerpt.time else "+"
        return sign + format_quantity(abs(time - excerpt.time) / 1e12, "s")

    since, limit = excerpt.since, excerpt.limit
    return Waveform(
        traces=traces,
        bottom=TOP + len(traces) * _ROW,
        marker=x(excerpt.time),
        measured=None if since is None else (x(since), x(excerpt.time)),
        limit=(x(since), x(since + limit)) if since is not None and limit else None,
        limit_label=format_quantity((limit or 0) / 1e12, "s"),
        pauses=[round((x(a) + x(b)) / 2, 1) for a, b in pairwise(times) if b - a > excerpt.longest_step],
        start_label=offset(times[0]),
        end_label=offset(times[-1]),
    )


class LedLayout:
    """Where each LED of a chain is drawn: channel 0 first, and a long chain on several lines."""

    def __init__(self, chip: LedDriver, chain: int) -> None:
        in_a_line = max(1, _LEDS_IN_A_LINE // chip.width)
        chip_width = chip.width * _LED_PITCH + (chip.width // 8 - 1) * _BYTE_GAP + _CHIP_GAP
        self.width = min(chain, in_a_line) * chip_width - _CHIP_GAP
        self.height = -(-chain // in_a_line) * _LED_PITCH
        self._leds = [
            (
                bank.name or "on",
                f"M{index % in_a_line * chip_width + k * _LED_PITCH + k // 8 * _BYTE_GAP + _LED_PITCH // 2} "
                f"{index // in_a_line * _LED_PITCH + _LED_PITCH // 2}h0",
            )
            for index in range(chain)
            for bank in chip.banks
            for k in bank.channels
        ]

    def dots(self, frame: Frame) -> Sequence[tuple[str, str]]:
        """A style and a path of dots for the LEDs that are off, unknown, and on in each colour."""
        paths: dict[str, list[str]] = {}
        for channel, (colour, dot) in enumerate(self._leds):
            lit = colour if frame.outputs >> channel & 1 else "off"
            paths.setdefault(lit if frame.known >> channel & 1 else "unseen", []).append(dot)
        return [(style, "".join(dots)) for style, dots in paths.items()]
