"""Datasheet limits as ticks, and what is refused."""

import itertools

import pytest

from stchips.hdl import LedController, LedShifter, LedTiming

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")


@pytest.mark.parametrize(
    ("chip", "chain", "vdd", "sys_clock", "high", "low", "clock"),
    [
        ("stp16cpc26", 8, 5, 90e6, 2, 1, 30e6),
        ("stp16cpc26", 1, 3.3, 90e6, 2, 1, 30e6),
        ("stp16cpc26", 2, 3.3, 90e6, 2, 2, 22.5e6),
        ("stp16cpc26", 8, 3.3, 48e6, 1, 1, 24e6),
        ("stp16cpc26", 1, 5, 50e6, 1, 1, 25e6),
        ("stp16cpc26", 1, 5, 60e6, 2, 1, 20e6),
        ("stp16cpc26", 1, 5, 120e6, 3, 2, 24e6),
        ("stp08dp05", 256, 3.3, 48e6, 1, 1, 24e6),
        ("stp24dp05", 1, 3.3, 48e6, 1, 1, 24e6),
        ("stp24dp05", 2, 3.3, 48e6, 2, 1, 16e6),
        ("stp24dp05", 2, 5, 100e6, 2, 2, 25e6),
        ("stp24dp05", 2, 5, 1e6, 1, 1, 0.5e6),
    ],
)
def test_the_highest_rate(chip, chain, vdd, sys_clock, high, low, clock):
    timing = LedTiming(chip, chain=chain, vdd=vdd, sys_clock=sys_clock)
    assert (timing.high, timing.low, timing.period, timing.clock) == (high, low, high + low, clock)


@pytest.mark.parametrize(
    ("chip", "vdd", "period"),
    [
        ("stp16cpc26", 3.3, 350),
        ("stp16cpc26", 5, 334),
        ("stp08dp05", 3.3, 395),
        ("stp08dp05", 5, 334),
        ("stp24dp05", 3.3, 530),
        ("stp24dp05", 5, 400),
    ],
)
def test_a_chain_is_held_to_its_sdo_delay_in_tenths_of_a_nanosecond(chip, vdd, period):
    assert LedTiming(chip, chain=2, vdd=vdd, sys_clock=10e9).period == period


def test_the_other_delays_in_nanoseconds():
    timing = LedTiming("stp08dp05", chain=3, sys_clock=1e9)
    assert (timing.oe_low, timing.gradual, timing.latch_to_out) == (200, 0, 50)
    assert (timing.turn_off, timing.settle, timing.sdo_delay) == (54 + 39, 1093, 83)
    assert (timing.vdd, timing.bits, timing.frame) == (3.3, 24, 25 * 40)

    timing = LedTiming("stp24dp05", sys_clock=1e9)
    column = timing.chip.column()
    assert (timing.oe_low, timing.gradual, timing.sdo_delay) == (150, 210, 88)
    assert timing.turn_off == round(1e9 * (column.oe_to_out.worst + column.out_slew.worst)) + 210
    assert timing.settle == timing.turn_off + 1000
    assert LedTiming("stp16cpc26", sys_clock=1e9).settle == 0


@pytest.mark.parametrize(
    ("wanted", "high", "low"),
    [
        (24e6, 1, 1),
        (23.9e6, 2, 1),
        (16e6, 2, 1),
        (15.9e6, 2, 2),
        (6.857e6, 4, 3),
        (6.856e6, 4, 4),
        (1e3, 24000, 24000),
    ],
)
def test_a_wanted_rate_is_rounded_down(wanted, high, low):
    controller = LedController("stp16cpc26", sys_clock=48e6, clock=wanted)
    assert (controller.timing.high, controller.timing.low) == (high, low)
    assert controller.clock == 48e6 / (high + low)


