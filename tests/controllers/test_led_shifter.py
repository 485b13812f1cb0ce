"""The shifter and the small parts around it, tick by tick."""

import random

import pytest
from amaranth.hdl import ClockDomain, Module, Signal
from amaranth.sim import Simulator

from stchips.hdl import LedShifter, LedTiming
from stchips.hdl.controllers.delay import delayed
from stchips.hdl.controllers.dimmer import Dimmer
from stchips.hdl.controllers.pin_stage import PinStage


def simulate(design, testbench):
    m = Module()
    m.domains.sync = sync = ClockDomain()
    m.submodules.design = design
    simulator = Simulator(m)
    simulator.add_clock(1e-6)

    async def with_reset(ctx):
        await testbench(ctx, sync.rst)

    simulator.add_testbench(with_reset)
    simulator.run()


@pytest.mark.parametrize("stall", [0, 0.6])
@pytest.mark.parametrize(
    ("chain", "lanes", "word", "sys_clock", "clock"),
    [
        (1, 1, 8, 48e6, None),
        (3, 2, 8, 90e6, None),
        (1, 8, 1, 48e6, None),
        (1, 1, 2, 48e6, None),
        (2, 1, 16, 48e6, 8e6),
        (3, 1, 12, 48e6, None),
        (1, 1, 4, 42e6, 2e6),
    ],
)
def test_every_tick_of_the_shifter(chain, lanes, word, sys_clock, clock, stall):
    timing = LedTiming("stp08dp05", chain=chain, vdd=5, sys_clock=sys_clock, clock=clock)
    dut = LedShifter(timing, lanes=lanes, word=word)
    rng = random.Random(chain)

    async def testbench(ctx, _):
        slot, columns, sdi = [], [], 0  # the (CLK, LE) of the slot's coming ticks, and the word's coming bits
        taken = frames = ticks = 0
        while frames < 3:
            valid, may_latch = rng.random() >= stall, rng.random() >= stall
            payload = rng.getrandbits(lanes * word)
            for port, value in (
                (dut.frame.valid, valid),
                (dut.frame.payload, payload),
                (dut.may_latch, may_latch),
            ):
                ctx.set(port, value)
            clk, le = slot.pop(0) if slot else (0, 0)
            full, between_words = taken == timing.bits, not slot and not columns
            expected = [clk, le, sdi, between_words and not full, full, between_words and full]
            expected += [le and not slot, not slot and not taken]
            ports = dut.clk, dut.le, dut.sdi, dut.frame.ready, dut.full, dut.waiting, dut.latched, dut.idle
            assert list(await ctx.tick().sample(*ports))[2:] == expected, ticks
            ticks += 1
            frames += le and not slot

            if between_words and not full and valid:
                taken += word
                columns = [
                    sum((payload >> lane * word + bit & 1) << lane for lane in range(lanes))
                    for bit in range(word)
                ]
            if not slot and columns:
                slot, sdi = [(0, 0)] * timing.low + [(1, 0)] * timing.high, columns.pop()
            elif between_words and full and may_latch:
                slot, taken = [(0, 0)] * timing.low + [(0, 1)] * timing.high, 0
        assert stall or ticks == 1 + 3 * timing.frame

    simulate(dut, testbench)


@pytest.mark.parametrize("ticks", [0, 1, 2, 8, 9, 10, 11, 18, 19])
def test_a_strobe_is_delayed_exactly(ticks):
    m = Module()
    strobe = Signal()
    late = delayed(m, strobe, ticks, name="late")
    strobes = sorted({3, 3 + ticks, 4 + 2 * ticks, 70})

    async def testbench(ctx, _):
        seen = []
        for tick in range(130):
            ctx.set(strobe, tick in strobes)
            seen += [tick] * (await ctx.tick().sample(late))[2]
        assert seen == [tick + ticks for tick in strobes]

    simulate(m, testbench)


@pytest.mark.parametrize("reset_ticks", [1, 40])
@pytest.mark.parametrize(
    ("sys_clock", "clock", "held"),
    [(10e6, None, 2), (15e6, None, 3), (20e6, None, 5), (25e6, None, 5), (30e6, None, 9), (5e6, 0.2e6, 17)],
)
def test_a_reset_holds_the_pins_for_a_whole_pulse_and_then_parks_them(sys_clock, clock, held, reset_ticks):
    timing = LedTiming("stp08dp05", sys_clock=sys_clock, clock=clock)
    assert held >= max(timing.oe_low, timing.high)
    dut = PinStage(timing, lanes=1, pulses=2, idle=0b10)

    async def testbench(ctx, reset):
        assert (ctx.get(dut.pulses), ctx.get(dut.running)) == (0b10, 0)
        await ctx.tick()
        assert (ctx.get(dut.pulses), ctx.get(dut.running)) == (0b10, 1)
        seen = []
        for tick in range(45):
            ctx.set(reset, tick < reset_ticks)
            ctx.set(dut.pulses_in, 0b10 if tick else 0b01)
            ctx.set(dut.sdi_in, not tick)
            await ctx.tick()
            seen.append((ctx.get(dut.pulses), ctx.get(dut.sdi), ctx.get(dut.running)))
        parked = [(0b10, 1, 0)] * (reset_ticks - held) + [(0b10, 1, 1)]
        assert seen == ([(0b01, 1, 0)] * held + parked + [(0b10, 0, 1)] * 45)[:45]

    simulate(dut, testbench)


@pytest.mark.parametrize(
    ("chip", "sys_clock", "slice_ticks", "levels"),
    [
        ("stp24dp05", 4e6, 2, (0, 1, 2)),
        ("stp24dp05", 9e6, 4, (255, 254, 128)),
        ("stp08dp05", 4e6, 1, (85,)),
        ("stp16cpc26", 20e6, 3, (170,)),
    ],
)
def test_the_dimmer_gives_one_pulse_of_level_slices_in_255(chip, sys_clock, slice_ticks, levels):
    dut = Dimmer(LedTiming(chip, sys_clock=sys_clock))
    period = 255 * slice_ticks

    async def testbench(ctx, _):
        ctx.set(dut.levels, levels)
        await ctx.tick().repeat(2 * slice_ticks)
        assert ctx.get(dut.lit) == 0
        ctx.set(dut.enable, 1)
        await ctx.tick().repeat(slice_ticks)
        seen = [(await ctx.tick().sample(dut.lit))[2] for _ in range(2 * period)]
        assert seen[:period] == seen[period:]
        for bank, level in enumerate(levels):
            lit = "".join(str(banks >> bank & 1) for banks in seen)
            assert "1" * (level * slice_ticks) + "0" * ((255 - level) * slice_ticks) in lit

    simulate(dut, testbench)
