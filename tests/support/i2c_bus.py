"""An I²C bus between an initiator's gateware and a golden STVM100, with faults that a test can add."""

import random

from amaranth.sim import Simulator


class Bus:
    """`holds_scl` and `holds_sda` are functions of the time in seconds: true while another device pulls."""

    def __init__(self, dut, sys_clock, chip=None, *, holds_scl=None, holds_sda=None, wp_connected=True):
        self.dut, self.sys_clock, self.chip = dut, sys_clock, chip
        self.holds_scl = holds_scl or (lambda time: False)
        self.holds_sda = holds_sda or (lambda time: False)
        self.wp_connected = wp_connected
        self.ticks = 0
        self.changes = [(0, 1, 1, 0)]  # (tick, scl, sda, wp_n)
        self.answered_at = []

    @property
    def time(self):
        return self.ticks / self.sys_clock

    def edges(self, level):
        """The ticks at which SCL went to `level`."""
        pairs = zip(self.changes, self.changes[1:], strict=False)
        return [after[0] for before, after in pairs if before[1] != after[1] == level]

    async def _tick(self, ctx):
        await ctx.tick()
        dut, chip = self.dut, self.chip
        self.ticks += 1
        scl = int(not (ctx.get(dut.scl_oe) or self.holds_scl(self.time)))
        sda = int(not (ctx.get(dut.sda_oe) or self.holds_sda(self.time)))
        wp_n = ctx.get(dut.wp_n) if hasattr(dut, "wp_n") else 1
        if chip:
            chip.drive(round(self.time * 1e12), scl=scl, sda=sda, wp_n=wp_n & self.wp_connected)
            sda &= ~chip.sda_oe
        if (scl, sda, wp_n) != self.changes[-1][1:]:
            self.changes.append((self.ticks, scl, sda, wp_n))
            ctx.set(dut.scl_i, scl)
            ctx.set(dut.sda_i, sda)

    def run(self, *commands, deadline=20e-3, stall=0):
        """Returns each command's response. Both streams stall for up to `stall` ticks at random."""
        dut, responses, stalls = self.dut, [], random.Random(1)

        async def until(ctx, signal):
            while not ctx.get(signal):
                assert self.time < deadline, "the command did not end"
                await self._tick(ctx)

        async def pause(ctx):
            for _ in range(stalls.randint(0, stall)):
                await self._tick(ctx)

        async def bench(ctx):
            for command in commands:
                await pause(ctx)
                ctx.set(dut.command.payload, command)
                ctx.set(dut.command.valid, 1)
                await until(ctx, dut.command.ready)
                await self._tick(ctx)
                ctx.set(dut.command.valid, 0)
                ctx.set(dut.command.payload.as_value(), ~ctx.get(dut.command.payload.as_value()))
                await until(ctx, dut.response.valid)
                self.answered_at.append(self.time)
                await pause(ctx)
                assert ctx.get(dut.response.valid) and not ctx.get(dut.command.ready)
                responses.append(ctx.get(dut.response.payload))
                ctx.set(dut.response.ready, 1)
                await self._tick(ctx)
                ctx.set(dut.response.ready, 0)
                assert not ctx.get(dut.response.valid)

        sim = Simulator(dut)
        sim.add_clock(1 / self.sys_clock)
        sim.add_testbench(bench)
        sim.run()
        if self.chip:
            self.chip.finish(round(self.time * 1e12) + 10**6)
        return responses


def transfers(chip):
    """Each transfer as (direction, acknowledged, *data), with repeats in a row folded into one."""
    every = [("R" if each.read else "W", each.acked, *each.data) for each in chip.transactions]
    return [each for each, before in zip(every, [None, *every], strict=False) if each != before]
