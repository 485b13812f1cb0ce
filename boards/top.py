"""A core with its clock and its pads: the whole of a bitstream."""

from typing import Any

from amaranth.build import Attrs, Pins, Resource
from amaranth.hdl import Elaboratable, Module, Signal
from amaranth.lib import io

from ..hdl.bringup import Design, make_core
from .board import Board
from .clocking import SystemClock
from .pinout import Wire
from .signals import ChipSignal, Pad, chip_signals

SYSTEM_CLOCK = "system"


class Top(Elaboratable):
    """`clocks` has the rate that each clock must reach, by its name. Clock pins get `pin_clock`."""

    def __init__(self, design: Design, board: Board, wires: list[Wire], *, pin_clock: float) -> None:
        self.design = design
        self.board = board
        self.wires = wires
        self.core: Any = make_core(design)
        self.clocks = {SYSTEM_CLOCK: design.sys_clock}
        self.clocks |= {wire.signal.name: pin_clock for wire in wires if wire.signal.pad is Pad.CLOCK}

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.clock = clock = SystemClock(self.board, self.design.sys_clock)
        m.domains.sync = clock.domain
        self._constrain(m, platform, SYSTEM_CLOCK, clock.domain.clk)
        m.submodules.core = self.core

        uart = platform.request("uart", dir="-")
        m.submodules.uart_rx = rx = io.Buffer("i", uart.rx)
        m.submodules.uart_tx = tx = io.Buffer("o", uart.tx)
        m.d.comb += [self.core.uart_rx.eq(rx.i), tx.o.eq(self.core.uart_tx)]

        for wire in self.wires:
            self._add_pad(m, platform, wire)
        wired = {wire.signal for wire in self.wires}
        for signal in chip_signals(self.design):
            if signal.pad is Pad.INPUT and signal not in wired:
                m.d.comb += self._bit(signal).eq(signal.pull_up)
        return m

    def _bit(self, signal: ChipSignal, suffix: str = "") -> Any:
        return getattr(self.core, signal.port + suffix)[signal.bit]

    def _constrain(self, m: Module, platform: Any, name: str, source: Any) -> None:
        net = Signal(name=clock_net(name), attrs={"keep": 1})
        m.d.comb += net.eq(source)
        platform.add_clock_constraint(net, self.clocks[name])

    def _add_pad(self, m: Module, platform: Any, wire: Wire) -> None:
        signal = wire.signal
        attributes = Attrs(IO_STANDARD="SB_LVCMOS", PULLUP=int(signal.pull_up))
        if signal.pad is Pad.CLOCK and wire.header_pin in self.board.clock_pins:
            attributes["GLOBAL"] = True
        name = f"chip_{signal.name}"
        platform.add_resources([Resource(name, 0, Pins(wire.package_pin), attributes)])
        port = platform.request(name, dir="-")
        match signal.pad:
            case Pad.INPUT | Pad.CLOCK:
                pad = io.Buffer("i", port)
                m.d.comb += self._bit(signal).eq(pad.i)
                if signal.pad is Pad.CLOCK:
                    self._constrain(m, platform, signal.name, pad.i)
            case Pad.OUTPUT | Pad.TIMED:
                pad = (io.FFBuffer if signal.pad is Pad.TIMED else io.Buffer)("o", port)
                m.d.comb += pad.o.eq(self._bit(signal))
            case Pad.FLAG | Pad.SINK:
                pad = io.Buffer("o", port)
                m.d.comb += [pad.o.eq(0), pad.oe.eq(self._bit(signal) == (signal.pad is Pad.SINK))]
            case Pad.BUS:
                pad = io.Buffer("io", port)
                m.d.comb += [
                    pad.o.eq(0),
                    pad.oe.eq(self._bit(signal, "_oe")),
                    self._bit(signal, "_i").eq(pad.i),
                ]
        m.submodules[name] = pad


def clock_net(name: str) -> str:
    """What the netlist calls the clock that `Top.clocks` has under `name`."""
    return f"{name}_clock_net"
