"""The schedule, the plane weights and the gamma table, in plain Python."""

import math

import numpy as np
import pytest

from stchips.hdl.controllers.display import DisplayPlan, GreyscaleDisplay, gamma_table

# Turn-off less turn-on delay in ns, at the typical and the maximum corner, from the datasheets' tables.
STRETCHES = {
    ("stp16cpc26", 3.3): (75, 75),
    ("stp16cpc26-rev2", 5): (55, 55),
    ("stp08dp05", 3.3): (-36, -46.2),
    ("stp08dp05", 5): (-20, -26.1),
    ("stp24dp05", 3.3): (-24, -38),
    ("stp24dp05", 5): (-5, -6),
}


def light_of_each_code(pulses, stretch):
    light = np.zeros(1)
    for pulse in pulses:
        light = np.concatenate([light, light + (max(0, pulse + stretch) if pulse else 0)])
    return light


def assert_keeps_its_promises(plan, stretches, *, dimmed):
    codes = np.arange(2**plan.planes)
    for stretch in (each * plan.timing.sys_clock for each in stretches):
        full = light_of_each_code(plan.pulses(), stretch)
        step = full[-1] / codes[-1]
        assert np.diff(full).min() > 0
        assert np.abs(full - codes * step).max() < step
        for brightness in dimmed:
            pulses = plan.pulses(brightness)
            light = light_of_each_code(pulses, stretch)
            assert np.diff(light).min() > -1e-9
            if lit := sum(2**plane for plane, pulse in enumerate(pulses) if pulse):
                error = np.abs(light - (codes & lit) * light[-1] / lit).max()
                assert error < max(step, plan.planes / 2)


@pytest.mark.parametrize("chip, vdd", STRETCHES)
@pytest.mark.parametrize("sys_clock", [12e6, 48e6, 90e6])
def test_every_code_is_in_order_and_within_a_least_step_at_any_brightness(chip, vdd, sys_clock):
    for planes in range(1, 13):
        plan = DisplayPlan(chip, vdd=vdd, sys_clock=sys_clock, planes=planes)
        stretches = [each / 1e9 for each in STRETCHES[chip, vdd]]
        assert plan.stretch == pytest.approx(sorted(stretches))
        assert_keeps_its_promises(plan, stretches, dimmed=range(planes, 255, 1 if planes == 8 else 23))


@pytest.mark.parametrize("stretch", [0, 200e-9, -300e-9, (60e-9, -60e-9)])
def test_a_measured_stretch_replaces_the_datasheet(stretch):
    plan = DisplayPlan("stp16cpc26", sys_clock=48e6, stretch=stretch)
    assert_keeps_its_promises(plan, np.atleast_1d(stretch), dimmed=range(0, 255, 5))
    assert plan.oe_to_le == (10 if stretch == 200e-9 else 4)


@pytest.mark.parametrize("chip", ["stp16cpc26", "stp08dp05", "stp24dp05"])
def test_eight_planes_at_48_mhz_stay_in_order_on_chips_with_no_delay(chip):
    assert np.diff(light_of_each_code(DisplayPlan(chip, sys_clock=48e6).pulses(), 0)).min() > 0


def test_ideal_chips_get_binary_weights():
    plan = DisplayPlan("stp08dp05", sys_clock=50e6, planes=5, stretch=0)
    assert plan.pulses() == (10, 20, 40, 80, 160)
    assert plan.pulses(0) == (0, 0, 0, 0, 0)
    assert plan.pulses(128) == (0, 10, 20, 40, 80)
    assert plan.pulses(127) == (0, 0, 19, 39, 79)


@pytest.mark.parametrize("chip, planes", [("stp16cpc26", 8), ("stp08dp05", 12), ("stp24dp05", 1)])
def test_light_follows_brightness_and_a_long_step_keeps_every_plane(chip, planes):
    plan = DisplayPlan(chip, sys_clock=48e6, planes=planes, least_step=20e-6)
    totals = np.array([sum(plan.pulses(brightness)) for brightness in range(256)])
    assert totals[0] == 0 and np.diff(totals).min() >= 0
    errors = np.abs(255 * totals / totals[-1] - np.arange(256))
    assert errors[3:].max() < 1
    assert plan.pulses()[0] == pytest.approx(960, abs=4)
    assert all(plan.pulses(4))


def test_the_64_by_64_panel():
    plan = DisplayPlan("stp16cpc26", sys_clock=48e6, chain=4, rows=32)
    assert plan.pulses() == (8, 11, 26, 55, 112, 227, 458, 919)
    assert plan.refresh_ticks == 32 * (5 * 130 + 227 + 458 + 919 + 3 * 8)
    assert plan.refresh_rate == 48e6 / plan.refresh_ticks
    assert plan.ceiling == pytest.approx(1 / (32 * (5 * 64 / 24e6 + (32 + 64 + 128) * 150e-9)))
    assert plan.duty == 1816 / plan.refresh_ticks


