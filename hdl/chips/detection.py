"""Error detection: the mode keys, the settling time, and what each CLK edge does to the shift register."""

from typing import Any

from amaranth.hdl import Cat, ClockSignal, Const, Module, Mux, Signal
from amaranth.lib import enum, wiring
from amaranth.lib.wiring import In, Out

from ...datasheets.led import ENTRY_KEY, EXIT_KEY, KeyStep
from ...datasheets.units import format_quantity
from ..ticks import ticks_at_most
from .domains import add_async_domain

# Time for the timer's output to reach the shift register before the CLK edge that needs it.
_ROUTING = 15e-9
# With fewer, a detection of half the settling time could pass for a valid one.
_FEWEST_TICKS = 4


class SettleTimer(wiring.Component):
    """`settled` rises on tick number `ticks` after `oe_n` fell, which is always before `settle` is over.

    `oe_n` clears the count asynchronously, so a pulse between two ticks restarts it too.
    """

    oe_n: Signal
    settled: Signal

    def __init__(self, settle: float, sys_clock: float) -> None:
        self.ticks = ticks_at_most(settle - _ROUTING, sys_clock)
        if ticks_at_most(settle, sys_clock) < _FEWEST_TICKS:
            raise ValueError(
                f"a system clock of {format_quantity(sys_clock, 'Hz')} is too slow to time a detection of "
                f"{format_quantity(settle, 's')}; use {format_quantity(_FEWEST_TICKS / settle, 'Hz')} or more"
            )
        super().__init__({"oe_n": In(1, init=1), "settled": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        add_async_domain(m, "oe_low", ClockSignal(), clear=self.oe_n)
        # The first tick changes bit 0 alone, so a release close to a tick costs that tick and no more.
        count = Signal(range(self.ticks))
        m.d.oe_low += count.eq(count + 1)
        with m.If(count == self.ticks - 1):
            m.d.oe_low += self.settled.eq(1)
        return m


class Window(enum.Enum, shape=2):
    """How far the one detection of an entry has come."""

    WAITING = 0
    """OE was high at the last edge, or the chip was in normal mode."""
    OPEN = 1
    """One edge had OE low."""
    LOADED = 2
    """The last edge loaded the status word."""
    SPENT = 3
    """The detection is over, and no other can start in this entry."""


class DetectionControl(wiring.Component):
    """Follows the keys and DM. Its `sync` domain is the CLK pin.

    Ports:
        load, hold: The next edge loads the status word, or leaves the register alone. Otherwise it shifts.
        detecting: The chip is in detection mode, as of the last edge.
        running: A detection is under way.
    """

    oe_n: Signal
    le: Signal
    dm_n: Signal
    load: Signal
    hold: Signal
    detecting: Signal
    running: Signal

    def __init__(self, *, early_readout: bool) -> None:
        self._early_readout = early_readout
        self.window = Signal(Window)
        inputs = {"oe_n": In(1, init=1), "le": In(1), "dm_n": In(1, init=1)}
        super().__init__(inputs | dict.fromkeys(("load", "hold", "detecting", "running"), Out(1)))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # Both keys begin with OE high, so an empty history is the start of neither.
        history = Signal(2 * (len(ENTRY_KEY) - 1))
        samples = Cat(history, self.oe_n, self.le)
        m.d.sync += history.eq(samples[2:])

        keyed = Signal()
        dm_was_low = Signal()
        in_mode = keyed | ~self.dm_n
        m.d.sync += dm_was_low.eq(~self.dm_n)
        with m.If((samples == _pattern(ENTRY_KEY)) & ~in_mode):
            m.d.sync += keyed.eq(1)
        exit_key = samples == _pattern(EXIT_KEY)
        with m.If(exit_key):
            m.d.sync += keyed.eq(0)

        window = self.window
        with m.If(self.dm_n & (~keyed | exit_key)):
            m.d.sync += window.eq(Window.WAITING)
        with m.Elif(window == Window.WAITING):
            m.d.sync += window.eq(Mux(self.oe_n, Window.WAITING, Window.OPEN))
        with m.Elif(window == Window.OPEN):
            m.d.sync += window.eq(Mux(self.oe_n, Window.WAITING, Window.LOADED))
        with m.Elif(self.oe_n):
            m.d.sync += window.eq(Window.SPENT)

        m.d.comb += [
            self.load.eq(in_mode & ~self.oe_n & ((window == Window.OPEN) | (window == Window.LOADED))),
            self.detecting.eq(keyed | dm_was_low),
            self.running.eq(self.detecting & ~self.oe_n & (window != Window.SPENT)),
        ]
        if not self._early_readout:
            m.d.comb += self.hold.eq(self.oe_n & (window == Window.LOADED))
        return m


def _pattern(key: tuple[KeyStep, ...]) -> Cat:
    return Cat(Const(level, 1) for step in key for level in (step.oe_n, step.le))
