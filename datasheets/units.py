"""Quantities as engineers write them: `24MHz`, `4k7`, `3V3`, `1µs`."""

import math
import re
import unicodedata
from decimal import Decimal

_PREFIXES = {"p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "": 0, "k": 3, "K": 3, "M": 6, "G": 9}
_PRINTED_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}
# For each unit: what it measures, how it may be spelled, and examples.
_UNITS = {
    "Hz": ("frequency", ("hz",), "24MHz or 24e6"),
    "s": ("time", ("s", "sec"), "100ms or 1us"),
    "V": ("voltage", ("v",), "3.3V or 3V3"),
    "A": ("current", ("a",), "20mA or 0.02"),
    "Ω": ("resistance", ("ω", "ohm", "ohms", "r"), "4k7, 24.9k or 470R"),
    "°C": ("temperature", ("°c", "c", "degc"), "85 or 85C"),
}
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(.*)", re.ASCII | re.DOTALL)
_LETTER_AS_POINT = re.compile(r"([+-]?\d+)([pnuμmkKMGvVrR])(\d+)\s*(.*)", re.ASCII)


def parse_quantity(text: str, unit: str) -> float:
    """The SI value of `text`. The unit may be left out, but no other unit may stand in its place."""
    kind, spellings, examples = _UNITS[unit]
    plain = unicodedata.normalize("NFKC", text).strip().replace("−", "-")
    if match := _LETTER_AS_POINT.fullmatch(plain):
        plain = f"{match[1]}.{match[3]}{match[2]}{match[4]}"
    if match := _NUMBER.fullmatch(plain):
        number, suffix = match.groups()
        for prefix, exponent in _PREFIXES.items():
            if suffix.startswith(prefix) and suffix[len(prefix) :].lower() in ("", *spellings):
                # Nothing here runs at millihertz, so `24mhz` can only mean megahertz.
                value = float(Decimal(number).scaleb(6 if (unit, prefix) == ("Hz", "m") else exponent))
                if math.isfinite(value):
                    return value
    raise ValueError(f"{text!r} is not a {kind}; write it like {examples}")


def format_quantity(value: float, unit: str, *, digits: int = 4) -> str:
    """`value` with an SI prefix, such as `28.57 MHz`."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g} {unit}"
    rounded = Decimal(f"{value:.{digits - 1}e}")
    exponent = min(9, max(-12, rounded.adjusted() // 3 * 3))
    return f"{float(rounded.scaleb(-exponent)):.{max(digits, 3)}g} {_PRINTED_PREFIXES[exponent]}{unit}"
