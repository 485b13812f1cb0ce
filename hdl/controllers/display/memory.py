"""A single-port memory that is written in slices, in block RAM or in the UP5K's SPRAM."""

from typing import Any

from amaranth.hdl import Cat, ClockSignal, Const, Instance, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

NIBBLE = 4

_SPRAMS = 4
_SPRAM_NIBBLES = 4
_SPRAM_ADDRESS_BITS = 14


class SliceMemory(wiring.Component):
    """`depth` words, each of `slices` slices of up to four bits. Every tick is a read unless it is a write."""

    address: Signal
    write: Signal
    chosen: Signal
    """One bit for each slice: whether a write changes it."""
    written: Signal
    read: Signal
    """The word at the last tick's address. It is undefined after a write."""

    def __init__(self, *, depth: int, slices: int, slice_bits: int, spram: bool) -> None:
        self._depth, self._spram = depth, spram
        self._across = -(-slices // _SPRAM_NIBBLES)
        self._down = -(-depth >> _SPRAM_ADDRESS_BITS)
        if spram and self._across * self._down > _SPRAMS:
            raise ValueError(
                f"two pictures of this size need {self._across * self._down} SPRAMs and the UP5K has "
                f"{_SPRAMS}; reduce the chain, lanes, rows or planes"
            )
        super().__init__(
            {
                "address": In(range(depth)),
                "write": In(1),
                "chosen": In(slices),
                "written": In(slice_bits),
                "read": Out(slices * slice_bits),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        slices = len(self.chosen)
        m.submodules.words = words = Memory(shape=len(self.read), depth=self._depth, init=[])
        reader, writer = words.read_port(), words.write_port(granularity=len(self.written))
        m.d.comb += [
            reader.addr.eq(self.address),
            reader.en.eq(~self.write),
            writer.addr.eq(self.address),
            writer.data.eq(self.written.replicate(slices)),
            writer.en.eq(Mux(self.write, self.chosen, 0)),
        ]
        if self._spram:
            # Yosys puts no memory with initial contents in SPRAM, and Amaranth gives them to every memory.
            # So both are built. Amaranth's simulator skips instances, sees a 0 here and reads the memory;
            # synthesis sees a 1 and removes it.
            synthesised = Signal()
            m.submodules.marker = Instance(
                "$pos", p_A_SIGNED=0, p_A_WIDTH=1, p_Y_WIDTH=1, i_A=Const(1), o_Y=synthesised
            )
            m.d.comb += self.read.eq(Mux(synthesised, self._add_sprams(m), reader.data))
        else:
            m.d.comb += self.read.eq(reader.data)
        return m

    def _add_sprams(self, m: Module) -> Value:
        address, written = Signal(_SPRAM_ADDRESS_BITS), Signal(NIBBLE)
        chosen = Signal(self._across * _SPRAM_NIBBLES)
        layer, layer_read = self.address[_SPRAM_ADDRESS_BITS:], Signal(range(self._down))
        m.d.comb += [address.eq(self.address), written.eq(self.written), chosen.eq(self.chosen)]
        m.d.sync += layer_read.eq(layer)
        layers = [Signal(len(chosen) * NIBBLE, name=f"layer_{down}") for down in range(self._down)]
        for down, read in enumerate(layers):
            for across in range(self._across):
                m.submodules[f"spram_{down}_{across}"] = Instance(
                    "SB_SPRAM256KA",
                    i_CLOCK=ClockSignal(),
                    i_CHIPSELECT=layer == down,
                    i_ADDRESS=address,
                    i_WREN=self.write,
                    i_MASKWREN=chosen.word_select(across, _SPRAM_NIBBLES),
                    i_DATAIN=written.replicate(_SPRAM_NIBBLES),
                    i_STANDBY=Const(0),
                    i_SLEEP=Const(0),
                    i_POWEROFF=Const(1),
                    o_DATAOUT=read.word_select(across, _SPRAM_NIBBLES * NIBBLE),
                )
        word = Cat(layers).word_select(layer_read, len(layers[0]))
        return Cat(word.word_select(n, NIBBLE)[: len(self.written)] for n in range(len(self.chosen)))
