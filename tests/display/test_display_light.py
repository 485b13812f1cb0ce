"""The light that the golden models and the chip gateware give, against the picture."""

import random
from itertools import pairwise

import pytest

from stchips.hdl.controllers.display import gamma_table
from support.display_bench import DisplayBench

DG_LOW = {"dg": 0}
SHAPES = {
    "1 plane": ("stp08dp05", {"planes": 1, "sys_clock": 90e6, "rows": 3}),
    "2 planes": ("stp16cpc26", {"planes": 2, "sys_clock": 90e6, "vdd": 5, "lanes": 8}),
    "3 planes": ("stp08dp05", {"planes": 3, "sys_clock": 6e6, "rows": 32}),
    "4 planes": (
        "stp24dp05",
        {"planes": 4, "sys_clock": 48e6, "rows": 2, "straps": DG_LOW, "least_step": 0.6e-6},
    ),
    "5 planes": (
        "stp16cpc26-rev2",
        {"planes": 5, "sys_clock": 48e6, "chain": 3, "lanes": 2, "delays": "typical"},
    ),
    "6 planes": (
        "stp08dp05",
        {"planes": 6, "sys_clock": 50e6, "vdd": 5, "rows": 3, "row_settle": 0.5e-6, "clock": 10e6},
    ),
    "7 planes": (
        "stp24dp05",
        {"planes": 7, "sys_clock": 36e6, "vdd": 5, "rows": 2, "gradual": False, "df": (0, 0)},
    ),
    "8 planes": ("stp16cpc26", {"planes": 8, "sys_clock": 48e6, "lanes": 6, "rows": 2, "spram": True}),
    "9 planes": ("stp08dp05", {"planes": 9, "sys_clock": 24e6, "chain": 5, "delays": "typical"}),
    "10 planes": ("stp24dp05", {"planes": 10, "sys_clock": 24e6, "chain": 2, "straps": DG_LOW, "df": (0, 1)}),
    "11 planes": ("stp16cpc26", {"planes": 11, "sys_clock": 12e6, "lanes": 3}),
    "12 planes": ("stp08dp05", {"planes": 12, "sys_clock": 12e6, "chain": 2, "lanes": 3}),
}


