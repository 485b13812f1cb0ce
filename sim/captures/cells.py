"""Times and levels as they are spelled in the cells of a table."""

import re
import unicodedata
from datetime import UTC, datetime
from fractions import Fraction

from .capture import PS_PER_SECOND, PS_PER_UNIT

_LEVEL_WORDS = {
    **dict.fromkeys(("0", "l", "low", "false"), "0"),
    **dict.fromkeys(("1", "h", "high", "true"), "1"),
    **{"x": "x", "z": "z"},
}
_LEVEL_NUMBER = re.compile(r"\+?0*([01])(?:[.,]0*)?(?:e[+-]?0+)?")

_UNIT_NAMES = {
    **{name: name for name in ("s", "ms", "us", "ns", "ps", "fs")},
    **{"sec": "s", "secs": "s", "seconds": "s", "msec": "ms", "usec": "us", "nsec": "ns"},
    **{f"{prefix}seconds": f"{prefix[0]}s" for prefix in ("milli", "nano", "pico", "femto")},
    # The last three are µs in DOS, Shift JIS and GBK code pages, as they look once read as Windows-1252.
    **dict.fromkeys(("microseconds", "μs", "æs", "ƒês", "¦ìs"), "us"),
}
_TIME = re.compile(r"([+-]?)([0-9.,]{1,40})(?:e([+-]?[0-9]{1,2}))?([^0-9]{0,12})")
_DATE = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9:]{8})(?:[.,]([0-9]{1,12}))?(Z|[+-][0-9:]{4,5})?")


def tidy(cell: str) -> str:
    """`cell` without the padding, quotes and typography that spreadsheets add."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").replace("\u200b", "")
    return cell.strip().removeprefix("=").strip("\"' \t")


def parse_level(cell: str) -> str | None:
    """One of `0`, `1`, `x` and `z`, or None if `cell` is no logic level."""
    if level := _LEVEL_WORDS.get(cell):
        return level
    cell = tidy(cell).lower()
    number = _LEVEL_NUMBER.fullmatch(cell)
    return number[1] if number else _LEVEL_WORDS.get(cell)


def unit_named(text: str) -> Fraction | None:
    """Picoseconds in the unit with this name."""
    name = _UNIT_NAMES.get(text.lower())
    return PS_PER_UNIT[name] if name else None


def parse_time(cell: str, unit: Fraction) -> int | None:
    """Picoseconds, or None if `cell` is no time. A number with no unit of its own counts in `unit`."""
    whole, _, fraction = cell.partition(".")
    exponent = 0
    if not (len(cell) < 40 and cell.isascii() and (whole + fraction).isdigit()):
        cell = tidy(cell)
        match = _TIME.fullmatch(cell.replace(" ", "").replace("'", "").replace("’", "").lower())
        if not match:
            return _date(cell)
        sign, number, power, suffix = match.groups()
        own_unit = unit_named(suffix) if suffix else unit
        digits = _split_number(number)
        if own_unit is None or digits is None:
            return None
        whole, fraction, unit, exponent = sign + digits[0], digits[1], own_unit, int(power or 0)
    exponent -= len(fraction)
    numerator = int(whole + fraction) * unit.numerator * 10 ** max(exponent, 0)
    denominator = unit.denominator * 10 ** max(-exponent, 0)
    return (numerator + denominator // 2) // denominator


def _split_number(number: str) -> tuple[str, str] | None:
    """The digits before and after the decimal mark, which is the last mark unless that one is repeated."""
    point = max(number.rfind("."), number.rfind(","))
    whole, fraction = number, ""
    if point >= 0 and number.count(number[point]) == 1:
        whole, fraction = number[:point], number[point + 1 :]
    first, *groups = re.split("[.,]", whole)
    if any(len(group) != 3 for group in groups) or not first + fraction:
        return None
    return first + "".join(groups), fraction


def _date(cell: str) -> int | None:
    if not (match := _DATE.fullmatch(cell)):
        return None
    try:
        moment = datetime.fromisoformat(match[1] + (match[3] or "Z"))
    except ValueError:
        return None
    seconds = int((moment - datetime(1970, 1, 1, tzinfo=UTC)).total_seconds())
    return seconds * PS_PER_SECOND + int((match[2] or "").ljust(12, "0"))
