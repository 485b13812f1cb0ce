"""A serial port: eight data bits, no parity, one stop bit."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from .timer import Countdown

MIN_TICKS_PER_BIT = 4


class UART(wiring.Component):
    """Receives and transmits at once, at `ticks_per_bit` system clocks a bit.

    `received` is valid for one tick and cannot be stalled. A byte whose stop bit is low is dropped, as is a
    start bit that does not last to its middle. Bytes offered back to back leave with no gap between them.
    """

    rx: Signal
    tx: Signal
    received: stream.Interface
    transmit: stream.Interface

    def __init__(self, *, ticks_per_bit: int) -> None:
        if ticks_per_bit < MIN_TICKS_PER_BIT:
            raise ValueError(f"a UART needs {MIN_TICKS_PER_BIT} ticks a bit or more, not {ticks_per_bit}")
        self.ticks_per_bit = ticks_per_bit
        super().__init__(
            {
                "rx": In(1, init=1),
                "tx": Out(1, init=1),
                "received": Out(stream.Signature(8, always_ready=True)),
                "transmit": In(stream.Signature(8)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._add_receiver(m)
        self._add_transmitter(m)
        return m

    def _add_receiver(self, m: Module) -> None:
        line = Signal(init=1)
        line_before = Signal(reset_less=True)
        m.submodules.rx_sync = FFSynchronizer(self.rx, line, init=1)
        m.d.sync += line_before.eq(line)

        timer = Countdown(m, self.ticks_per_bit, name="rx_timer")
        busy = Signal()
        in_start_bit = Signal(reset_less=True)
        # The start bit is shifted in too. It counts the bits: the byte is whole when it reaches the end.
        bits = Signal(9, reset_less=True)
        whole = ~bits[0]
        m.d.comb += self.received.payload.eq(bits[1:])
        m.d.sync += self.received.valid.eq(busy & timer.expired & whole & line)

        with m.If(~busy):
            timer.restart((self.ticks_per_bit - 1) // 2)
            m.d.sync += [busy.eq(line_before & ~line), in_start_bit.eq(1), bits.eq(-1)]
        with m.Elif(timer.expired):
            timer.restart(self.ticks_per_bit)
            m.d.sync += [busy.eq(~whole & ~(in_start_bit & line)), in_start_bit.eq(0)]
            with m.If(~whole):
                m.d.sync += bits.eq(Cat(bits[1:], line))

    def _add_transmitter(self, m: Module) -> None:
        timer = Countdown(m, self.ticks_per_bit, name="tx_timer")
        # The stop bit leads a run of zeros, so the byte is out when nothing is left.
        bits = Signal(9, reset_less=True)
        empty = Signal(init=1)
        m.d.sync += empty.eq(empty | (bits == 0))
        m.d.comb += self.transmit.ready.eq(empty & timer.expired)

        with m.If(timer.expired):
            with m.If(~empty):
                timer.restart(self.ticks_per_bit)
                m.d.sync += Cat(self.tx, bits).eq(bits)
            with m.Else():
                m.d.sync += bits.eq(Cat(self.transmit.payload, 1))
                with m.If(self.transmit.valid):
                    timer.restart(self.ticks_per_bit)
                    m.d.sync += [self.tx.eq(0), empty.eq(0)]
