"""The CRC of a frame, a bit at a time. The link never listens and answers at once, so one serves both."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out


class Checksum(wiring.Component):
    """A byte register, and the CRC-32 of the bytes that went through it since `clear`.

    `load` puts `value` in `byte`, and `start` adds it to the CRC. Nine ticks later `finished` pulses and
    `byte` is as it was; or, after a `start` with `drain`, it is the CRC's next byte. `intact` says that the
    bytes so far end with their own CRC.
    """

    clear: Signal
    load: Signal
    value: Signal
    start: Signal
    drain: Signal
    byte: Signal
    finished: Signal
    intact: Signal

    def __init__(self) -> None:
        super().__init__(
            {
                **{name: In(1) for name in ("clear", "load", "start", "drain")},
                "value": In(8),
                "byte": Out(8),
                "finished": Out(1),
                "intact": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        crc = CRC32_ISO_HDLC(data_width=1).create()
        m.submodules.crc = ResetInserter(self.clear)(crc)

        shifting = Signal()
        draining = Signal(reset_less=True)
        shifts = Signal(3)
        byte = Signal(8, reset_less=True)
        m.d.comb += [
            self.byte.eq(byte),
            crc.valid.eq(shifting),
            # Feeding the register its own last bit cancels the feedback, which leaves a plain shift.
            crc.data.eq(Mux(draining, ~crc.crc[0], byte[0])),
        ]
        last = shifts.all()
        m.d.sync += [
            shifting.eq(self.start | shifting & ~last),
            shifts.eq(shifts ^ Cat(shifting, shifts[0], shifts[:2].all())),
            self.finished.eq(last),
            self.intact.eq(crc.match_detected),
        ]
        with m.If(shifting):
            m.d.sync += byte.eq(Cat(byte[1:], Mux(draining, crc.crc[0], byte[0])))
        with m.Else():
            m.d.sync += draining.eq(self.drain)
            with m.If(self.load):
                m.d.sync += byte.eq(self.value)
        return m