def hard_picture(bench):
    """Noise, with the codes on both sides of each carry and those that collect the most error."""
    top = 2**bench.plan.planes - 1
    codes = [top, top // 3, top - top // 3, *(2**k - n for k in range(bench.plan.planes) for n in (0, 1))]
    return bench.noise() | dict(zip(bench.random.sample(bench.places, len(codes)), codes, strict=True))


def assert_true_to(codes, light, *, planes):
    """Light rises with the code, and is within one least step of the code's share of full scale."""
    curve = sorted({code: light[place] for place, code in codes.items()}.items())
    assert all(low < high for (_, low), (_, high) in pairwise(curve))
    assert curve[-1][0] == 2**planes - 1
    step = curve[-1][1] / curve[-1][0]
    assert max(abs(measured - code * step) for code, measured in curve) < step


@pytest.mark.parametrize("shape", SHAPES)
def test_light_follows_the_picture_and_time_follows_the_plan(shape):
    chip, keywords = SHAPES[shape]

    async def script(bench):
        plan, picture = bench.plan, hard_picture(bench)
        await bench.show(picture, stall=3)
        began = bench.ticks
        light = await bench.light()
        assert light == bench.expected(picture)
        assert_true_to(picture, light, planes=plan.planes)

        await bench.wait(1)
        schedule, time = [], began
        for _ in range(plan.rows):
            for plane, pulse in reversed(list(enumerate(plan.pulses()))):
                schedule.append((time, pulse))
                time += max(bench.timing.frame, pulse + (plan.gap if plane else plan.row_gap))
        assert time == began + plan.refresh_ticks
        for pin in bench.enables:
            assert bench.pulses(pin, began) == schedule
            assert bench.edges[pin][-1] == time
        latches = [tick + plan.le_to_oe for tick in bench.edges["le"][::2]]
        assert latches[-len(schedule) - 1 :] == [start for start, _ in schedule] + [time]
        rows = bench.row_changes_around()
        assert len(rows) == (plan.rows if plan.rows > 1 else 0)
        assert all(before == plan.turn_off and after >= plan.row_settle for before, after in rows)

    DisplayBench(chip, **keywords).run(script)


@pytest.mark.parametrize("gamma", [2.2, gamma_table(1.8, planes=6, level_bits=5)], ids=["exponent", "table"])
def test_every_level_is_within_a_least_step_of_the_gamma_table(gamma):
    table = gamma_table(gamma, planes=9) if gamma == 2.2 else gamma
    planes = table[-1].bit_length()

    async def script(bench):
        picture = dict(zip(bench.places, range(len(table)), strict=True))
        codes = {place: table[level] for place, level in picture.items()}
        await bench.show(picture, stall=2)
        light = await bench.light()
        assert light == bench.expected(codes)
        assert_true_to(codes, light, planes=planes)

    lanes = 8 if gamma == 2.2 else 1
    DisplayBench("stp16cpc26", planes=planes, gamma=gamma, chain=2, lanes=lanes).run(script)


@pytest.mark.parametrize(
    "channel_map",
    [random.Random(2).sample(range(48), 48), [*range(24, 48), *range(24)], [n ^ 1 for n in range(48)]],
    ids=["shuffled", "blocks", "pairs"],
)
def test_the_channel_map_moves_each_channel_whatever_the_bank_order(channel_map):
    async def script(bench):
        picture = {(0, 0, channel): channel + 1 for channel in range(48)}
        await bench.show(picture, stall=2)
        assert await bench.light() == bench.expected({(0, 0, channel_map[n]): n + 1 for n in range(48)})

    df = (1, 0) if channel_map[0] != 1 else (1, 1)
    DisplayBench("stp24dp05", chain=2, planes=6, df=df, channel_map=channel_map).run(script)


@pytest.mark.parametrize("spram", [False, True])
def test_a_pixel_beyond_the_display_is_taken_and_ignored(spram):
    async def script(bench):
        picture = bench.noise()
        await bench.write(picture)
        beyond = [(3, 0, 0), (3, 2, 23), (0, 3, 5), (2, 3, 0), *((1, 1, n) for n in range(24, 32))]
        await bench.show(dict.fromkeys(beyond, 3))
        assert await bench.light() == bench.expected(picture)

    DisplayBench("stp08dp05", chain=3, lanes=3, rows=3, planes=2, spram=spram).run(script)


@pytest.mark.parametrize(
    "chip, straps", [("stp16cpc26", {}), ("stp08dp05", {}), ("stp24dp05", {"dg": 1}), ("stp24dp05", DG_LOW)]
)
def test_chip_gateware_shows_the_picture(chip, straps):
    async def script(bench):
        picture = hard_picture(bench)
        await bench.show(picture, stall=3)
        assert await bench.light() == bench.expected(picture)
        assert bench.gateware_light == bench.expected(picture)
        assert_true_to(picture, bench.gateware_light, planes=4)

    shape = {"planes": 4, "rows": 2, "lanes": 2, "sys_clock": 48e6, "stretch": 0}
    DisplayBench(chip, gateware=True, delays=None, straps=straps, **shape).run(script)


@pytest.mark.parametrize(
    "chip, keywords",
    [
        ("stp16cpc26", {"planes": 5, "sys_clock": 48e6}),
        ("stp08dp05", {"planes": 4, "sys_clock": 6e6, "chain": 2, "least_step": 1e-6}),
        ("stp08dp05", {"planes": 8, "sys_clock": 12e6, "chain": 3}),
    ],
)
def test_dimming_shortens_each_plane_and_drops_those_under_the_minimum(chip, keywords):
    async def script(bench):
        picture = hard_picture(bench)
        await bench.show(picture)
        for brightness in (254, 200, 129, 128, 85, 40, 9, 1, 0, 255):
            await bench.wait(bench.plan.refresh_ticks - 2)
            bench.set(bench.dut.brightness[0], brightness)
            await bench.wait(2)
            light = await bench.light()
            assert light == bench.expected(picture, brightness=brightness)
            curve = [round(light[place], 6) for place in sorted(picture, key=picture.get)]
            assert curve == sorted(curve)

    DisplayBench(chip, **keywords).run(script)


def test_each_colour_has_a_brightness_of_its_own():
    levels = [255, 60, 150]

    async def script(bench):
        picture = bench.noise()
        bench.set(bench.dut.brightness, levels)
        await bench.show(picture)
        light = await bench.light()
        for bank, level in enumerate(levels):
            codes = {place: code for place, code in picture.items() if place[2] // 8 == bank}
            assert {place: light[place] for place in codes} == bench.expected(codes, brightness=level)

    DisplayBench("stp24dp05", planes=5, rows=2, straps=DG_LOW).run(script)


def test_a_brightness_that_changes_on_any_tick_gives_one_legal_pulse_for_each_plane():
    async def script(bench):
        await bench.show(bench.noise())
        began = bench.ticks
        while bench.ticks < began + 8 * bench.plan.refresh_ticks:
            bench.set(bench.dut.brightness, [bench.random.choice((0, 0, 0, 30, 90, 160)) for _ in range(3)])
            await bench.wait(bench.random.randint(1, 5))
        ends = {
            tick + bench.plan.le_to_oe + n for tick in bench.edges["le"][::2] for n in bench.plan.pulses()
        }
        for pin in bench.enables:
            pulses = bench.pulses(pin, began)
            assert len(pulses) > 8
            assert min(length for _, length in pulses) >= bench.timing.oe_low
            assert {start + length for start, length in pulses} <= ends

    DisplayBench("stp24dp05", planes=4, sys_clock=48e6).run(script)
