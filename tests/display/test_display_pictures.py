"""Writing, swapping and resetting."""

from itertools import pairwise

import pytest

from support.display_bench import DisplayBench

SMALL = {"planes": 2, "rows": 2, "sys_clock": 12e6}


def test_nothing_is_shifted_or_lit_before_the_first_swap():
    async def script(bench):
        assert bench.get(bench.dut.busy)
        await bench.until(~bench.dut.busy)
        edges = {pin: list(ticks) for pin, ticks in bench.edges.items()}
        await bench.write(dict.fromkeys(bench.places, 3))
        await bench.wait(2 * bench.plan.refresh_ticks)
        assert bench.edges == edges
        assert not any(time for model in bench.models for time in model.on_time)

    DisplayBench("stp08dp05", **SMALL).run(script)


@pytest.mark.parametrize(
    "keywords",
    [{"planes": 1}, {"planes": 5}, {"planes": 3, "clock": 4e6}, {"planes": 5, "clock": 3e6, "lanes": 2}],
    ids=["1 plane", "2 ticks a bit", "3 ticks a bit", "4 ticks a bit"],
)
@pytest.mark.parametrize("stall", [0, 4])
def test_every_refresh_shows_one_whole_picture_and_takes_the_same_time(keywords, stall):
    async def script(bench):
        plan, pictures = bench.plan, [bench.noise() for _ in range(5)]
        await bench.show(pictures[0])
        first = len(bench.models[0].frames) - 1
        for picture in pictures[1:]:
            await bench.write(picture, stall=stall)
            await bench.wait(bench.random.randrange(plan.refresh_ticks))
            await bench.offer(bench.dut.swap)
        await bench.wait(2 * plan.refresh_ticks)

        def frames(picture, lane):
            return [
                sum((picture[row, lane, channel] >> plane & 1) << channel for channel in range(8))
                for row in range(plan.rows)
                for plane in reversed(range(plan.planes))
            ]

        size = plan.rows * plan.planes
        for lane, model in enumerate(bench.models):
            known = [frames(picture, lane) for picture in pictures]
            latched = model.frames[first:]
            refreshes = [latched[at : at + size] for at in range(0, len(latched) - size + 1, size)]
            shown = [known.index([frame.outputs for frame in refresh]) for refresh in refreshes]
            assert shown == sorted(shown) and set(shown) == set(range(5))
            periods = {after[0].time - before[0].time for before, after in pairwise(refreshes)}
            assert periods == {plan.refresh_ticks * bench.tick_ps}

    DisplayBench("stp08dp05", **SMALL | keywords).run(script)


def test_a_swap_with_no_writes_brings_back_the_picture_before():
    async def script(bench):
        first, second = bench.noise(), bench.noise()
        await bench.show(first)
        await bench.show(second)
        await bench.show({})
        assert await bench.light() == bench.expected(first)

    DisplayBench("stp08dp05", **SMALL).run(script)


@pytest.mark.parametrize("showing", [False, True])
@pytest.mark.parametrize("lead", range(6))
def test_a_level_goes_whole_to_one_side_of_a_swap(lead, showing):
    """A level of five planes takes two writes. One that has not begun waits for the swap."""

    async def script(bench):
        dut, dark = bench.dut, dict.fromkeys(bench.places, 0)
        if showing:
            await bench.show(dark)
        bench.set(dut.pixels.payload, {"level": 31, "channel": 3})
        taken = []
        for tick in range(2 * bench.plan.refresh_ticks):
            bench.set(dut.pixels.valid, "pixel" not in taken)
            bench.set(dut.swap.valid, tick >= lead and "swap" not in taken)
            moves = dut.pixels.valid & dut.pixels.ready, dut.swap.valid & dut.swap.ready
            moved = await bench.until(1, *moves)
            taken += [name for name, did in zip(("pixel", "swap"), moved, strict=True) if did]
        assert taken == (["swap", "pixel"] if lead == 0 else ["pixel", "swap"]) or showing and lead < 3
        lit = dark | {(0, 0, 3): 31}
        assert await bench.light() == bench.expected(lit if taken[0] == "pixel" else dark)

    DisplayBench("stp08dp05", planes=5, sys_clock=12e6).run(script)


@pytest.mark.parametrize("planes, ticks", [(4, 2), (8, 4), (12, 6)])
def test_a_level_takes_two_ticks_for_every_four_planes(planes, ticks):
    async def script(bench):
        await bench.write(bench.noise())
        assert bench.ticks == ticks * len(bench.places)

    DisplayBench("stp16cpc26", planes=planes).run(script)


@pytest.mark.parametrize("chip, sys_clock", [("stp08dp05", 24e6), ("stp16cpc26", 90e6)])
def test_a_reset_on_any_tick_breaks_no_rule_and_leaves_the_display_dark(chip, sys_clock):
    async def script(bench):
        await bench.write(dict.fromkeys(bench.places, 1))
        ticks = range(bench.plan.refresh_ticks // 2)
        for tick in bench.random.sample(ticks, 12 if sys_clock < 50e6 else 6):
            await bench.show({})
            await bench.wait(tick)
            await bench.reset(bench.random.choice((1, 1, 9)))
            await bench.wait(2 * bench.timing.oe_low + bench.plan.turn_off + 2)
            assert bench.get(bench.dut.busy)
            assert not bench.models[0].out
        await bench.until(~bench.dut.busy)
        assert not any((await bench.light()).values())
        picture = bench.noise()
        await bench.show(picture)
        assert await bench.light() == bench.expected(picture)

    bench = DisplayBench(chip, planes=1, rows=2, sys_clock=sys_clock, least_step=0.5e-6).run(script)
    assert min(before for before, _ in bench.row_changes_around()) >= bench.plan.turn_off
