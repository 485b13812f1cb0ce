"""Shifts frames into a chain and latches them."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .delay import delayed
from .timing import MAX_LANES, LedTiming, check_count

__all__ = ["LedShifter"]


class LedShifter(wiring.Component):
    """Turns a stream of words into CLK, SDI and LE.

    Time passes in slots of one CLK period, low and then high. Each bit has a slot in which CLK pulses. After
    a frame's last bit comes a slot in which LE pulses instead, so LE is never high at a CLK edge. A slot
    starts on the tick after its cause, and a stalled stream only leaves gaps between slots.

    It does not drive OE, and a reset cuts its pulses short. `LedSupervisor` sees to both ends of that.
    """

    frame: stream.Interface
    """`word` bits for each lane, lane 0 lowest; by default one chip's worth. The top bit is sent first."""
    may_latch: Signal
    """A shifted frame waits until this is high."""
    full: Signal
    """The frame's last word has been taken, and its latch slot has not begun."""
    waiting: Signal
    """The whole frame is out, and only `may_latch` is missing."""
    latched: Signal
    """High on the last tick of an LE pulse."""
    idle: Signal
    """No frame is under way after this tick."""
    clk: Signal
    sdi: Signal
    le: Signal

    def __init__(self, timing: LedTiming, *, lanes: int = 1, word: int | None = None) -> None:
        self.timing = timing
        self._lanes = check_count("the number of lanes", lanes, MAX_LANES)
        self._word = check_count("the word width", timing.chip.width if word is None else word, timing.bits)
        if timing.bits % self._word:
            raise ValueError(f"a frame of {timing.bits} bits is not a whole number of {word}-bit words")
        super().__init__(
            {
                "frame": In(stream.Signature(lanes * self._word)),
                "may_latch": In(1, init=1),
                **dict.fromkeys(("full", "waiting", "latched", "idle", "clk", "le"), Out(1)),
                "sdi": Out(lanes),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        timing, word, words = self.timing, self._word, self.timing.bits // self._word

        # Both counters run down to -1, so that their sign bits say "done" with no comparison.
        bits_left = Signal(range(-1, word - 1) if word > 1 else signed(1), init=-1)
        words_left = Signal(range(-1, words), init=words - 1)
        word_done = bits_left[-1] if word > 1 else 1
        free = Signal(init=1)  # the last tick of a slot, or no slot at all
        in_frame = Signal()

        take = self.frame.valid & self.frame.ready
        shift = free & ~bits_left[-1] if word > 1 else 0
        latch = self.waiting & self.may_latch
        m.d.comb += [
            self.full.eq(words_left[-1]),
            self.frame.ready.eq(free & word_done & ~self.full),
            self.waiting.eq(free & word_done & self.full),
            self.latched.eq(free & self.le),
            self.idle.eq(free & ~in_frame),
        ]

        for lane in range(self._lanes):
            bits = Signal(word, name=f"lane_{lane}", reset_less=True)
            m.d.comb += self.sdi[lane].eq(bits[-1])
            with m.If(take | shift):
                m.d.sync += bits.eq(
                    Mux(word_done, self.frame.payload.word_select(lane, word), Cat(0, bits[:-1]))
                )
        if word > 1:
            with m.If(take | shift):
                m.d.sync += bits_left.eq(Mux(word_done, word - 2, bits_left - 1))
        with m.If(take):
            m.d.sync += [words_left.eq(words_left - 1), in_frame.eq(1)]
        with m.If(latch):
            m.d.sync += [words_left.eq(words - 1), in_frame.eq(0)]

        start = take | shift | latch
        rise = delayed(m, start, timing.low, name="rise")
        m.d.sync += [
            free.eq(Mux(free, ~start, delayed(m, rise, timing.high - 1, name="end"))),
            self.clk.eq(~free & (self.clk | rise & in_frame)),
            self.le.eq(~free & (self.le | rise & ~in_frame)),
        ]
        return m
