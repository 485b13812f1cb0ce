"""Synchronises the I²C lines, removes spikes, and names what happens on them."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ...datasheets import STVM100
from ..ticks import ticks_at_most

# How far SCL and SDA may drift apart between the pins and the first flip-flops.
_SKEW = 10e-9


class BusFilter(wiring.Component):
    """Turns the two lines into one-tick events.

    The bus has three states: SCL low, and SCL high with either level of SDA. A state counts once `samples`
    samples in a row show it. Filtering the state, and not each line, means that no spike or skew can
    reorder an SDA change and an SCL edge into a false START or STOP.

    `high` is the filtered SCL, and `level` is the filtered SDA while `high` is 1. Both follow the bus through
    a reset, so that leaving reset in the middle of a transfer is not taken for a START.
    """

    scl: Signal
    sda: Signal
    rise: Signal
    fall: Signal
    start: Signal
    stop: Signal
    high: Signal
    level: Signal

    def __init__(self, sys_clock: float) -> None:
        # A spike can cover one sample more than the ticks that fit in it.
        self.samples = ticks_at_most(STVM100.timing.spike + _SKEW, sys_clock) + 2
        events = dict.fromkeys(("rise", "fall", "start", "stop"), Out(1))
        levels = dict.fromkeys(("high", "level"), Out(1, init=1))
        super().__init__({"scl": In(1, init=1), "sda": In(1, init=1), **events, **levels})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lines = Signal(2, init=0b11)
        m.submodules.synchroniser = FFSynchronizer(Cat(self.scl, self.sda), lines, init=0b11)
        scl, sda = lines
        last_scl, last_sda = last_lines = Signal(2, init=0b11, reset_less=True)
        same = (scl == last_scl) & (~scl | (sda == last_sda))
        repeats = Signal(range(self.samples - 1), init=self.samples - 2, reset_less=True)
        enough = repeats == self.samples - 2
        m.d.sync += last_lines.eq(lines)
        with m.If(~same):
            m.d.sync += repeats.eq(0)
        with m.Elif(~enough):
            m.d.sync += repeats.eq(repeats + 1)

        steady = same & enough
        high = Signal(init=1, reset_less=True)
        level = Signal(init=1, reset_less=True)
        with m.If(steady):
            m.d.sync += [high.eq(scl), level.eq(sda)]
        m.d.comb += [self.high.eq(high), self.level.eq(level)]
        m.d.sync += [
            self.rise.eq(steady & scl & ~high),
            self.fall.eq(steady & ~scl & high),
            self.start.eq(steady & scl & high & level & ~sda),
            self.stop.eq(steady & scl & high & ~level & sda),
        ]
        return m
