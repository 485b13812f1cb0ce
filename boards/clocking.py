"""The system clock: PLL settings, and a reset that waits for the PLL and the block RAM."""

import math
from typing import Any, NamedTuple

from amaranth.hdl import ClockDomain, Elaboratable, Instance, Module, Signal
from amaranth.lib import cdc, io

from ..datasheets.units import format_quantity
from ..hdl.ticks import ticks_at_least
from .board import Board

# Limits of the iCE40's PLL, in hertz.
_COMPARATOR, _VCO, _OUTPUT = (10e6, 133e6), (533e6, 1066e6), (16e6, 275e6)
_FILTER_STEPS = (17e6, 26e6, 44e6, 66e6, 101e6)

# Block RAM reads zero for a while after configuration.
_RAM_WAKE_UP = 15e-6


class PllSetting(NamedTuple):
    divr: int
    divf: int
    divq: int
    filter_range: int


def system_clocks(oscillator: float) -> dict[float, PllSetting | None]:
    """Each frequency that can be made from `oscillator`, rising. None stands for no PLL."""
    clocks: dict[float, PllSetting | None] = {oscillator: None}
    for divr in range(16):
        comparator = oscillator / (divr + 1)
        if not _COMPARATOR[0] <= comparator <= _COMPARATOR[1]:
            continue
        filter_range = 1 + sum(comparator >= step for step in _FILTER_STEPS)
        for divf in range(128):
            vco = comparator * (divf + 1)
            for divq in range(1, 7):
                output = vco / 2**divq
                if _VCO[0] <= vco <= _VCO[1] and _OUTPUT[0] <= output <= _OUTPUT[1]:
                    clocks.setdefault(output, PllSetting(divr, divf, divq, filter_range))
    return dict(sorted(clocks.items()))


def pll_setting(board: Board, frequency: float) -> PllSetting | None:
    clocks = system_clocks(board.oscillator)
    nearest = min(clocks, key=lambda clock: abs(clock - frequency))
    if not math.isclose(nearest, frequency, rel_tol=1e-6):
        raise ValueError(
            f"the {board.name}'s PLL cannot make a system clock of {format_quantity(frequency, 'Hz')}; "
            f"the nearest is {format_quantity(nearest, 'Hz', digits=7)}"
        )
    return clocks[nearest]


class SystemClock(Elaboratable):
    """Drives `domain`, and holds it in reset until the clock is steady and the block RAM is awake."""

    def __init__(self, board: Board, frequency: float) -> None:
        self.board = board
        self.frequency = frequency
        self.setting = pll_setting(board, frequency)
        self.domain = ClockDomain("sync")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        oscillator = platform.request(platform.default_clk, dir="-")
        locked = Signal()
        if self.setting is not None and self.board.pll_at_pad:
            m.submodules.pll = self._pll("SB_PLL40_PAD", self.setting, locked, i_PACKAGEPIN=oscillator.io)
        else:
            m.submodules.oscillator = pad = io.Buffer("i", oscillator)
            if self.setting is None:
                m.d.comb += [self.domain.clk.eq(pad.i), locked.eq(1)]
            else:
                m.submodules.pll = self._pll("SB_PLL40_CORE", self.setting, locked, i_REFERENCECLK=pad.i)

        m.domains.start = start = ClockDomain(reset_less=True, local=True)
        m.d.comb += start.clk.eq(self.domain.clk)
        steady = Signal()
        m.submodules.steady = cdc.FFSynchronizer(locked, steady, o_domain="start")
        timer = Signal(ticks_at_least(_RAM_WAKE_UP, self.frequency).bit_length() + 1)
        with m.If(~steady):
            m.d.start += timer.eq(0)
        with m.Elif(~timer[-1]):
            m.d.start += timer.eq(timer + 1)
        waiting = Signal(init=1)
        m.d.start += waiting.eq(~timer[-1])
        m.d.comb += self.domain.rst.eq(waiting)
        return m

    def _pll(self, cell: str, setting: PllSetting, locked: Signal, **reference: Any) -> Instance:
        return Instance(
            cell,
            p_FEEDBACK_PATH="SIMPLE",
            p_DIVR=setting.divr,
            p_DIVF=setting.divf,
            p_DIVQ=setting.divq,
            p_FILTER_RANGE=setting.filter_range,
            i_RESETB=1,
            i_BYPASS=0,
            o_PLLOUTGLOBAL=self.domain.clk,
            o_LOCK=locked,
            **reference,
        )
