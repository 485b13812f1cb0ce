"""A chain's datasheet limits in ticks of a system clock. Plain Python, so calculators can use it too."""

import math

from ...datasheets.catalogue import Chip, find_led_driver
from ...datasheets.led import CLK_LOW
from ...datasheets.units import format_quantity
from ..ticks import check_frequency, ticks_at_least

__all__ = ["LedTiming"]

MAX_CHAIN = 256
MAX_LANES = 8
_SLOWEST_CLOCK = 1

# CLK out through an FPGA pad and SDO back in through another, with a level shifter and a few metres of cable.
ROUND_TRIP = 50e-9


def check_count(what: str, value: int, most: int, *, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, int):
        raise ValueError(f"{what} must be a whole number from {least} to {most}, not {value!r}")
    if not least <= value <= most:
        nearest = min(max(value, least), most)
        raise ValueError(
            f"{what} must be from {least} to {most}, not {value}; the nearest legal value is {nearest}"
        )
    return value


class LedTiming:
    """How a controller clocked at `sys_clock` drives `chain` chips within every limit of their datasheet.

    `clock` is the CLK rate wanted, by default the highest. It is rounded down to a whole number of ticks, and
    the attribute of the same name holds the rate reached. A rate that is too high raises `ValueError`.
    """

    high: int
    """Ticks of a CLK or LE pulse. SDI changes as CLK falls, so this is its hold time too."""
    low: int
    """Ticks between two pulses, and the setup time of SDI."""
    oe_low: int
    """Ticks of the shortest OE pulse."""
    gradual: int
    """Ticks by which DG, when low, delays the last channel of a bank. Zero on a part without DG."""
    turn_off: int
    """Ticks from OE rising until every channel is dark, whatever the level of DG."""
    latch_to_out: int
    """Ticks from LE rising until the outputs follow."""
    settle: int
    """Ticks from OE falling until the last channel has been on for long enough to be judged."""
    sdo_delay: int
    """Ticks from CLK rising until SDO is steady at the FPGA's first flip-flop."""

    def __init__(
        self,
        chip: str | Chip,
        *,
        chain: int = 1,
        vdd: float | None = None,
        sys_clock: float,
        clock: float | None = None,
    ) -> None:
        self.chip = chip = find_led_driver(chip)
        self.chain = check_count("the chain length", chain, MAX_CHAIN)
        self.vdd = chip.supply(vdd)
        self.sys_clock = check_frequency(sys_clock)

        limits, column = chip.timing, chip.column(vdd)
        high = self._ticks(max(limits.clk_high, limits.sdi_hold, limits.le_high))
        low = self._ticks(max(CLK_LOW, limits.sdi_setup, limits.le_hold or 0))
        period = max(high + low, self._ticks(max(1 / chip.max_clock(vdd, chain), limits.le_setup)))
        if clock is not None:
            period = self._period_for(check_frequency(clock, "CLK rate"), shortest=period)
        self.low = min(max(low, period // 2), period - high)
        self.high = period - self.low

        gradual = (chip.gradual_step or 0) * (len(chip.banks[0].channels) - 1)
        # Which of ST's two edges is the turn-on is inferred, so both get the slower one.
        switching = column.oe_to_out.worst + column.out_slew.worst + gradual
        self.oe_low = self._ticks(limits.oe_low)
        self.gradual = self._ticks(gradual)
        self.turn_off = self._ticks(switching)
        self.latch_to_out = self._ticks(column.le_to_out.worst)
        self.settle = self._ticks(switching + chip.detection.settle) if chip.detection else 0
        self.sdo_delay = self._ticks(column.clk_to_sdo.worst + ROUND_TRIP)

    @property
    def period(self) -> int:
        """Ticks of one CLK period."""
        return self.high + self.low

    @property
    def clock(self) -> float:
        """The CLK rate reached, in hertz."""
        return self.sys_clock / self.period

    @property
    def bits(self) -> int:
        """Channels in the chain."""
        return self.chain * self.chip.width

    @property
    def frame(self) -> int:
        """Ticks from one latch to the next when frames follow back to back. The latch takes one period."""
        return (self.bits + 1) * self.period

    def _ticks(self, seconds: float) -> int:
        return ticks_at_least(seconds, self.sys_clock)

    def _period_for(self, clock: float, *, shortest: int) -> int:
        if clock < _SLOWEST_CLOCK:
            raise ValueError(
                f"a CLK rate of {format_quantity(clock, 'Hz')} is too low; "
                f"the nearest legal rate is {_SLOWEST_CLOCK} Hz"
            )
        # A rate that is typed back as it was printed, to four digits, means that rate.
        nearest = max(shortest, round(self.sys_clock / clock))
        if math.isclose(clock, float(f"{self.sys_clock / nearest:.4g}")):
            return nearest
        if clock > self.sys_clock / shortest:
            raise ValueError(
                f"a CLK rate of {format_quantity(clock, 'Hz', digits=6)} is too high: "
                f"{self._limit_on(clock, shortest)}; "
                f"the nearest legal rate is {format_quantity(self.sys_clock / shortest, 'Hz')}"
            )
        return self._ticks(1 / clock)

    def _limit_on(self, clock: float, shortest: int) -> str:
        chip, name = self.chip, self.chip.name.upper()
        rate, cascade = chip.timing.clk_rate, chip.max_clock(self.vdd, self.chain)
        if clock > cascade and cascade < rate:
            return (
                f"CLK-to-SDO delay plus SDI setup limits a chain of {name} at {self.vdd:g} V "
                f"to {format_quantity(cascade, 'Hz')}"
            )
        if clock > rate:
            return f"the {name}'s highest CLK rate is {format_quantity(rate, 'Hz')} ({rate.source})"
        return (
            f"the {name}'s CLK period and pulse widths take {shortest} ticks "
            f"of a {format_quantity(self.sys_clock, 'Hz')} system clock"
        )
