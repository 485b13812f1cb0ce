"""Shifts frames into a chain and latches them."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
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

    It does not drive OE, and a reset cuts its pulses short. `LedSupervisor` sees to both.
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
        free = Signal(init=1)  # the last tick of a slot, or no slot at all
        word_done = Signal(init=1, name="word_done") if word > 1 else Const(1)
        in_frame = Signal()

        take = self.frame.valid & self.frame.ready
        shift = free & ~word_done
        latch = self.waiting & self.may_latch
        m.d.comb += [
            self.frame.ready.eq(free & word_done & ~self.full),
            self.waiting.eq(free & word_done & self.full),
            self.latched.eq(free & self.le),
            self.idle.eq(free & ~in_frame),
        ]

        for lane in range(self._lanes):
            bits = Signal(word, name=f"lane_{lane}", reset_less=True)
            loaded = self.frame.payload.word_select(lane, word)
            m.d.comb += self.sdi[lane].eq(bits[-1])
            with m.If(take | shift):
                m.d.sync += bits.eq(Mux(word_done, loaded, Cat(0, bits[:-1])))

        # The flags are written as gates: a clock enable with a reset behind it costs a level of logic.
        if word > 1:
            last_bit = _counted(m, word - 2, step=free, restart=word_done, name="bits_left")
            m.d.sync += word_done.eq(word_done & ~take | shift & last_bit)
        last_word = Const(1)
        if words > 1:
            took = Signal()
            m.d.sync += took.eq(take)
            last_word = in_frame & _counted(m, words - 1, step=took, restart=~in_frame, name="words_left")
        m.d.sync += [
            self.full.eq(take & last_word | self.full & ~latch),
            in_frame.eq(take | in_frame & ~latch),
        ]

        start = take | shift | latch
        rise = delayed(m, start, timing.low, name="rise")
        m.d.sync += [
            free.eq(free & ~start | delayed(m, rise, timing.high - 1, name="end")),
            self.clk.eq(~free & (self.clk | rise & in_frame)),
            self.le.eq(~free & (self.le | rise & ~in_frame)),
        ]
        return m


def _counted(m: Module, steps: int, *, step: Value, restart: Value, name: str) -> Value:
    """High once there have been `steps` steps since `restart`. It is a sign bit, so nothing is compared."""
    left = Signal(range(-1, steps), name=name, reset_less=True)
    restarting = restart.replicate(len(left))
    # As in `Countdown`, gates in place of a multiplexer keep the carry chain whole.
    m.d.sync += left.eq((left + step.replicate(len(left))) & ~restarting | (steps - 1) & restarting)
    return left[-1]
