"""A single-port memory that is written in slices, in block RAM or in the UP5K's SPRAM."""

from typing import Any

from amaranth.hdl import Cat, ClockSignal, Const, Fragment, Instance, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

NIBBLE = 4

_SPRAMS = 4
_SPRAM_NIBBLES = 4
_SPRAM_ADDRESS_BITS = 14


class SliceMemory(wiring.Component):
    """`depth` words, each of `slices` slices of up to four bits. A tick is a read unless it is a write."""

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
        if self._spram:
            m.d.comb += self.read.eq(self._add_sprams(m))
        else:
            read = _add_memory(m, self._depth, self.address, self.write, self.chosen, self.written)
            m.d.comb += self.read.eq(read)
        return m

    def _add_sprams(self, m: Module) -> Value:
        address, written = Signal(_SPRAM_ADDRESS_BITS), Signal(NIBBLE)
        chosen = Signal(self._across * _SPRAM_NIBBLES)
        layer, layer_read = self.address[_SPRAM_ADDRESS_BITS:], Signal(range(self._down), reset_less=True)
        m.d.comb += [address.eq(self.address), written.eq(self.written), chosen.eq(self.chosen)]
        m.d.sync += layer_read.eq(layer)
        layers = [Signal(len(chosen) * NIBBLE, name=f"layer_{down}") for down in range(self._down)]
        for down, read in enumerate(layers):
            for across in range(self._across):
                m.submodules[f"spram_{down}_{across}"] = _spram(
                    address,
                    self.write & (layer == down),
                    chosen.word_select(across, _SPRAM_NIBBLES),
                    written,
                    read.word_select(across, _SPRAM_NIBBLES * NIBBLE),
                )
        word = Cat(layers).word_select(layer_read, len(layers[0]))
        return Cat(word.word_select(n, NIBBLE)[: len(self.written)] for n in range(len(self.chosen)))


def _add_memory(m: Module, depth: int, address: Value, write: Value, chosen: Value, written: Value) -> Value:
    m.submodules.words = words = Memory(shape=len(chosen) * len(written), depth=depth, init=[])
    reader, writer = words.read_port(), words.write_port(granularity=len(written))
    m.d.comb += [
        reader.addr.eq(address),
        reader.en.eq(~write),
        writer.addr.eq(address),
        writer.data.eq(written.replicate(len(chosen))),
        writer.en.eq(Mux(write, chosen, 0)),
    ]
    return reader.data


def _spram(address: Value, write: Value, chosen: Value, written: Value, read: Value) -> Instance:
    """Yosys puts no memory with initial contents in SPRAM, and Amaranth gives them to every memory."""
    spram = Instance(
        "SB_SPRAM256KA",
        i_CLOCK=ClockSignal(),
        i_CHIPSELECT=Const(1),
        i_ADDRESS=address,
        i_WREN=write,
        i_MASKWREN=chosen,
        i_DATAIN=written.replicate(_SPRAM_NIBBLES),
        i_STANDBY=Const(0),
        i_SLEEP=Const(0),
        i_POWEROFF=Const(1),
        o_DATAOUT=read,
    )
    # Amaranth's simulator runs what lies inside an instance, and its back ends leave that out.
    stand_in = Module()
    stand_in.d.comb += read.eq(_add_memory(stand_in, 2 ** len(address), address, write, chosen, written))
    spram.add_subfragment(Fragment.get(stand_in, None), "stand_in")
    return spram
