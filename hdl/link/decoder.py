"""Undoes COBS on the bytes from the UART."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out


class CobsDecoder(wiring.Component):
    """Decodes frames of up to 253 bytes. A longer one comes out wrong, and fails its CRC.

    `value` is the decoded byte in the tick of `encoded.valid`. One tick later `decoded` pulses if that byte
    belongs to the frame, or `end` if it was the delimiter. At `end`, `whole` says that no block was cut.
    """

    encoded: stream.Interface
    value: Signal
    decoded: Signal
    end: Signal
    whole: Signal

    def __init__(self) -> None:
        super().__init__(
            {
                "encoded": In(stream.Signature(8, always_ready=True)),
                "value": Out(8),
                **{name: Out(1) for name in ("decoded", "end", "whole")},
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        byte, arrived = self.encoded.payload, self.encoded.valid
        at_start = Signal(init=1)
        at_code = Signal(reset_less=True)
        until_code = Signal(8, reset_less=True)
        # A code byte stands for the zero that ended the block before it.
        m.d.comb += [self.value.eq(Mux(at_code, 0, byte)), self.whole.eq(at_code)]
        m.d.sync += [
            at_code.eq(at_start | (until_code[1:] == 0)),
            self.decoded.eq(arrived & byte.any() & ~at_start),
            self.end.eq(arrived & ~byte.any()),
        ]
        with m.If(arrived):
            # Adding the select itself, in place of -1, lets each bit's mux and adder share one cell.
            counted = until_code + (~at_code).replicate(8)
            m.d.sync += [until_code.eq(Mux(at_code, byte, counted)), at_start.eq(~byte.any())]
        return m