@pytest.mark.parametrize(
    "chip, keywords, expected",
    [
        # 100 - 28 ns and 100 - 25 ns; dark after 100 + 95 ns
        ("stp16cpc26", {}, (8, 8, 20, 22)),
        ("stp16cpc26", {"rows": 1}, (8, 8, 20, 16)),
        ("stp16cpc26", {"row_settle": 1e-6}, (8, 8, 20, 120)),
        ("stp16cpc26", {"clock": 1e6}, (51, 51, 20, 102)),
        # 54 - 4 ns and 49.4 - 6 ns; dark after 54 + 39 ns
        ("stp08dp05", {}, (5, 5, 10, 12)),
        # 83 - 51 ns and 107 - 41 ns; dark after 83 + 57 ns; DG adds 210 ns
        ("stp24dp05", {}, (25, 7, 35, 37)),
        ("stp24dp05", {"gradual": False}, (4, 7, 14, 16)),
    ],
)
def test_gaps_in_ticks_of_10_ns(chip, keywords, expected):
    plan = DisplayPlan(chip, **{"sys_clock": 100e6, "rows": 2, **keywords})
    assert (plan.oe_to_le, plan.le_to_oe, plan.turn_off, plan.row_gap) == expected


@pytest.mark.parametrize("chip, vdd", STRETCHES)
@pytest.mark.parametrize("sys_clock", [12e6, 48e6, 90e6])
def test_refresh_reaches_95_percent_of_the_ceiling_for_long_lanes_or_many_planes(chip, vdd, sys_clock):
    shortest_long_lane = math.ceil(64 / DisplayPlan(chip, sys_clock=sys_clock).timing.bits)
    shapes = [(1, planes) for planes in range(8, 13)] + [(shortest_long_lane, n) for n in (1, 4, 7, 12)]
    for chain, planes in shapes:
        plan = DisplayPlan(chip, vdd=vdd, sys_clock=sys_clock, chain=chain, planes=planes, rows=2)
        assert 0.95 <= plan.refresh_rate / plan.ceiling < 1.01


def test_pulses_fill_the_time_that_a_long_chain_takes_anyway():
    plan = DisplayPlan("stp24dp05", sys_clock=48e6, chain=64, planes=3, rows=2)
    assert plan.refresh_ticks == 2 * 3 * plan.timing.frame
    assert plan.pulses()[-1] > 0.99 * plan.timing.frame


def test_gamma_tables():
    assert gamma_table(2, planes=4, level_bits=3) == (0, 0, 1, 3, 5, 8, 11, 15)
    assert gamma_table(1, planes=8) == tuple(range(256))
    assert gamma_table(planes=12)[128::127] == (899, 4095)


@pytest.mark.parametrize(
    "keywords, message",
    [
        ({"planes": 0}, "planes must be from 1 to 12, not 0"),
        ({"planes": 13}, "planes must be from 1 to 12, not 13"),
        ({"rows": 0}, "rows must be from 1 to 32, not 0"),
        ({"rows": 33}, "rows must be from 1 to 32, not 33"),
        ({"lanes": 9}, "lanes must be from 1 to 8, not 9"),
        ({"clock": 31e6}, "too high"),
        ({"least_step": 199e-9}, "least_step must be from 200 ns to 100 ms, not 199 ns"),
        ({"least_step": 0.11}, "least_step must be from"),
        ({"row_settle": -1e-9}, "row_settle must be from"),
        ({"row_settle": math.nan}, "row_settle must be from"),
        ({"stretch": (0, 1.1e-6)}, "stretch must be from"),
        ({"stretch": -1.1e-6}, "stretch must be from"),
        ({"stretch": ()}, "stretch must be a time or a pair"),
        ({"gamma": 0}, "gamma must be a number above zero, not 0"),
        ({"gamma": math.inf}, "gamma must be a number above zero"),
        ({"gamma": [0]}, "power of two from 2 to 4096, not 1"),
        ({"gamma": [0, 1, 2]}, "power of two from 2 to 4096, not 3"),
        ({"gamma": [0, 256]}, "codes 0 to 255, but the gamma table gives 256 for level 1"),
        ({"gamma": [-1, 0]}, "gives -1 for level 0"),
        ({"gamma": [0, 0.5]}, "gives 0.5 for level 1"),
        ({"channel_map": range(7)}, "the chain has 8 channels, but the channel map has 7"),
        ({"channel_map": range(1, 9)}, "names 8, but the chain has 0 to 7"),
        ({"channel_map": [0, 1, 2, 3, 4, 5, 6, 6]}, "names 6 twice"),
        ({"df": (0, 0)}, "has no DF pins"),
        (
            {"chain": 256, "rows": 4, "lanes": 5, "planes": 12, "spram": True},
            "need 6 SPRAMs and the UP5K has 4",
        ),
    ],
)
def test_an_impossible_display_is_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        GreyscaleDisplay("stp08dp05", sys_clock=48e6, **keywords)


def test_the_limits_themselves_are_allowed():
    display = GreyscaleDisplay(
        "stp08dp05",
        sys_clock=48e6,
        chain=32,
        lanes=8,
        rows=32,
        least_step=200e-9,
        gamma=np.array([0, 255]),
        channel_map=np.arange(256),
        spram=True,
    )
    assert len(display.pixels.payload.as_value()) == 1 + 8 + 3 + 5
    with pytest.raises(ValueError, match="brightness must be from 0 to 255, not 256"):
        display.plan.pulses(256)
