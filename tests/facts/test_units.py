import pytest

from stchips.datasheets.units import format_quantity, parse_quantity
from stchips.hdl.ticks import ticks_at_least, ticks_at_most


@pytest.mark.parametrize(
    ("unit", "value", "spellings"),
    [
        ("Hz", 24e6, ["24MHz", "24e6", "24 MHz", "24M", "24mhz", "24000kHz", " 24000000 "]),
        ("Ω", 4700, ["4k7", "4K7", "4.7k", "4.7 kΩ", "4.7k\N{OHM SIGN}", "4700R", "4700 ohms", "4k7Ω"]),
        ("Ω", 4.7, ["4R7"]),
        ("Ω", 1.2e6, ["1M2", "1.2M"]),
        ("A", 0.02, ["20mA", "20m", "0.02", ".02A", "20\N{NO-BREAK SPACE}ma"]),
        ("V", 3.3, ["3V3", "3v3", "3.3V", "3300mV"]),
        ("s", 1e-6, ["1\N{MICRO SIGN}s", "1\N{GREEK SMALL LETTER MU}s", "1us", "1000ns", "1e-6"]),
        ("°C", -40, ["-40", "\N{MINUS SIGN}40 °C", "-40C"]),
    ],
)
def test_spellings(unit, value, spellings):
    assert [parse_quantity(text, unit) for text in spellings] == [value] * len(spellings)


@pytest.mark.parametrize(
    "text", ["", "fast", "nan", "inf", "1e999", "20mA", "3V3", "1,5k", "4k7k", "1.2.3", "4.1k7"]
)
def test_other_text_is_refused(text):
    with pytest.raises(ValueError, match="is not a frequency"):
        parse_quantity(text, "Hz")


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0 V"), (1 / 35e-9, "28.57 MV"), (999.99, "1 kV"), (-2e-5, "-20 µV"), (100, "100 V")],
)
def test_formatting(value, text):
    assert format_quantity(value, "V") == text


def test_ticks_round_towards_safety_but_not_for_float_noise():
    for nanoseconds in range(10, 2000, 10):
        exact = nanoseconds // 10
        assert ticks_at_least(nanoseconds / 1e9, 100e6) == ticks_at_most(nanoseconds / 1e9, 100e6) == exact
    assert (ticks_at_least(20e-9, 90e6), ticks_at_most(20e-9, 90e6)) == (2, 1)
