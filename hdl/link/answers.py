"""Encodes an answer in COBS as it is written, and keeps it so that it can be sent again."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .protocol import ANSWER_HEADER
from .ram import ByteRam
from .requests import has_reached

# Each half of the memory starts with a delimiter that is never written, then the first block's code.
_FIRST_CODE = 1
_FIRST_BYTE = 2
_FIRST_PAYLOAD = _FIRST_BYTE + ANSWER_HEADER.size
# The description lies in the upper part of the scratch half, which its short answers never reach.
_DESCRIPTION_OFFSET = 0x180


class AnswerBuffer(wiring.Component):
    """Holds two answers: that of the last request that ran, and, with `scratch`, one that need not be kept.

    After `clear`, `write` appends `byte`, which must stay until `written` pulses. A last zero closes the
    frame. `send` transmits it, and `sent` pulses as the closing delimiter goes to the UART.

    While an answer is written, `description_byte` is what `INFO` would put next.
    """

    scratch: Signal
    clear: Signal
    byte: Signal
    write: Signal
    written: Signal
    description_byte: Signal
    description_last: Signal
    send: Signal
    sent: Signal
    transmit: stream.Interface

    def __init__(self, description: bytes) -> None:
        self._description = description
        super().__init__(
            {
                **{name: In(1) for name in ("scratch", "clear", "write", "send")},
                **{name: Out(1) for name in ("written", "description_last", "sent")},
                "byte": In(8),
                "description_byte": Out(8),
                "transmit": Out(stream.Signature(8)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        contents = bytes(_DESCRIPTION_OFFSET + _FIRST_PAYLOAD) + self._description
        ram = ByteRam(m, name="answers", contents=contents)

        position = Signal(8, reset_less=True)
        advance = Signal()
        with m.If(self.clear | self.send):
            m.d.sync += position.eq(Mux(self.send, 0, _FIRST_BYTE))
        with m.Elif(advance):
            m.d.sync += position.eq(position + 1)

        # A zero is written as it is. The zero before it is then patched with the distance between the two.
        code_at = Signal(8, reset_less=True)
        distance = Signal(8, reset_less=True)
        patch = Signal()
        with m.If(self.clear):
            m.d.sync += code_at.eq(_FIRST_CODE)
        with m.Elif(patch):
            m.d.sync += code_at.eq(position)
        with m.If(self.clear | patch):
            m.d.sync += distance.eq(0)
        with m.Elif(self.write):
            m.d.sync += distance.eq(distance + 1)

        sending = Signal()
        m.d.comb += [
            ram.write_address.eq(Cat(Mux(patch, code_at, position), self.scratch)),
            ram.written.eq(Mux(patch, distance, self.byte)),
            ram.write.eq(self.write | patch),
            ram.read_address.eq(Cat(position, self.scratch) | Mux(sending, 0, _DESCRIPTION_OFFSET)),
            self.description_byte.eq(ram.read),
            self.description_last.eq(has_reached(position, _FIRST_PAYLOAD + len(self._description) - 1)),
            # The UART takes a byte in 40 ticks or more, so the next one is always read in time.
            self.transmit.payload.eq(ram.read),
        ]
        is_zero = Signal(reset_less=True)
        begun = Signal(reset_less=True)
        m.d.comb += self.sent.eq(advance & begun & is_zero)
        m.d.sync += [
            patch.eq(self.write & (self.byte == 0)),
            advance.eq(self.write | self.transmit.valid & self.transmit.ready),
            self.written.eq(advance & ~sending),
            sending.eq(self.send | sending & ~self.sent),
            self.transmit.valid.eq(sending),
            is_zero.eq(ram.read == 0),
            begun.eq(sending & (begun | advance)),
        ]
        return m
