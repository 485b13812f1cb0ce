"""Keeps a request until it is known to be sound, and decides what to do with it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..compare import is_below
from .protocol import ANSWER_FLAG, ARGUMENTS, CRC_SIZE, MAX_PAYLOAD, REQUEST_HEADER, VERSION, Opcode, Status
from .ram import ByteRam

# Positions count from the first byte of data, so the header's are negative.
_VERSION, _OPCODE, _SEQUENCE, *_ = range(-REQUEST_HEADER.size, 0)
_OVERSIZE = 248


@dataclass(frozen=True, kw_only=True)
class Command:
    """What a request must carry to be accepted."""

    arguments: int = 1
    """The argument is less than this."""
    data: int = 0
    """The exact number of data bytes."""

    def __post_init__(self) -> None:
        if not 1 <= self.arguments <= ARGUMENTS:
            raise ValueError(f"a command takes 1 to {ARGUMENTS} different arguments, not {self.arguments}")
        if not 0 <= self.data <= MAX_PAYLOAD:
            raise ValueError(f"a command takes 0 to {MAX_PAYLOAD} bytes of data, not {self.data}")


def has_reached(counter: Value, count: int) -> Value:
    """First true when a counter that rose from below is at `count`. It is cheaper than `==`."""
    return Cat(bit for index, bit in enumerate(counter) if count >> index & 1).all()


class RequestBuffer(wiring.Component):
    """Holds the frame that is arriving, and the last request that ran, to tell a retry by.

    While `listening`, `write` appends `byte`. The verdict (`usable`, `chosen`, `refusal`, `is_retry`) follows
    within four ticks of the last byte. Once `listening` is low, `stored` is the frame's byte at `position`,
    a tick after `rewind` or `step` has moved it. `keep` makes this frame the last request that ran.
    """

    listening: Signal
    rewind: Signal
    byte: Signal
    write: Signal
    step: Signal
    keep: Signal
    next_sequence: Signal
    usable: Signal
    chosen: Signal
    argument: Signal
    refusal: Signal
    is_retry: Signal
    position: Signal
    stored: Signal

    def __init__(self, commands: Mapping[Opcode, Command]) -> None:
        self._commands = commands
        super().__init__(
            {
                **{name: In(1) for name in ("listening", "rewind", "write", "step", "keep")},
                "byte": In(8),
                "next_sequence": In(8),
                "usable": Out(1),
                "chosen": Out(len(commands)),
                "argument": Out(16),
                "refusal": Out(3),
                "is_retry": Out(1),
                "position": Out(8),
                "stored": Out(8),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        position = Signal(signed(9), reset_less=True)
        m.d.comb += self.position.eq(position)
        with m.If(self.rewind):
            m.d.sync += position.eq(_VERSION)
        with m.Elif(self.write | self.step):
            m.d.sync += position.eq(position + 1)
        self._add_verdict(m, position, is_copy=self._add_memory(m))
        return m

    def _add_memory(self, m: Module) -> Value:
        ram = ByteRam(m, name="frames")
        half = Signal()
        has_last = Signal()
        kept = Signal()
        m.d.comb += [
            ram.write_address.eq(Cat(self.position, half)),
            ram.written.eq(self.byte),
            ram.write.eq(self.write),
            ram.read_address.eq(Cat(self.position, half ^ self.listening)),
            self.stored.eq(ram.read),
        ]
        m.d.sync += [
            kept.eq(self.keep | kept & ~self.listening),
            half.eq(half ^ kept & self.listening),
            has_last.eq(has_last | kept),
        ]

        is_copy = Signal(reset_less=True)
        differs = Signal(reset_less=True)
        m.d.sync += differs.eq(self.write & (self.byte != ram.read))
        m.d.sync += is_copy.eq(Mux(self.rewind, has_last, is_copy & ~differs))
        return is_copy

    def _add_verdict(self, m: Module, position: Signal, *, is_copy: Value) -> None:
        def flag(name: str) -> Signal:
            return Signal(name=name, reset_less=True)

        in_header = position[-1]

        def at(field: int) -> Value:
            return self.write & in_header & (position[:3] == field % 8)

        is_answer, right_version, in_sequence = flag("is_answer"), flag("right_version"), flag("in_sequence")
        chosen = Signal.like(self.chosen, reset_less=True)
        argument = Signal(16, reset_less=True)
        m.d.comb += [self.chosen.eq(chosen), self.argument.eq(argument)]
        with m.If(at(_VERSION)):
            m.d.sync += [
                is_answer.eq((self.byte & ANSWER_FLAG).any()),
                right_version.eq(self.byte == VERSION),
            ]
        with m.If(at(_OPCODE)):
            m.d.sync += chosen.eq(Cat(self.byte == opcode for opcode in self._commands))
        with m.If(at(_SEQUENCE)):
            m.d.sync += in_sequence.eq(self.byte == self.next_sequence)
        with m.If(self.write & in_header):
            m.d.sync += argument.eq(Cat(argument[8:], self.byte))

        long_enough, oversize = flag("long_enough"), flag("oversize")
        m.d.sync += [
            long_enough.eq(~in_header & (long_enough | has_reached(position, CRC_SIZE))),
            oversize.eq(~self.rewind & (oversize | ~in_header & has_reached(position, _OVERSIZE))),
        ]
        m.d.comb += self.usable.eq(long_enough & ~oversize & ~is_answer)

        def for_chosen(name: str, checks: Iterable[Value]) -> Signal:
            passed = flag(name)
            m.d.sync += passed.eq((chosen & Cat(checks)).any())
            return passed

        commands = self._commands.values()
        known = for_chosen("known", (Value.cast(1) for _ in commands))
        right_length = for_chosen("right_length", (self.position == c.data + CRC_SIZE for c in commands))
        right_argument = for_chosen("right_argument", (is_below(argument, c.arguments) for c in commands))
        is_info = chosen[list(self._commands).index(Opcode.INFO)]

        m.d.comb += self.is_retry.eq(is_copy & right_length)
        with m.If(~right_version):
            m.d.comb += self.refusal.eq(Status.WRONG_VERSION)
        with m.Elif(~known):
            m.d.comb += self.refusal.eq(Status.UNKNOWN_COMMAND)
        with m.Elif(~right_length):
            m.d.comb += self.refusal.eq(Status.WRONG_LENGTH)
        with m.Elif(~right_argument):
            m.d.comb += self.refusal.eq(Status.BAD_ARGUMENT)
        with m.Elif(~in_sequence & ~is_info):
            m.d.comb += self.refusal.eq(Status.OUT_OF_SEQUENCE)
