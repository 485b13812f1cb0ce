import pytest

from stchips.boards.board import find_board
from stchips.boards.clocking import pll_setting, system_clocks
from stchips.boards.planning import plan_design


@pytest.mark.parametrize("oscillator", [12e6, 16e6, 100e6])
def test_each_pll_setting_gives_its_frequency_within_the_limits(oscillator):
    clocks = system_clocks(oscillator)
    assert clocks.pop(oscillator) is None
    assert len(clocks) > 100
    for frequency, (divr, divf, divq, _) in clocks.items():
        vco = oscillator / (divr + 1) * (divf + 1)
        assert frequency == pytest.approx(vco / 2**divq)
        assert 533e6 <= vco <= 1066e6 and oscillator / (divr + 1) >= 10e6


def test_48_mhz_is_set_as_icepll_sets_it():
    assert pll_setting(find_board("icestick"), 48e6) == (0, 63, 4, 1)


def test_a_clock_that_the_pll_cannot_make_names_the_nearest():
    with pytest.raises(ValueError, match="cannot make a system clock of 47.9 MHz; the nearest is 48 MHz"):
        plan_design("emulator", "stvm100", sys_clock=47.9e6)


@pytest.mark.parametrize(
    ("role", "chip", "options", "sys_clock"),
    [
        ("emulator", "stp24dp05", {"board": "icestick"}, 48e6),
        ("controller", "stvm100", {"board": "icestick"}, 48e6),
        ("controller", "stp16cpc26", {"clock": 1e6, "board": "icestick"}, 48e6),
        ("controller", "stp16cpc26", {"clock": 30e6, "vdd": 5, "board": "icestick"}, 90e6),
        ("emulator", "stvm100", {"baud": 115200}, 48e6),
        ("emulator", "stvm100", {"baud": 9e6}, 45.75e6),
        ("emulator", "stvm100", {"sys_clock": 12e6}, 12e6),
    ],
)
def test_the_system_clock_suits_the_bus_and_the_link(role, chip, options, sys_clock):
    assert plan_design(role, chip, **options).sys_clock == sys_clock


@pytest.mark.parametrize(
    ("chip", "options", "cause"),
    [
        ("stp24dp05", {"clock": 26e6}, "the STP24DP05's limit is 25 MHz"),
        ("stp24dp05", {"clock": 20e6, "chain": 2}, "CLK-to-SDO delay limits a chain at 3.3 V to 18.87 MHz"),
        ("stp16cpc26", {"clock": 30e6}, "no system clock of the iCEBreaker gives it"),
    ],
)
def test_a_rate_that_is_too_high_says_why(chip, options, cause):
    with pytest.raises(ValueError, match=f"too high: {cause}.*the nearest legal rate on the iCEBreaker is"):
        plan_design("controller", chip, **options)
