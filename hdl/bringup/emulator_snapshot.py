"""Copies an emulator's state at one instant, and hands it to the link a byte at a time."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

ATTEMPTS = 16


class SnapshotSender(wiring.Component):
    """On `start`, copies `state` and offers it on `data`, low byte first. `done` follows, for one tick.

    `state` may belong to another clock, if `activity` changes whenever it does, to within a tick. A copy that
    was taken within a tick of such a change is thrown away and taken again, so none is ever torn. After
    `ATTEMPTS` of those, `done` comes with `restless` and no data.
    """

    start: Signal
    state: Signal
    activity: Signal
    data: stream.Interface
    done: Signal
    restless: Signal

    def __init__(self, size: int) -> None:
        self._size = size
        super().__init__(
            {
                "start": In(1),
                "state": In(8 * size),
                "activity": In(2),
                "data": Out(stream.Signature(8)),
                "done": Out(1),
                "restless": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        seen, seen_before = Signal.like(self.activity), Signal.like(self.activity)
        m.submodules.activity = FFSynchronizer(self.activity, seen)
        moved, disturbed = Signal(), Signal()
        m.d.sync += [seen_before.eq(seen), moved.eq(seen != seen_before)]
        m.d.sync += disturbed.eq(moved | (seen != seen_before))

        # Four ticks after a copy, `disturbed` covers the tick before it and the tick after it.
        since_copy = Signal(5)
        copying, judging = since_copy[0], since_copy[-1]
        attempts = Signal(range(ATTEMPTS))
        failed = judging & disturbed
        giving_up = failed & (attempts == ATTEMPTS - 1)
        again = self.start | failed & ~giving_up
        m.d.sync += [since_copy.eq(Cat(again, since_copy)), self.restless.eq(giving_up)]
        with m.If(self.start):
            m.d.sync += attempts.eq(0)
        with m.Elif(judging):
            m.d.sync += attempts.eq(attempts + 1)

        copy = Signal.like(self.state, reset_less=True)
        sent = Signal(range(self._size), reset_less=True)
        taken = Signal()
        last = sent == self._size - 1
        with m.If(copying):
            m.d.sync += [copy.eq(self.state), sent.eq(0)]
        with m.Elif(taken):
            # The top byte is never sent twice, so it need not be cleared.
            m.d.sync += [copy[:-8].eq(copy[8:]), sent.eq(sent + 1)]
        m.d.comb += self.data.payload.eq(copy[:8])
        m.d.sync += [
            taken.eq(self.data.valid & self.data.ready),
            self.data.valid.eq(judging & ~disturbed | taken & ~last | self.data.valid & ~self.data.ready),
            self.done.eq(taken & last | giving_up),
        ]
        return m
