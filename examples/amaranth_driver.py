"""Tests a small Amaranth LED driver against two STP08DP05."""

from amaranth.hdl import Module, Signal
from amaranth.lib.wiring import Component, In, Out
from amaranth.sim import Simulator

from stchips.sim.amaranth import attach


class Driver(Component):
    """Sends `pattern` again and again. The LEDs stay off until the first frame is latched."""

    pattern: In(16)
    clk: Out(1)
    sdi: Out(1)
    le: Out(1)
    oe_n: Out(1, init=1)

    def elaborate(self, platform):
        m = Module()
        tick = Signal(range(34))
        m.d.sync += [
            tick.eq(tick + 1),
            self.clk.eq(tick[0] & (tick < 32)),
            self.sdi.eq(self.pattern[::-1].bit_select(tick[1:], 1)),
            self.le.eq(tick == 32),
        ]
        with m.If(tick == 33):
            m.d.sync += [tick.eq(0), self.oe_n.eq(0)]
        return m


async def testbench(ctx):
    ctx.set(dut.pattern, 0x0F05)
    await ctx.delay(10e-6)
    leds.set_load(2, "open")
    leds.reset_light()
    await ctx.delay(10e-6)


dut = Driver()
sim = Simulator(dut)
sim.add_clock(1 / 12e6)  # At 60e6 the block below fails, and says why.
sim.add_testbench(testbench)

with attach(sim, "stp08dp05", chain=2, clk=dut.clk, sdi=dut.sdi, le=dut.le, oe_n=dut.oe_n) as leds:
    sim.run()

print(f"{len(leds.frames)} frames, the last {leds.frames[-1].outputs:#06x}")
print("lit:", [channel for channel, light in enumerate(leds.light) if light > 0.99])
