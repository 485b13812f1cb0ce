"""The board's end of the serial link. The rest of the board sees only sound requests, each of them once."""

import functools
import operator
from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout, View
from amaranth.lib.wiring import In, Out

from ..uart import UART
from .answers import AnswerBuffer
from .checksum import Checksum
from .decoder import CobsDecoder
from .protocol import ANSWER_FLAG, CRC_SIZE, VERSION, Description, Opcode, Status
from .requests import Command, RequestBuffer, has_reached

__all__ = ["Command", "Link"]

# One flip-flop for each part of an answer, in the order that they are written.
_PARTS = StructLayout(
    {
        **{"version": 1, "opcode": 1, "sequence": 1, "next_sequence": 1, "description": 1, "reply": 1},
        **{"status": 1, "crc": CRC_SIZE, "delimiter": 1, "end": 1},
    }
)


class Link(wiring.Component):
    """Receives and checks requests, answers `INFO`, refusals and retries itself, and hands over the rest.

    `running[opcode]` is high from a request's acceptance until the tick after `done`, and `start` in the
    first of those ticks. Meanwhile `argument` holds, `data` offers the request's data, and `reply` takes the
    answer's payload, up to `MAX_PAYLOAD` bytes. `data_index` numbers the byte on offer, and `data_end`
    follows the last. `done` ends the command with `status`; no byte may then be left waiting on `reply`.

    The link is deaf until it has answered, so every command must end.
    """

    rx: Signal
    tx: Signal
    start: Signal
    argument: Signal
    data: stream.Interface
    data_index: Signal
    data_end: Signal
    reply: stream.Interface
    done: Signal
    status: Signal

    def __init__(
        self, *, description: Description, ticks_per_bit: int, commands: Mapping[Opcode, Command]
    ) -> None:
        self._commands = {**commands, Opcode.INFO: Command()}
        self._uart = UART(ticks_per_bit=ticks_per_bit)
        self._decoder = CobsDecoder()
        self._checksum = Checksum()
        self._requests = RequestBuffer(self._commands)
        self._answers = AnswerBuffer(description.pack())
        self.running = {opcode: Signal(name=f"running_{opcode.name.lower()}") for opcode in commands}
        super().__init__(
            {
                "rx": In(1, init=1),
                "tx": Out(1, init=1),
                "start": Out(1),
                "argument": Out(16),
                "data": Out(stream.Signature(8)),
                "data_index": Out(8),
                "data_end": Out(1),
                "reply": In(stream.Signature(8)),
                "done": In(1),
                "status": In(8),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.uart = uart = self._uart
        m.submodules.decoder = decoder = self._decoder
        m.submodules.checksum = checksum = self._checksum
        m.submodules.requests = requests = self._requests
        m.submodules.answers = answers = self._answers
        wiring.connect(m, uart.received, decoder.encoded)
        wiring.connect(m, answers.transmit, uart.transmit)

        listening = Signal(init=1)
        restart = Signal(init=1)
        arrived = Signal()
        m.d.comb += [
            uart.rx.eq(self.rx),
            self.tx.eq(uart.tx),
            checksum.clear.eq(restart),
            requests.listening.eq(listening),
            requests.rewind.eq(restart),
            requests.byte.eq(checksum.byte),
            answers.clear.eq(listening),
            answers.byte.eq(checksum.byte),
        ]
        m.d.sync += [
            requests.write.eq(checksum.finished & listening),
            answers.write.eq(checksum.finished & ~listening),
            arrived.eq(decoder.end & listening & decoder.whole & checksum.intact & requests.usable),
            restart.eq(decoder.end & listening | answers.sent),
            listening.eq(answers.sent | listening & ~arrived),
        ]

        part = Signal(_PARTS)
        status = Signal(8, reset_less=True)
        is_info = requests.chosen[-1]
        runs, describes, is_retry = (
            Signal(name=n, reset_less=True) for n in ("runs", "describes", "is_retry")
        )
        accepted = status[: len(requests.refusal)] == Status.OK
        with m.If(listening):
            m.d.sync += [
                status.eq(requests.refusal),
                runs.eq(accepted & ~is_info),
                describes.eq(accepted & is_info),
                is_retry.eq(requests.is_retry),
            ]
        with m.Elif(part.reply):
            m.d.sync += status.eq(self.status)
        with m.If(requests.keep):
            m.d.sync += requests.next_sequence.eq(requests.next_sequence + 1)

        # Each byte of the answer passes through the checksum's register, which takes one when it is free.
        free = Signal()
        taken = free & (~part.reply | self.reply.valid)
        m.d.comb += [
            checksum.load.eq(free | listening & uart.received.valid),
            checksum.value.eq(Mux(listening, decoder.value, 0) | self._answer_byte(part, status)),
            checksum.start.eq(taken | listening & decoder.decoded),
            checksum.drain.eq(part.crc.any()),
            self.reply.ready.eq(free & part.reply),
        ]
        m.d.sync += [
            answers.scratch.eq(~runs & ~is_retry),
            requests.keep.eq(arrived & runs),
            free.eq(arrived & ~is_retry | answers.written & ~part.end | free & ~taken),
            answers.send.eq(arrived & is_retry | answers.written & part.end),
        ]

        begin = Signal()
        finished = part.reply & self.done
        m.d.sync += [
            part.version.eq(arrived & ~is_retry),
            begin.eq(free & part.next_sequence & runs),
            part.reply.eq(begin | part.reply & ~self.done),
            part.status.eq(finished | part.status),
            part.end.eq(~listening & (part.end | free & part.delimiter)),
        ]
        with m.If(free):
            described = part.description & answers.description_last
            m.d.sync += [
                Cat(part.opcode, part.sequence, part.next_sequence).eq(
                    Cat(part.version, part.opcode, part.sequence)
                ),
                part.description.eq(part.next_sequence & describes | part.description & ~described),
                part.status.eq(part.next_sequence & ~runs & ~describes | described | finished),
                Cat(part.crc, part.delimiter).eq(Cat(part.status, part.crc)),
            ]

        in_header = part.version | part.opcode | part.sequence | part.next_sequence
        m.d.sync += requests.step.eq(free & in_header | begin | self.data.valid & self.data.ready)
        self._hand_over(m, begin=begin, running=part.reply)
        return m

    def _answer_byte(self, part: View, status: Signal) -> Value:
        sources = [
            (part.version, ANSWER_FLAG | VERSION),
            (part.opcode | part.sequence, self._requests.stored),
            (part.next_sequence, self._requests.next_sequence),
            (part.description, self._answers.description_byte),
            (part.reply, self.reply.payload),
            (part.status, status),
        ]
        return functools.reduce(operator.or_, (Mux(selected, byte, 0) for selected, byte in sources))

    def _hand_over(self, m: Module, *, begin: Signal, running: Value) -> None:
        requests = self._requests
        for chosen, flag in zip(requests.chosen, self.running.values(), strict=False):
            m.d.sync += flag.eq(begin & chosen | flag & ~self.done)
        at_end = Cat(
            chosen & has_reached(requests.position, command.data)
            for chosen, command in zip(requests.chosen, self._commands.values(), strict=True)
        ).any()
        moved = Signal()
        m.d.sync += [
            self.start.eq(begin),
            moved.eq(requests.step & running),
            self.data.valid.eq(running & (moved & ~at_end | self.data.valid & ~self.data.ready)),
            self.data_end.eq(running & ~self.done & (moved & at_end | self.data_end)),
        ]
        m.d.comb += [
            self.argument.eq(requests.argument),
            self.data.payload.eq(requests.stored),
            self.data_index.eq(requests.position),
        ]
