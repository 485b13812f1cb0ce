"""Brightness by pulse width on OE."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..timer import Countdown
from .timing import LedTiming

FULL = 255


class Dimmer(wiring.Component):
    """Lights each bank for `level` out of 255 slices.

    `lit` changes only between slices, so no pulse is too short, whenever `levels` or `enable` may change.
    """

    levels: Any
    enable: Signal
    lit: Signal

    def __init__(self, timing: LedTiming) -> None:
        # DG may delay only the turn-on, and the last channel must still get a whole pulse.
        self._slice = timing.oe_low + timing.gradual
        banks = len(timing.chip.banks)
        super().__init__(
            {"levels": In(data.ArrayLayout(range(FULL + 1), banks)), "enable": In(1), "lit": Out(banks)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        timer = Countdown(m, self._slice, name="slice")
        slices = Signal(range(FULL))
        wanted = Signal.like(self.lit)
        m.d.sync += wanted.eq(Cat(slices < level for level in self.levels))
        with m.If(timer.expired):
            timer.restart(self._slice)
            m.d.sync += [slices.eq(slices + 1), self.lit.eq(wanted & self.enable.replicate(len(wanted)))]
            with m.If(slices == FULL - 1):
                m.d.sync += slices.eq(0)
        return m
