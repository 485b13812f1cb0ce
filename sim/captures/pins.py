"""A capture as one chip sees it: timed changes of its pins."""

import math
import os
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from pathlib import Path

from ...datasheets.catalogue import Chip, find_chip
from ..records import Recording
from .capture import MAX_TIME, PS_PER_SECOND, Capture, CaptureError, Progress, naming
from .formats import open_capture
from .wiring import Source, idle_levels, wire_up

_LEVELS = {"0": 0, "1": 1}
_INVERTED_LEVELS = {"0": 1, "1": 0}

PinChange = tuple[int, Mapping[str, int | None], bool]
"""A plain tuple, since there is one for each edge: `time, levels, begins`.

`time` is in picoseconds on the file's own axis, so it may be negative. `levels` has the pins that changed,
with None for X or Z; it is empty where the recording ends or pauses. Where the recording begins or resumes,
`begins` is true, and `levels` has every pin and holds no edges.
"""


class CapturedPins:
    """The pins of one chip in one file, which is read anew, as a stream, for each pass over it.

    Attributes:
        format: What kind of file it is.
        sources: What drives each pin. `sdo` is there only if it was captured.
        sample_period: In picoseconds; 0 if times are exact, None if the file has no time base.
        period_inferred: Whether the sample period was worked out from the times of the changes.
        recording: What a golden model must know to judge these changes.
        unknown: The pins that the passes so far have found to be X after they had had a level.
    """

    def __init__(
        self, capture: Capture, chip: Chip, sources: Mapping[str, Source], from_power_up: bool | None
    ) -> None:
        self.path = capture.path
        self.chip = chip
        self.format = capture.format
        self.sources = sources
        self.sample_period = capture.sample_period
        self.period_inferred = capture.period_inferred
        self.unknown: set[str] = set()
        self._capture = capture
        self._probes = {pin: source for pin, source in sources.items() if source.bit}
        self._bits = [source.bit for source in sources.values() if source.bit]
        self._constants = {pin: source.level for pin, source in sources.items() if not source.bit}
        first, _ = next(capture.rows(self._bits))
        # Times of day and dates count from the first row.
        self._origin = first if abs(first) > MAX_TIME // 2 else 0
        self.recording = Recording(
            resolution=self.sample_period or 0,
            timed=self.sample_period is not None,
            from_power_up=capture.simulated and first == 0 if from_power_up is None else from_power_up,
        )

    def changes(self, progress: Progress | None = None) -> Iterator[PinChange]:
        """Every change, as it was recorded. A stretch in which all signals are X is a gap."""
        gap = before = "x" * len(self._bits)
        difference = lru_cache(maxsize=4096)(self._difference)
        origin, time = self._origin, None
        with naming(self.path):
            for stamp, levels in self._capture.rows(self._bits, progress):
                if levels == gap == before:
                    continue
                time = stamp - origin
                if time > MAX_TIME:
                    raise CaptureError(f"its times go beyond the limit of {MAX_TIME // PS_PER_SECOND:,} s")
                if levels == before:
                    continue
                if before == gap:
                    yield time, {**self._constants, **difference("?" * len(gap), levels)}, True
                else:
                    yield time, {} if levels == gap else difference(before, levels), False
                before = levels
            if time is None:
                raise CaptureError(f"{', '.join(self._probes)} are X from its start to its end")
        if before != gap:
            yield time, {}, False

    def inputs(self, progress: Progress | None = None) -> Iterator[tuple[int, dict[str, int]]]:
        """The changes in a form that can drive a chip: only inputs, only 0 and 1, and times from 0.

        The first item has every input. A pin that is X or Z takes its floating level, or 0 if it has none.
        """
        idle = idle_levels(self.chip)
        origin = None
        for time, levels, _ in self.changes(progress):
            origin = time if origin is None else origin
            yield (
                time - origin,
                {
                    pin: (idle[pin] or 0) if level is None else level
                    for pin, level in levels.items()
                    if pin in idle
                },
            )

    def _difference(self, before: str, after: str) -> dict[str, int | None]:
        changed: dict[str, int | None] = {}
        for (pin, source), old, new in zip(self._probes.items(), before, after, strict=True):
            if new != old:
                changed[pin] = (_INVERTED_LEVELS if source.inverted else _LEVELS).get(new)
                if new == "x" and old in _LEVELS:
                    self.unknown.add(pin)
        return changed


def read_pins(
    path: str | os.PathLike[str],
    chip: str | Chip,
    *,
    mapping: Mapping[str, str | int] | None = None,
    sample_rate: float | None = None,
    from_power_up: bool | None = None,
) -> CapturedPins:
    """Opens a sigrok `.sr`, VCD, FST or CSV file and finds the chip's pins among its signals.

    `mapping` gives a pin a signal (`"R1"`, `"top.bus[3]"`, or `"!enable"` for its inverse), a level
    (0 or 1) or `"none"`. `sample_rate` is the analyser's, in hertz, and overrides what the file says.
    `from_power_up` says whether nothing came before the file; by default that holds for a simulator's dump
    from time 0. A file that cannot be used raises `ValueError`, here or during a pass.
    """
    chip = find_chip(chip)
    if sample_rate is not None and not (math.isfinite(sample_rate) and 0 < sample_rate <= PS_PER_SECOND):
        raise ValueError(f"a sample rate is above 0 and at most 1e12 Hz, not {sample_rate!r}")
    with naming(Path(path)):
        capture = open_capture(Path(path))
        if sample_rate is not None:
            capture.set_sample_period(PS_PER_SECOND / Fraction(sample_rate))
        return CapturedPins(capture, chip, wire_up(chip, capture.signals, mapping or {}), from_power_up)
