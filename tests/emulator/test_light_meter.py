import pytest
from amaranth.sim import Simulator

from stchips.hdl.bringup.emulator_light import LightMeter
from stchips.hdl.bringup.emulator_payloads import count_pages


def run(meter, script, light=None):
    async def shine(ctx):
        tick = 0
        while True:
            ctx.set(meter.lit, light(tick))
            await ctx.tick()
            tick += 1

    simulator = Simulator(meter)
    simulator.add_clock(1e-6)
    if light:
        simulator.add_testbench(shine, background=True)
    simulator.add_testbench(script)
    simulator.run()


async def pulse(ctx, signal):
    ctx.set(signal, 1)
    await ctx.tick()
    ctx.set(signal, 0)


async def close(ctx, meter):
    await pulse(ctx, meter.close)
    for _ in range(500):
        if ctx.get(meter.closed):
            await ctx.tick().repeat(4)
            return
        await ctx.tick()
    raise AssertionError("the window did not close")


async def read(ctx, meter, page=0, ready=lambda tick: True):
    ctx.set(meter.page, page)
    await pulse(ctx, meter.read)
    data = bytearray()
    for tick in range(3000):
        ctx.set(meter.data.ready, ready(tick))
        *_, valid, taken, byte, done = await ctx.tick().sample(
            meter.data.valid, meter.data.ready, meter.data.payload, meter.done
        )
        if valid and taken:
            data.append(byte)
        if done:
            assert not valid and len(data) % 3 == 0
            return [int.from_bytes(data[start : start + 3], "little") for start in range(0, len(data), 3)]
    raise AssertionError("the page did not end")


def test_steady_outputs_are_exact_and_a_window_holds_nothing_of_the_one_before():
    meter = LightMeter(8)

    async def script(ctx):
        for pattern, ticks in ((0b1010_0011, 4500), (0b0101_1100, 300), (0xFF, 1)):
            ctx.set(meter.lit, pattern)
            await close(ctx, meter)
            await ctx.tick().repeat(ticks)
            await close(ctx, meter)
            samples, *lit = await read(ctx, meter)
            assert max(1, ticks // 17) <= samples <= ticks // 10 + 3
            assert lit == [samples * (pattern >> channel & 1) for channel in range(8)]

    run(meter, script)


def test_a_closed_window_stays_as_it_is_for_a_slow_reader():
    meter = LightMeter(8)

    async def script(ctx):
        await ctx.tick().repeat(400)
        await close(ctx, meter)
        first = await read(ctx, meter)
        assert len(set(first)) > 3
        assert await read(ctx, meter, ready=lambda tick: tick % 11 == 0) == first

    run(meter, script, light=lambda tick: tick * 37 // 16 & 0xFF)


@pytest.mark.parametrize("period", [8, 11, 12, 14, 16, 64])
def test_dimming_is_measured_whatever_its_period(period):
    """A sample takes 11 ticks or more, and 14 on average, so these periods would alias with a steady pace."""
    meter = LightMeter(8)
    on_ticks = [period * channel // 7 for channel in range(8)]
    levels = [sum((tick < on) << channel for channel, on in enumerate(on_ticks)) for tick in range(period)]

    async def script(ctx):
        await ctx.tick().repeat(7000)
        await close(ctx, meter)
        samples, *lit = await read(ctx, meter)
        assert [count / samples for count in lit] == pytest.approx([on / period for on in on_ticks], abs=0.07)

    run(meter, script, light=lambda tick: levels[tick % period])


@pytest.mark.parametrize(("channels", "sizes"), [(63, [64]), (64, [64, 1]), (136, [64, 64, 9])])
def test_a_long_chain_is_read_in_pages(channels, sizes):
    meter = LightMeter(channels)
    pattern = 0xD3_5A96_C3E1_0FF0_B7A5_C35A_96E1_2487_1BD9 % (1 << channels) | 1 << channels - 1

    async def script(ctx):
        ctx.set(meter.lit, pattern)
        await ctx.tick().repeat(2 * channels)
        await close(ctx, meter)
        pages = [await read(ctx, meter, page) for page in range(count_pages(channels))]
        assert [len(page) for page in pages] == sizes
        samples, *lit = sum(pages, [])
        assert samples > 1
        assert lit == [samples * (pattern >> channel & 1) for channel in range(channels)]

    run(meter, script)


def test_counts_start_again_together_and_never_wrap():
    meter = LightMeter(8, count_bits=4)

    async def script(ctx):
        ctx.set(meter.lit, 0x81)
        seen = set()
        for ticks in range(1, 330, 13):
            await close(ctx, meter)
            await ctx.tick().repeat(ticks)
            await close(ctx, meter)
            samples, *lit = await read(ctx, meter)
            assert lit == [samples, 0, 0, 0, 0, 0, 0, samples]
            seen.add(samples)
        assert (min(seen), max(seen)) == (1, 8)

    run(meter, script)
