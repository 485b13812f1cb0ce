"""Finds where a table starts in a text file, what separates its cells, and what its columns are called."""

import csv
import re
from collections.abc import Iterable
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from .capture import CaptureError
from .cells import parse_level, parse_time, tidy, unit_named

MAX_TITLE_LINES = 1000
MAX_COLUMNS = 4096

_DELIMITERS = ("\t", ";", "|", ",", " ")
_TIME_HEADING = re.compile(r"(?:time ?stamps?|times?|zeit|temps|tiempo|tempo|t)(?:[\W_].*)?", re.IGNORECASE)
_SAMPLE_HEADING = re.compile(r"samples?(?:[ _]?(?:#|no\.?|number|index))?", re.IGNORECASE)
_SIGROK_CHANNELS = re.compile(r"Channels \([0-9]+/[0-9]+\): (.*)", re.IGNORECASE)
_WORD = re.compile(r"(?:0x)?[0-9a-f]+", re.IGNORECASE)


class Layout(NamedTuple):
    delimiter: str
    headings: list[str]
    first_line: int
    """The number of the first line of data, counted from 1."""
    first_row: list[str]
    title: str
    """All that stands above the data."""


def is_time_heading(heading: str) -> bool:
    return bool(_TIME_HEADING.fullmatch(heading) or unit_named(heading))


def is_sample_heading(heading: str) -> bool:
    return bool(_SAMPLE_HEADING.fullmatch(heading))


def split_cells(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split(None if delimiter == " " else delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def find_layout(lines: Iterable[str]) -> Layout:
    above: list[str] = []
    for line in islice(lines, MAX_TITLE_LINES):
        for delimiter in _DELIMITERS:
            cells = split_cells(line, delimiter)
            if len(cells) > MAX_COLUMNS and delimiter != " ":
                raise CaptureError(f"it has {len(cells):,} columns; the limit is {MAX_COLUMNS:,}")
            row = _without_padding(cells) if len(cells) <= MAX_COLUMNS else []
            if _is_data(row):
                title = _without_damaged_rows(above, delimiter, row)
                if (headings := _headings(title, delimiter, row)) != row:
                    return Layout(delimiter, headings, len(title) + 1, row, "\n".join(title))
        above.append(line[:100_000])
    if not any(map(str.strip, above)):
        raise CaptureError("it is empty")
    raise CaptureError(
        "it is not a capture: it is text, but neither a VCD nor a CSV table of times and logic levels"
    )


def _without_padding(cells: list[str]) -> list[str]:
    row = [tidy(cell) for cell in cells]
    while row and not row[-1]:
        row.pop()
    return row


def _is_data(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    if len(filled) < 2 or filled == [str(number) for number in range(max(3, len(filled)))]:
        # Older sigrok drivers call their channels 0, 1, 2 and so on.
        return False
    starts_with_number = filled[0][0] in "+-.,0123456789" or parse_level(filled[0])
    if not (starts_with_number and _is_value(filled[0])):
        return False
    # A column of remarks may stand beside the levels.
    return sum(map(_is_value, filled)) >= max(2, len(filled) - 1)


def _is_value(cell: str) -> bool:
    return bool(parse_level(cell) or _WORD.fullmatch(cell)) or parse_time(cell, Fraction(1)) is not None


def _are_units(cells: list[str]) -> bool:
    """Whether a row under the names gives their units, or only rules them off."""
    return bool(unit_named(cells[0].strip("()[]"))) or len(set(cells[1:])) == 1 < len(cells) - 1


def _without_damaged_rows(above: list[str], delimiter: str, row: list[str]) -> list[str]:
    """A first row with a bad cell is no heading. It is left to the reader, which names the cell."""
    headed = False
    for index, line in enumerate(above):
        cells = _without_padding(split_cells(line, delimiter))
        if len(cells) == len(row) and is_time_heading(cells[0]):
            headed = True
        elif headed and len(cells) >= len(row) and 2 * sum(c in ("0", "1") for c in cells) >= len(row) - 1:
            return above[:index]
    return above


def _headings(above: list[str], delimiter: str, row: list[str]) -> list[str]:
    candidates = [
        cells
        for line in reversed(above[-20:])
        if len(cells := _without_padding(split_cells(line, delimiter))) >= max(2, len(row) - 1)
        and not cells[0].startswith(";")
        and not _SIGROK_CHANNELS.search(tidy(line))
    ]
    headings = candidates[0] if candidates else []
    if len(candidates) > 1 and is_time_heading(candidates[1][0]) and _are_units(headings):
        unit = headings[0] if unit_named(headings[0].strip("()[]")) else ""
        headings = [f"{candidates[1][0]} {unit}".strip(), *candidates[1][1:]]
    if headings:
        headings[0] = headings[0].removeprefix("#").strip() if " " in headings[0][:2] else headings[0]
    kinds = [heading.lower() for heading in headings]
    if headings and "logic" not in kinds:
        return headings
    # sigrok heads each column "logic", or not at all, and names the channels in a comment.
    listed = _SIGROK_CHANNELS.search("\n".join(map(tidy, above)))
    names = [name for cell in re.split(r"[,;\t]", listed[1]) if (name := tidy(cell))] if listed else []
    if headings:
        time = headings[:1] if kinds[0] != "logic" else []
    else:
        time = ["Time"] if len(names) == len(row) - 1 or row[0] not in ("0", "1") else []
    count = len(headings or row) - len(time)
    return [*time, *(names if len(names) == count else (f"D{number}" for number in range(count)))]
