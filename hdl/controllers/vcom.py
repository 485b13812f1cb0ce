"""Reads, sets and stores the code of an STVM100."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, enum, stream, wiring
from amaranth.lib.wiring import In, Out

from ...datasheets import STVM100
from ...datasheets.units import format_quantity
from ..i2c.initiator import I2CInitiator, I2COp
from ..ticks import ticks_at_least
from ..timer import Countdown

# A store counts as done only if a poll finds the chip busy, so the first poll must be quick.
_SLOWEST_RATE = 10e3
_POLL_PERIODS = 14
_DEADLINE_MARGIN = 1.25


class VcomOp(enum.Enum, shape=2):
    READ = 0
    """Reads the DAC."""
    SET = 1
    """Sets the DAC to `code` and reads it back."""
    STORE = 2
    """As SET, then programs the same code into the EEPROM and waits for the end."""


class VcomResult(enum.Enum, shape=3):
    OK = 0
    ABSENT = 1
    """Nothing acknowledged the address."""
    WRITE_PROTECTED = 2
    """The chip answers, but the write had no effect."""
    BUSY = 3
    """The chip answers, but still refused writes at the deadline."""
    BUS_STUCK = 4
    """SCL or SDA is held low."""


class _Transfer(enum.Enum, shape=2):
    SET = 0
    READ = 1
    PROGRAM = 2
    POLL = 3


class VcomController(wiring.Component):
    """Gives one response to each command, whatever the bus does.

    A refused address is tried again for 1.25 times `write_time`, since a chip that is programming looks
    the same as none. The response's `code` is the DAC as last read; it holds with OK and WRITE_PROTECTED.
    The spare value of `op` reads.

    `wp_n` is high during SET and STORE. A READ raises it only to retry a refused read, since a protected
    chip may acknowledge nothing. `scl_oe` and `sda_oe` pull their line low when they are 1, and `rate`
    holds the SCL rate reached.
    """

    command: stream.Interface
    response: stream.Interface
    scl_i: Signal
    scl_oe: Signal
    sda_i: Signal
    sda_oe: Signal
    wp_n: Signal

    def __init__(
        self,
        *,
        sys_clock: float,
        rate: float = STVM100.timing.scl_rate,
        write_time: float = STVM100.write_time,
        timeout: float = 25e-3,
    ) -> None:
        if rate < _SLOWEST_RATE:
            raise ValueError(
                f"SCL at {format_quantity(rate, 'Hz')} is too slow to see the EEPROM programming; "
                f"the nearest legal rate is {format_quantity(_SLOWEST_RATE, 'Hz')}"
            )
        self._bus = I2CInitiator(sys_clock=sys_clock, rate=rate, timeout=timeout)
        self.rate = self._bus.rate
        if not (poll_time := _POLL_PERIODS / self.rate) <= write_time < float("inf"):
            raise ValueError(
                f"the write time must outlast one poll, {format_quantity(poll_time, 's')} at this SCL rate, "
                f"not {format_quantity(write_time, 's')}"
            )
        self._deadline_ticks = ticks_at_least(write_time * _DEADLINE_MARGIN, sys_clock)
        code = STVM100.code_bits
        super().__init__(
            {
                "command": In(stream.Signature(data.StructLayout({"op": VcomOp, "code": code}))),
                "response": Out(stream.Signature(data.StructLayout({"result": VcomResult, "code": code}))),
                "scl_i": In(1, init=1),
                "scl_oe": Out(1),
                "sda_i": In(1, init=1),
                "sda_oe": Out(1),
                "wp_n": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.bus = bus = self._bus
        m.d.comb += [bus.scl_i.eq(self.scl_i), bus.sda_i.eq(self.sda_i), bus.response.ready.eq(1)]
        m.d.comb += [self.scl_oe.eq(bus.scl_oe), self.sda_oe.eq(bus.sda_oe)]
        request, reply = bus.command.payload, bus.response.payload
        response = self.response.payload

        sets, stores = Signal(), Signal()
        code = Signal(STVM100.code_bits)
        transfer = Signal(_Transfer)
        reading = transfer == _Transfer.READ
        addressed = Signal()
        refused_data = Signal()
        # The chip refused writes until the deadline, and a read is to tell a busy chip from none.
        probing = Signal()
        saw_programming = Signal()
        # Sampled at START, so that the last try begins after the deadline.
        last_try = Signal()

        # Decisions are made ahead of the states that need them, to keep 48 MHz on the UP5K.
        differs, ignored, retries = Signal(), Signal(), Signal()
        m.d.sync += [differs.eq(response.code != code), ignored.eq(sets & (differs | refused_data))]
        m.d.sync += retries.eq(~last_try | ~self.wp_n)
        ending = Signal(VcomResult)
        with m.If(~self.response.valid):
            m.d.sync += response.result.eq(ending)

        deadline = Countdown(m, self._deadline_ticks, name="deadline")
        rearm = Signal()
        m.d.sync += rearm.eq(0)
        with m.If(rearm):
            deadline.restart(self._deadline_ticks)

        def begin(following: _Transfer) -> None:
            m.d.sync += [transfer.eq(following), rearm.eq(1)]
            m.next = "start"

        def finish(result: VcomResult) -> None:
            m.d.comb += ending.eq(result)
            m.next = "done"

        def when_done(op: I2COp | Value) -> Any:
            # The initiator takes no command until its response has moved this machine on.
            m.d.comb += [bus.command.valid.eq(1), request.op.eq(op)]
            with m.If(bus.response.valid & reply.stuck):
                finish(VcomResult.BUS_STUCK)
            return m.Elif(bus.response.valid)

        # Each byte is made ready in the state before the one that sends it.
        m.d.sync += request.data.eq(Cat(transfer == _Transfer.SET, code))
        with m.FSM():
            with m.State("idle"):
                op = self.command.payload.op
                writes = (op == VcomOp.SET) | (op == VcomOp.STORE)
                m.d.comb += self.command.ready.eq(1)
                m.d.sync += [sets.eq(writes), stores.eq(op == VcomOp.STORE), rearm.eq(1)]
                m.d.sync += [probing.eq(0), saw_programming.eq(0), refused_data.eq(0)]
                m.d.sync += code.eq(self.command.payload.code)
                m.d.sync += transfer.eq(Mux(writes, _Transfer.SET, _Transfer.READ))
                with m.If(self.command.valid):
                    m.d.sync += self.wp_n.eq(writes)
                    m.next = "start"
            with m.State("start"):
                m.d.sync += request.data.eq(Cat(reading, Const(STVM100.address)))
                m.d.sync += last_try.eq(deadline.expired)
                with when_done(I2COp.START):
                    m.next = "address"
            with m.State("address"), when_done(I2COp.WRITE):
                m.d.sync += addressed.eq(reply.ack)
                m.next = "data"
                with m.If(~reply.ack | (transfer == _Transfer.POLL)):
                    m.next = "stop"
            with m.State("data"), when_done(Mux(reading, I2COp.READ, I2COp.WRITE)):
                with m.If(reading):
                    m.d.sync += response.code.eq(reply.data[1:])
                with m.Elif(~reply.ack):
                    m.d.sync += refused_data.eq(1)
                m.next = "stop"
            with m.State("stop"), when_done(I2COp.STOP):
                m.next = "refused"
                with m.If(addressed):
                    m.next = "accepted"
            with m.State("refused"):
                with m.If(transfer == _Transfer.POLL):
                    m.d.sync += saw_programming.eq(1)
                m.next = "start"
                with m.If(retries):
                    m.d.sync += self.wp_n.eq(sets | ~self.wp_n)
                with m.Elif(reading):
                    finish(VcomResult.ABSENT)
                with m.Elif(transfer == _Transfer.POLL):
                    finish(VcomResult.BUSY)
                with m.Else():
                    m.d.sync += [transfer.eq(_Transfer.READ), probing.eq(1)]
            with m.State("accepted"), m.Switch(transfer):
                with m.Case(_Transfer.SET):
                    begin(_Transfer.READ)
                with m.Case(_Transfer.READ):
                    with m.If(probing):
                        finish(VcomResult.BUSY)
                    with m.Elif(ignored):
                        finish(VcomResult.WRITE_PROTECTED)
                    with m.Elif(stores):
                        begin(_Transfer.PROGRAM)
                    with m.Else():
                        finish(VcomResult.OK)
                with m.Case(_Transfer.PROGRAM):
                    begin(_Transfer.POLL)
                with m.Case(_Transfer.POLL):
                    # The read-back proves nothing if the DAC held this code already, but a busy chip does.
                    finish(VcomResult.WRITE_PROTECTED)
                    with m.If(saw_programming):
                        finish(VcomResult.OK)
            with m.State("done"):
                m.d.sync += self.wp_n.eq(0)
                m.d.comb += self.response.valid.eq(1)
                with m.If(self.response.ready):
                    m.next = "idle"
        return m
