"""CSV exports: Saleae Logic 1 and 2, sigrok, ScanaStudio, and tables like theirs."""

import heapq
import math
import re
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import groupby, islice
from operator import itemgetter
from pathlib import Path

from .capture import PS_PER_UNIT, Bit, Capture, CaptureError, Progress, Row, Signal, quoted
from .cells import parse_level, parse_time, tidy, unit_named
from .sampling import TIMES_TO_INFER_FROM, inferred_period, stated_period
from .table_layout import find_layout, is_sample_heading, is_time_heading, split_cells
from .text import read_lines

# Logic 1 can export all channels as one number.
_WORD_HEADING = re.compile(r"(.+?) ?\[(hex|bin|dec)\w*\]", re.IGNORECASE)
_BASES = {"hex": 16, "bin": 2, "dec": 10}
_WORD_BITS = 64


class Table(Capture):
    format = "CSV"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._layout = layout = find_layout(read_lines(path))
        headings = layout.headings
        times = [column for column, heading in enumerate(headings) if is_time_heading(heading)]
        counts = [column for column, heading in enumerate(headings) if is_sample_heading(heading)]
        clocks = [column for column in times if headings[column] == headings[times[0]]] or counts[:1]
        if not clocks and not self._first_column_is_logic():
            clocks = [0]
        self._unit = _heading_unit(headings[clocks[0]]) if clocks and clocks[0] not in counts else None
        self._sigrok_step: int | None = None
        period = stated_period(layout.title)
        if "libsigrok" in layout.title.lower() and clocks:
            clocks = self._mend_sigrok_times(clocks, period)

        self.signals = []
        self._clock_of: dict[int, int | None] = {}
        self._bases: dict[int, int] = {}
        for column, heading in enumerate(headings):
            if heading and column not in (*clocks, *counts[:1], *times[:1]):
                # Logic 1 can give each channel a time column of its own, on its left.
                self._clock_of[column] = max(
                    (c for c in clocks if c < column), default=min(clocks, default=None)
                )
                if word := _WORD_HEADING.fullmatch(heading):
                    self._bases[column] = _BASES[word[2].lower()]
                self.signals.append(
                    Signal(word[1] if word else heading, column, (), range(_WORD_BITS if word else 1))
                )
        if period:
            self.set_sample_period(period)
        elif self._unit is None:
            self.sample_period = None
        else:
            rows = (row for clock in clocks for row in islice(self._timed(clock, None), TIMES_TO_INFER_FROM))
            self.sample_period = inferred_period([time for time, _, _ in rows])
            self.period_inferred = True

    def _first_column_is_logic(self) -> bool:
        """A time of 0 or 1 looks like a level, but not for three rows."""
        layout = self._layout
        lines = filter(str.strip, islice(read_lines(self.path), layout.first_line - 1, None))
        return all(parse_level(split_cells(line, layout.delimiter)[0]) for line in islice(lines, 3))

    def _mend_sigrok_times(self, clocks: list[int], period: Fraction | None) -> list[int]:
        """sigrok picks the unit from the rate. Version 0.5 also cuts each step to a whole number of units."""
        first = parse_time("".join(self._layout.first_row[clocks[0] :][:1]), Fraction(1))
        if period is None:
            self._unit = None
            return []
        unit = next((unit for unit in PS_PER_UNIT.values() if unit <= period), Fraction(1))
        if not unit_named(self._layout.headings[clocks[0]]):
            self._unit = unit
        if self._unit and first and first == math.floor(period / self._unit):
            self._sigrok_step = first
        return clocks

    def rows(self, bits: Sequence[Bit], progress: Progress | None = None) -> Iterator[Row]:
        groups: dict[int | None, list[tuple[int, int, int]]] = {}
        for place, bit in enumerate(bits):
            column = int(str(bit.signal.net))
            groups.setdefault(self._clock_of[column], []).append((place, column, bit.offset))
        streams = [self._changes(clock, wanted, progress) for clock, wanted in groups.items()]
        levels = ["x"] * len(bits)
        for time, instant in groupby(heapq.merge(*streams, key=itemgetter(0)), itemgetter(0)):
            for _, changes in instant:
                for place, level in changes:
                    levels[place] = level
            yield time, "".join(levels)

    def _changes(
        self, clock: int | None, wanted: list[tuple[int, int, int]], progress: Progress | None
    ) -> Iterator[tuple[int, list[tuple[int, str]]]]:
        # The level of each place, and the time at which it took it.
        held: dict[int, tuple[str, int]] = {}
        before: list[str] = []
        time = None
        for time, number, cells in self._timed(clock, progress):
            picked = [cells[column] for _, column, _ in wanted]
            if picked == before:
                continue
            before = picked
            changes = []
            for place, column, offset in wanted:
                level = self._level(cells[column], column, offset, number)
                old, since = held.get(place, ("", None))
                if level != old:
                    if since == time and number > self._layout.first_line + 1:
                        raise CaptureError(
                            f"line {number}: {quoted(self._layout.headings[column])} changes twice at one "
                            "time, so the times have lost digits; use the analyser's own export"
                        )
                    held[place] = level, time
                    changes.append((place, level))
            yield time, changes
        if time is not None:
            yield time, []

    def _timed(self, clock: int | None, progress: Progress | None) -> Iterator[tuple[int, int, list[str]]]:
        """The time, line number and cells of each row of data."""
        layout = self._layout
        read_time = self._time_reader()
        needed = 1 + max((c for c, own in self._clock_of.items() if own == clock), default=0)
        needed = max(min(needed, len(layout.first_row)), (clock or 0) + 1)
        ragged = len(set(self._clock_of.values())) > 1
        padding = [""] * len(layout.headings)
        blank = layout.delimiter + ' \t"\xa0'
        count = 0
        last = None
        for number, line in islice(
            enumerate(read_lines(self.path, progress), 1), layout.first_line - 1, None
        ):
            if not line.strip(blank):
                continue
            cells = split_cells(line, layout.delimiter)
            if ragged and not "".join(cells[clock:needed]).strip():
                continue
            time = None
            if len(cells) >= needed:
                time = read_time(str(count) if clock is None else cells[clock])
            if time is None or (clock is None and not line[0].isdigit()):
                # A spreadsheet's `#REF!` or `####` before a row of levels is no comment.
                is_row = len(cells) >= needed and parse_level(cells[needed - 1])
                is_comment = line.lstrip('" ').startswith(("#", "; ", "//")) and not is_row
                if is_comment or list(map(tidy, cells)) == layout.headings:
                    continue
                if len(cells) < needed:
                    raise CaptureError(
                        f"line {number} is cut short: {quoted(line)} has fewer than {needed} cells"
                    )
                if time is None:
                    raise CaptureError(f"line {number}: {quoted(cells[clock or 0])} is not a time")
            if len(cells) < len(padding):
                cells += padding[len(cells) :]
            elif len(cells) > max(len(padding), len(layout.first_row)) and cells[len(padding)].strip():
                raise CaptureError(f"line {number} has more cells than there are headings: {quoted(line)}")
            if last is not None and time < last:
                raise CaptureError(
                    f"line {number}: time goes back, to {quoted(cells[clock or 0])}; rows must be in "
                    "order, and a lone point or comma is read as the decimal mark"
                )
            last = time
            count += 1
            yield time, number, cells

    def _time_reader(self) -> Callable[[str], int | None]:
        unit = self._unit or self.sample_step
        if self._sigrok_step is None:
            return lambda cell: parse_time(cell, unit)
        unit, first = self.sample_step / self._sigrok_step, round(self.sample_step)
        return lambda cell: None if (time := parse_time(cell, unit)) is None else time - first

    def _level(self, cell: str, column: int, offset: int, number: int) -> str:
        if column in self._bases:
            try:
                return str(int(tidy(cell).replace(" ", ""), self._bases[column]) >> offset & 1)
            except ValueError:
                pass
        elif level := parse_level(cell):
            return level
        name = quoted(self._layout.headings[column])
        if not cell.strip():
            raise CaptureError(f"line {number} is cut short or has an empty cell: {name} has no level")
        raise CaptureError(f"line {number}: {name} is {quoted(cell)}, which is not a logic level")


def _heading_unit(heading: str) -> Fraction:
    words = re.split(r"[\s()\[\]/_,]+", heading)
    for word in reversed(words):
        if unit := unit_named(word):
            return unit
    if bracketed := re.search(r"[(\[](.+)[)\]]", heading):
        raise CaptureError(f"its time column is in {quoted(bracketed[1])}; s, ms, us, ns and ps are known")
    return PS_PER_UNIT["s"]
