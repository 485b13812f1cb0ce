"""The target side of a fast-mode I²C bus."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import enum, stream, wiring
from amaranth.lib.wiring import In, Out

from ...datasheets import STVM100
from ...datasheets.units import format_quantity
from .filter import BusFilter

__all__ = ["I2CTarget"]

# A reply takes 7 ticks when a spike follows SCL's edge, and must be out in 900 ns.
_SLOWEST_CLOCK = 8e6


class Phase(enum.Enum, shape=2):
    IDLE = 0
    """Waiting for a START."""
    ADDRESS = 1
    """Taking in the byte after a START."""
    WRITE = 2
    """Addressed, and taking in data."""
    READ = 3
    """Addressed, and sending data."""


class I2CTarget(wiring.Component):
    """An I²C target with one 7-bit address, for buses of up to 400 kHz.

    It ignores spikes of up to 50 ns, takes a hold time of 0 as data, changes SDA within 900 ns of SCL
    falling, and never stretches SCL. A START or STOP inside a byte drops that byte. A byte that is not
    acknowledged, by either side, ends its part in the transfer.

    Ports:
        scl_i, sda_i: The bus lines. They may be asynchronous.
        sda_oe: 1 pulls SDA low.
        accept_write: Whether to acknowledge the address with a write, and each byte after it.
        accept_read: Whether to acknowledge the address with a read.
        written: Each data byte, in the tick in which it is acknowledged.
        read_data: The next byte to send. It is sampled in the tick in which `read_taken` is 1.
        start, stop: 1 for a tick at each START and STOP, whoever is addressed.

    Attributes:
        samples: Ticks for which a state of the bus must last to be sure of being seen.
        latency: The most ticks from a clean change on the bus to its effect on `sda_oe`.
        spiked_latency: The same, when a spike follows the change and restarts the filter.
    """

    scl_i: Signal
    sda_i: Signal
    sda_oe: Signal
    accept_write: Signal
    accept_read: Signal
    written: stream.Interface
    read_data: Signal
    read_taken: Signal
    start: Signal
    stop: Signal

    def __init__(self, *, address: int, sys_clock: float) -> None:
        if not isinstance(address, int) or address not in range(128):
            raise ValueError(f"an I²C address is a whole number from 0 to 127, not {address!r}")
        self.bus = BusFilter(sys_clock)
        self.samples = self.bus.samples
        if sys_clock < _SLOWEST_CLOCK:
            raise ValueError(
                f"a system clock of {format_quantity(sys_clock, 'Hz')} is too slow to filter spikes and "
                f"reply within {format_quantity(STVM100.timing.sda_valid, 's')}; "
                f"use {format_quantity(_SLOWEST_CLOCK, 'Hz')} or more"
            )
        self.latency = self.samples + 3
        self.spiked_latency = self.latency + 2 * (self.samples - 1)
        self._address = address
        self.phase = Signal(Phase)
        self.clocks = Signal(range(10))
        super().__init__(
            {
                "scl_i": In(1, init=1),
                "sda_i": In(1, init=1),
                "sda_oe": Out(1),
                "accept_write": In(1, init=1),
                "accept_read": In(1, init=1),
                "written": Out(stream.Signature(8, always_ready=True)),
                "read_data": In(8),
                "read_taken": Out(1),
                "start": Out(1),
                "stop": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.bus = bus = self.bus
        phase, clocks = self.phase, self.clocks
        byte = Signal(8, reset_less=True)
        m.d.comb += [
            bus.scl.eq(self.scl_i),
            bus.sda.eq(self.sda_i),
            self.start.eq(bus.start),
            self.stop.eq(bus.stop),
            self.written.payload.eq(byte),
        ]

        # Events are two ticks apart or more, so these are up to date by the falling edge that uses them.
        addressed = Signal(reset_less=True)
        m.d.sync += addressed.eq(byte[1:] == self._address)
        after_eighth, after_ninth = clocks[3] & ~clocks[0], clocks[3] & clocks[0]

        with m.If(bus.rise):
            m.d.sync += [byte.eq(Cat(bus.level, byte)), clocks.eq(clocks + 1)]

        with m.If(bus.fall):
            m.d.sync += self.sda_oe.eq(0)
            with m.If(after_eighth):
                with m.If(phase == Phase.ADDRESS):
                    with m.If(addressed & byte[0] & self.accept_read):
                        m.d.sync += [self.sda_oe.eq(1), phase.eq(Phase.READ)]
                    with m.Elif(addressed & ~byte[0] & self.accept_write):
                        m.d.sync += [self.sda_oe.eq(1), phase.eq(Phase.WRITE)]
                    with m.Else():
                        m.d.sync += phase.eq(Phase.IDLE)
                with m.Elif(phase == Phase.WRITE):
                    with m.If(self.accept_write):
                        m.d.comb += self.written.valid.eq(1)
                        m.d.sync += self.sda_oe.eq(1)
                    with m.Else():
                        m.d.sync += phase.eq(Phase.IDLE)
            with m.Elif(after_ninth):
                m.d.sync += clocks.eq(0)
                with m.If(phase == Phase.READ):
                    with m.If(self.sda_oe | ~byte[0]):
                        m.d.comb += self.read_taken.eq(1)
                        m.d.sync += [byte.eq(self.read_data), self.sda_oe.eq(~self.read_data[7])]
                    with m.Else():
                        m.d.sync += phase.eq(Phase.IDLE)
            with m.Elif(phase == Phase.READ):
                m.d.sync += self.sda_oe.eq(~byte[7])

        with m.If(bus.start | bus.stop):
            m.d.sync += [clocks.eq(0), self.sda_oe.eq(0), phase.eq(Phase.IDLE)]
            with m.If(bus.start):
                m.d.sync += phase.eq(Phase.ADDRESS)
        return m
