"""The phases of an SCL period, in system clocks."""

from __future__ import annotations

from dataclasses import dataclass

from ...datasheets import STVM100
from ...datasheets.units import format_quantity
from ..ticks import check_frequency, ticks_at_least


@dataclass(frozen=True)
class BusTicks:
    hold: int
    """From SCL falling to SDA changing."""
    setup: int
    """From SDA changing to SCL being let go."""
    high: int
    """From seeing SCL high to pulling it low. START and STOP are set up and held for as long."""
    period: int
    """The whole period, on a bus that rises at once."""

    @classmethod
    def derive(cls, sys_clock: float, rate: float, *, input_delay: int) -> BusTicks:
        """`input_delay` is the fewest whole ticks between SCL rising and the initiator seeing it."""
        limits = STVM100.timing
        if check_frequency(rate, "SCL rate") > limits.scl_rate:
            raise ValueError(
                f"SCL at {format_quantity(rate, 'Hz')} breaks scl-rate; "
                f"the nearest legal rate is {format_quantity(limits.scl_rate, 'Hz')}"
            )
        # An edge may take as long as a rise. SDA waits that long, and the low phase is that much longer.
        hold = ticks_at_least(limits.rise, sys_clock)
        # Slower buses scale up with the period, which meets the standard-mode limits at 100 kHz.
        low = max(hold + 1, ticks_at_least(max(limits.scl_low + limits.rise, 0.5 / rate), sys_clock))
        # The initiator must have seen SCL low before it looks for the rise.
        low = max(low, input_delay + 1)
        least_high = ticks_at_least(max(limits.scl_high, 0.5 / rate - 1e-6), sys_clock)
        high = max(least_high, ticks_at_least(1 / rate, sys_clock) - low - input_delay)
        # SCL is let go just after a clock edge, so it is seen one tick later than the earliest.
        return cls(hold, low - hold, high, period=low + input_delay + 1 + high)
