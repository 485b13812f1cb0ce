"""A place in a chain, counted in chips and bits."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


def _counted(counter: Signal, down: Value | int) -> Value:
    """One more or one less, from a single adder."""
    return (counter + Cat(1, Value.cast(down).replicate(len(counter) - 1)))[: len(counter)]


class Position(wiring.Component):
    """Counts CLK edges. It has no reset but `zero`. `down` must be steady for a tick before `step`."""

    zero: Signal
    step: Signal
    down: Signal
    chip: Signal
    bit: Signal

    def __init__(self, *, width: int, chips: int) -> None:
        self._width = width
        super().__init__(
            {
                **dict.fromkeys(("zero", "step", "down"), In(1)),
                "chip": Out(range(chips + 1)),
                "bit": Out(range(width)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        top = self._width - 1
        chip = Signal.like(self.chip, reset_less=True)
        bit = Signal.like(self.bit, reset_less=True)
        wraps = Signal(reset_less=True)
        m.d.comb += [self.chip.eq(chip), self.bit.eq(bit)]
        m.d.sync += wraps.eq(Mux(self.down, bit == 0, bit == top))

        next_bit = _counted(bit, self.down)
        if self._width & top:  # only a power of two wraps by itself
            next_bit = next_bit & ~wraps.replicate(len(bit)) | top & (wraps & self.down).replicate(len(bit))
        with m.If(self.zero):
            m.d.sync += [chip.eq(0), bit.eq(0)]
        with m.Elif(self.step):
            m.d.sync += bit.eq(next_bit)
            with m.If(wraps):
                m.d.sync += chip.eq(_counted(chip, self.down))
        return m
