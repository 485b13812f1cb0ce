"""Measures how long each channel is on, with one adder and a block RAM."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from .emulator_payloads import COUNT_SIZE, COUNTS_PER_PAGE, count_pages


class LightMeter(wiring.Component):
    """Samples all of `lit` at one instant, then adds the sample to the counts, a channel a tick.

    Samples come at irregular times, so that they cannot keep step with periodic dimming. Count 0 is of all
    samples, and count n + 1 is of those with channel n on. When count 0 reaches `2**(count_bits - 1)`, all
    start again.

    A tick of `close` ends the window and opens the next; `closed` answers it. A tick of `read` offers
    `page` of the closed window's counts on `data`; `done` follows. Sampling pauses meanwhile.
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
        index = Signal(range(self._channels + 1))
        # Two windows. No count is read while it is written, so Yosys need add no logic for that.
        m.submodules.counts = counts = Memory(
            shape=self._count_bits, depth=2 << len(index), init=[], attrs={"no_rw_check": 1}
        )
        reader, writer = counts.read_port(domain="comb"), counts.write_port()
        # Yosys moves this register into the RAM. It heeds `no_rw_check` only on a port that it made so.
        count = Signal.like(reader.data, reset_less=True)
        m.d.sync += count.eq(reader.data)

        window, fresh = Signal(), Signal(init=1)
        adding, reading, closing, full = Signal(), Signal(), Signal(), Signal()
        beginning = Signal()
        m.d.sync += beginning.eq(self._chance(m, ~adding & ~beginning) & ~reading & ~self.read)
        sample = Signal(self._channels + 2, reset_less=True)
        with m.If(adding):
            m.d.sync += [sample.eq(sample[1:]), index.eq(index + 1)]
        with m.Else():
            m.d.sync += [sample.eq(Cat(0, 1, self.lit)), index.eq(0)]
        last = adding & (index == self._channels)
        m.d.sync += adding.eq(beginning | adding & ~last)

        fetched, fetched_from, replacing = Signal(), Signal.like(reader.addr, reset_less=True), Signal()
        total = Signal(self._count_bits, reset_less=True)
        m.d.sync += [
            fetched.eq(adding),
            fetched_from.eq(Cat(index, window)),
            replacing.eq(fresh),
            total.eq(Mux(replacing, sample[0], count + 1)),
            writer.addr.eq(fetched_from),
            writer.en.eq(fetched & (sample[0] | replacing)),
        ]
        m.d.comb += writer.data.eq(total)

        with m.If(writer.en & total[-1]):
            m.d.sync += full.eq(1)
        with m.If(last):
            m.d.sync += [fresh.eq(closing | full), window.eq(window ^ closing), closing.eq(0)]
        with m.If(replacing):
            m.d.sync += full.eq(0)
        with m.If(self.close):
            m.d.sync += closing.eq(1)
        m.d.sync += self.closed.eq(last & closing)

        with m.If(self.read):
            m.d.sync += reading.eq(1)
        with m.Elif(self.done):
            m.d.sync += reading.eq(0)
        wanted = self._send_page(m, count, free=reading & ~adding & ~beginning)
        m.d.comb += reader.addr.eq(Mux(adding, Cat(index, window), Cat(wanted[: len(index)], ~window)))
        return m

    def _chance(self, m: Module, draw: Any) -> Any:
        """True for one draw in four."""
        # It steps only on a draw. Stepping on every tick, it would lock on to a short cycle of sample times.
        noise = Signal(15)
        with m.If(draw):
            m.d.sync += noise.eq(Cat(~(noise[14] ^ noise[13]), noise))
        return draw & ~noise[0] & ~noise[7]

    def _send_page(self, m: Module, count: Any, *, free: Any) -> Any:
        """Sends `count`, which follows the returned index a tick later while the RAM is `free`."""
        offset = Signal(range(min(COUNTS_PER_PAGE, self._channels + 1)), reset_less=True)
        wanted = Cat(offset, self.page)
        part = Signal(COUNT_SIZE, init=1)
        # A turn is the RAM's tick, the tick of the payload's register, and the wait for `ready`.
        waiting, fetching = Signal(), Signal()
        taken = Signal()
        last = Signal()
        m.d.sync += [
            last.eq(part[-1] & ((wanted == self._channels) | (offset == COUNTS_PER_PAGE - 1))),
            taken.eq(self.data.valid & self.data.ready),
            waiting.eq(self.read | taken & ~last | waiting & ~free),
            fetching.eq(waiting & free),
            self.data.valid.eq(fetching | self.data.valid & ~self.data.ready),
            self.done.eq(taken & last),
        ]
        byte = 0
        for position in range(COUNT_SIZE):
            byte |= Mux(part[position], count[8 * position : 8 * position + 8], 0)
        m.d.sync += self.data.payload.eq(byte)
        with m.If(taken):
            m.d.sync += part.eq(part.rotate_left(1))
        with m.If(self.read):
            m.d.sync += offset.eq(0)
        with m.Elif(taken & part[-1]):
            m.d.sync += offset.eq(offset + 1)
        return wanted
