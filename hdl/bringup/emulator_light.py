"""Measures how long each channel is on, with one adder and block RAM."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from .emulator_payloads import COUNT_SIZE, COUNTS_PER_PAGE, count_pages

_PART_BITS = (COUNT_SIZE - 1).bit_length()


class LightMeter(wiring.Component):
    """Samples all of `lit` at one instant, then adds the sample to the counts, a channel a tick.

    Samples come at irregular times, so that they cannot keep step with periodic dimming. Count 0 is of all
    samples, and count n + 1 is of those with channel n on. When count 0 reaches `2**(count_bits - 1)`, all
    start again.

    A tick of `close` ends the window and opens the next; `closed` answers it. A tick of `read` offers
    `page` of the closed window's counts on `data`; `done` follows. Sampling never pauses.
    """

    lit: Signal
    close: Signal
    closed: Signal
    read: Signal
    page: Signal
    data: stream.Interface
    done: Signal

    def __init__(self, channels: int, *, count_bits: int = 8 * COUNT_SIZE) -> None:
        self._channels = channels
        self._count_bits = count_bits
        super().__init__(
            {
                "lit": In(channels),
                "close": In(1),
                "closed": Out(1),
                "read": In(1),
                "page": In(range(count_pages(channels))),
                "data": Out(stream.Signature(8)),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        adding, beginning = Signal(), Signal()
        m.d.sync += beginning.eq(_one_in_four(m, ~adding & ~beginning))
        index = Signal(range(self._channels + 1), reset_less=True)
        sample = Signal(self._channels + 2, reset_less=True)
        with m.If(adding):
            m.d.sync += [sample.eq(sample[1:]), index.eq(index + 1)]
        with m.Else():
            m.d.sync += [sample.eq(Cat(0, 1, self.lit)), index.eq(0)]
        last = adding & (index == self._channels)
        m.d.sync += adding.eq(beginning | adding & ~last)

        # `fresh` and `final` hold for a whole sample: the first of a window, and the last of a closed one.
        fresh, final, asked, full = Signal(init=1), Signal(), Signal(), Signal()
        m.d.sync += [
            asked.eq(self.close | asked & ~beginning),
            final.eq(beginning & asked | final & ~last),
            fresh.eq(last & (final | full) | fresh & ~last),
            self.closed.eq(last & final),
        ]

        counts = _memory(m, "counts", self._count_bits, len(index))
        count, writer = _read(m, counts, index), counts.write_port()
        fetched, replacing, keeping, keep = Signal(), Signal(), Signal(), Signal()
        fetched_from = Signal.like(index, reset_less=True)
        total_for = Signal.like(index, reset_less=True)
        total = Signal(self._count_bits, reset_less=True)
        m.d.sync += [
            fetched.eq(adding),
            fetched_from.eq(index),
            replacing.eq(fresh),
            keeping.eq(final),
            total.eq(Mux(replacing, sample[0], count + sample[0])),
            total_for.eq(fetched_from),
            writer.en.eq(fetched),
            keep.eq(keeping),
            full.eq(~fresh & (full | writer.en & total[-1])),
        ]
        m.d.comb += [writer.addr.eq(total_for), writer.data.eq(total)]

        # Yosys joins each memory's write ports into one of 16 bits, so the RAMs split a count into bytes.
        address = self._walk_page(m)
        for nibble in range(2):
            kept = _memory(m, f"kept{nibble}", 4, _PART_BITS + len(index))
            for part in range(1 << _PART_BITS):
                port = kept.write_port()
                m.d.comb += [
                    port.addr.eq(Cat(Const(part, _PART_BITS), total_for)),
                    port.data.eq(total >> 8 * part + 4 * nibble),
                    port.en.eq(keep),
                ]
            m.d.comb += self.data.payload.word_select(nibble, 4).eq(_read(m, kept, address))
        return m

    def _walk_page(self, m: Module) -> Value:
        """Returns the address of each byte in turn, a tick before `data` must offer it."""
        part = Signal(_PART_BITS, reset_less=True)
        offset = Signal(range(min(COUNTS_PER_PAGE, self._channels + 1)), reset_less=True)
        index = Cat(offset, self.page)
        last_part = part == COUNT_SIZE - 1
        last = last_part & ((index == self._channels) | (offset == COUNTS_PER_PAGE - 1))
        taken, fetching = Signal(), Signal()
        m.d.sync += [
            taken.eq(self.data.valid & self.data.ready),
            fetching.eq(self.read | taken & ~last),
            self.data.valid.eq(fetching | self.data.valid & ~self.data.ready),
            self.done.eq(taken & last),
        ]
        with m.If(self.read):
            m.d.sync += Cat(part, offset).eq(0)
        with m.Elif(taken):
            m.d.sync += Cat(part, offset).eq(Cat(part | last_part.replicate(_PART_BITS), offset) + 1)
        return Cat(part, index)


def _one_in_four(m: Module, draw: Value) -> Value:
    """True, at random, for one in four of the ticks in which `draw` is."""
    # It steps only on a draw. Stepping on every tick, it would lock on to a short cycle of sample times.
    noise = Signal(15)
    with m.If(draw):
        m.d.sync += noise.eq(Cat(~(noise[14] ^ noise[13]), noise))
    return draw & ~noise[0] & ~noise[7]


def _memory(m: Module, name: str, width: int, address_bits: int) -> Memory:
    # No word is used while it is written, so Yosys need add no logic for that.
    memory = Memory(shape=width, depth=1 << address_bits, init=[], attrs={"no_rw_check": 1})
    m.submodules[name] = memory
    return memory


def _read(m: Module, memory: Memory, address: Value) -> Signal:
    # Yosys moves this register into the RAM. It heeds `no_rw_check` only on a port that it made so.
    port = memory.read_port(domain="comb")
    word = Signal.like(port.data, reset_less=True)
    m.d.comb += port.addr.eq(address)
    m.d.sync += word.eq(port.data)
    return word
