"""The OE pulse of each plane, at each bank's brightness."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from .logic import constant_at
from .weights import FULL_BRIGHTNESS, Weights


class PlanePulses(wiring.Component):
    """Gives the pulses of `Weights.pulses`. All banks end together, so dimming makes a pulse start later."""

    start: Signal
    next_slot: Signal
    """At `start`, how many planes of its row come before the plane after this one."""
    brightness: data.View
    """It may change at any time: a bank that is lit stays so until the end."""
    running: Signal
    """High for the plane's full length, from the tick after `start`."""
    lit: Signal
    """One bit for each bank, a tick behind `running`."""

    def __init__(self, weights: Weights, *, banks: int) -> None:
        self._weights = weights
        super().__init__(
            {
                "start": In(1),
                "next_slot": In(range(len(weights.lengths))),
                "brightness": In(data.ArrayLayout(8, banks)),
                "running": Out(1),
                "lit": Out(banks),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        weights, running = self._weights, self.running
        planes = [-slot % len(weights.lengths) for slot in range(len(weights.lengths))]

        left = Signal(signed(max(weights.lengths).bit_length() + 1), reset_less=True)
        length = constant_at(self.next_slot, [weights.lengths[plane] - 2 for plane in planes], len(left))
        long_enough = Signal(reset_less=True)
        counting = running.replicate(len(left))
        m.d.sync += [
            # As in `Countdown`, gates in place of a multiplexer keep the carry chain whole.
            left.eq((left + counting) & counting | length & ~counting),
            running.eq(self.start | running & ~left[-1]),
            long_enough.eq(~running | long_enough & (left != weights.shortest - 2)),
        ]

        rate = Signal(weights.ramp_rate(0).bit_length(), reset_less=True)
        ramp = Signal(weights.fraction_bits + FULL_BRIGHTNESS.bit_length() + 1, reset_less=True)
        m.d.sync += ramp.eq(Mux(running, ramp + rate, 0))
        with m.If(~running):
            m.d.sync += rate.eq(constant_at(self.next_slot, list(map(weights.ramp_rate, planes)), len(rate)))

        height, over = ramp[weights.fraction_bits : -1], ramp[-1]
        for lit, brightness in zip(self.lit, self.brightness, strict=True):
            reached = (Cat(1, height) + Cat(1, brightness))[-1] | over
            m.d.sync += lit.eq(running & (lit | long_enough & reached))
        return m