@pytest.mark.parametrize(
    ("chip", "options", "limit", "nearest"),
    [
        ("stp16cpc26", {"sys_clock": 90e6, "clock": 30.1e6}, "highest CLK rate is 30 MHz", "30 MHz"),
        ("stp24dp05", {"chain": 2, "vdd": 5, "clock": 26e6}, "highest CLK rate is 25 MHz", "24 MHz"),
        ("stp24dp05", {"chain": 2, "clock": 19e6}, "chain of STP24DP05 at 3.3 V to 18.87 MHz", "16 MHz"),
        ("stp24dp05", {"chain": 2, "clock": 18e6}, "take 3 ticks of a 48 MHz system clock", "16 MHz"),
        ("stp16cpc26", {"clock": 30e6}, "take 2 ticks of a 48 MHz system clock", "24 MHz"),
    ],
)
def test_a_rate_too_high_names_the_limit_and_the_nearest_legal_rate(chip, options, limit, nearest):
    with pytest.raises(ValueError, match=f"is too high: .*{limit}.*; the nearest legal rate is {nearest}$"):
        LedController(chip, **{"sys_clock": 48e6, **options})


def test_the_nearest_legal_rate_is_accepted_as_printed():
    for chip, megahertz in itertools.product(("stp16cpc26", "stp08dp05", "stp24dp05"), range(1, 200, 7)):
        options = {"chain": 2, "sys_clock": megahertz * 1e6}
        with pytest.raises(ValueError) as refusal:
            LedTiming(chip, **options, clock=1e9)
        number, unit = str(refusal.value).split()[-2:]
        printed = float(number) * {"MHz": 1e6, "kHz": 1e3}[unit]
        assert LedTiming(chip, **options, clock=printed).period == LedTiming(chip, **options).period


@pytest.mark.parametrize(
    ("chip", "options", "message"),
    [
        ("stvm100", {}, "STVM100"),
        (
            "stp08dp05",
            {"chain": 0},
            "chain length must be from 1 to 256, not 0; the nearest legal value is 1",
        ),
        ("stp08dp05", {"chain": 257}, "not 257; the nearest legal value is 256"),
        ("stp08dp05", {"chain": 2.0}, "whole number from 1 to 256, not 2.0"),
        ("stp08dp05", {"chain": True}, "whole number"),
        ("stp08dp05", {"lanes": 0}, "lanes must be from 1 to 8, not 0"),
        ("stp08dp05", {"lanes": 9}, "not 9; the nearest legal value is 8"),
        ("stp08dp05", {"chain": 4, "max_chain": 3}, "max_chain must be from 4 to 256, not 3"),
        ("stp08dp05", {"vdd": 6}, "supply of 3 to 5.5 V"),
        ("stp08dp05", {"sys_clock": 0}, "system clock must be a frequency above zero"),
        ("stp08dp05", {"clock": float("nan")}, "CLK rate must be a frequency above zero"),
        ("stp08dp05", {"clock": 0.9}, "CLK rate of 900 mHz is too low; the nearest legal rate is 1 Hz"),
        ("stp08dp05", {"detect": "dm"}, "STP08DP05 has no DM pin"),
        ("stp24dp05", {"detect": "pin"}, "'key' or 'dm', not 'pin'"),
        ("stp08dp05", {"df": (0, 1)}, "STP08DP05 has no DF pins"),
        ("stp24dp05", {"df": (2, 1)}, r"levels of \(DF0, DF1\)"),
    ],
)
def test_impossible_requests(chip, options, message):
    with pytest.raises(ValueError, match=message):
        LedController(chip, **{"sys_clock": 48e6, **options})


@pytest.mark.parametrize(("word", "message"), [(0, "from 1 to 16"), (17, "from 1 to 16"), (3, "3-bit words")])
def test_a_shifter_needs_whole_words(word, message):
    with pytest.raises(ValueError, match=message):
        LedShifter(LedTiming("stp16cpc26", sys_clock=48e6), word=word)


def test_words_are_the_far_chip_first_with_lane_0_lowest():
    controller = LedController("stp08dp05", chain=2, lanes=2, sys_clock=48e6)
    assert controller.words(0x1234, 0xFFFF) == [0xFF12, 0xFF34]
    with pytest.raises(ValueError, match="each of the 2 lanes, not 1"):
        controller.words(0)
    for frame in (-1, 0x10000):
        with pytest.raises(ValueError, match="does not fit the chain's 16 channels"):
            controller.words(0, frame)
