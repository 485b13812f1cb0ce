"""Requests and answers over a line that may lose, damage, delay or repeat them."""

import math
import random
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol

from ...hdl.link.protocol import (
    SEQUENCES,
    VERSION,
    Answer,
    AnswerReader,
    Description,
    Opcode,
    Request,
    Status,
)
from .errors import BoardError, NoAnswer, WrongBoard

RESEND_AFTER = 0.15
# Together they leave time to start Python and still report a dead board within two seconds.
_TRIES = 5
_REFUSALS = (Status.WRONG_LENGTH, Status.BAD_ARGUMENT)


class Transport(Protocol):
    """A line to a board. Its seconds are the board's, which for a virtual board are simulated."""

    name: str

    @property
    def shared(self) -> bool:
        """Whether another client may have talked to the board since our last turn."""
        ...

    def turn(self) -> AbstractContextManager[None]: ...

    def exchange(self, frame: bytes, timeout: float) -> Iterator[bytes]:
        """Sends `frame`, then yields what arrives until `timeout` has passed."""
        ...

    def wait(self, seconds: float) -> None: ...

    def now(self) -> float:
        """The clock of whoever looks at the LEDs. It is the board's too, unless that cannot keep up."""
        ...

    def wait_until(self, moment: float) -> None:
        """Lets the board run until `now()` is `moment`."""

    def close(self) -> None: ...


class Session:
    def __init__(self, transport: Transport) -> None:
        self.transport = transport
        self._reader = AnswerReader()
        self._nonce = random.SystemRandom().randrange(SEQUENCES)
        self._sequence: int | None = None
        with transport.turn():
            self.description = self._greet()

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Keeps the board for requests that belong together, such as the blocks of a picture."""
        with self.transport.turn():
            unsure = self._sequence is None or self.transport.shared
            if unsure and self._greet() != self.description:
                self._sequence = None
                raise WrongBoard(f"{self.transport.name} now runs another bitstream; connect again")
            yield

    def request(self, opcode: Opcode, argument: int = 0, data: bytes = b"", *, work: float = 0) -> Answer:
        """Has the board run a command exactly once, inside a `turn`. It may need `work` seconds for it."""
        assert self._sequence is not None, "requests are made inside a turn, and an error ends it"
        # Until the answer is in, the board's number is unknown. Should we be interrupted, or be refused
        # after a resend, the next turn's greeting also clears the line of late answers to this number.
        sequence, self._sequence = self._sequence, None
        answer = self._ask(Request(opcode, sequence, argument, data), work)
        if answer is None:
            raise NoAnswer(f"{self.transport.name} stopped answering; check the board's cable and power")
        if answer.status == Status.OUT_OF_SEQUENCE:
            # Never resent under a new number: an earlier copy may have run, and a restart loses a picture.
            raise BoardError(
                f"the board restarted during {opcode.name}, or another program is using "
                f"{self.transport.name}; the command may or may not have run"
            )
        if answer.status == Status.UNKNOWN_COMMAND:
            raise WrongBoard(f"the board's bitstream has no {opcode.name} command; rebuild it")
        if answer.status in _REFUSALS:
            raise BoardError(f"the board refused {opcode.name}: {Status(answer.status).name}")
        self._sequence = answer.next_sequence
        return answer

    def _greet(self) -> Description:
        self._sequence = None
        self._nonce = (self._nonce + 1) % SEQUENCES
        answer = self._ask(Request(Opcode.INFO, self._nonce), 0)
        if answer is None:
            raise NoAnswer(
                f"no stchips bitstream answers on {self.transport.name}; load one with "
                "`stchips build ROLE CHIP --program`, or check the port and the baud rate"
            )
        try:
            description = Description.unpack(answer.payload)
        except ValueError as error:
            raise WrongBoard(f"{self.transport.name}: {error}") from None
        self._sequence = answer.next_sequence
        return description

    def _ask(self, request: Request, work: float) -> Answer | None:
        frame = request.encode()
        for _ in range(_TRIES + math.ceil(work / RESEND_AFTER)):
            for received in self.transport.exchange(frame, RESEND_AFTER):
                for answer in self._reader.feed(received):
                    if (answer.opcode, answer.sequence) != (request.opcode, request.sequence):
                        continue
                    if answer.version != VERSION:
                        raise WrongBoard(
                            f"the board speaks version {answer.version} of the protocol and this stchips "
                            f"speaks version {VERSION}; rebuild the bitstream with `stchips build`"
                        )
                    return answer
        return None
