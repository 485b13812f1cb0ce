"""Turns seconds into clock ticks, rounding towards safety."""

import math

# 150e-9 * 100e6 is a hair over 15 in floating point, which must not cost a tick.
_FLOAT_NOISE = 1e-12


def check_frequency(frequency: float, what: str = "system clock") -> float:
    if not (math.isfinite(frequency) and frequency > 0):
        raise ValueError(f"the {what} must be a frequency above zero, not {frequency!r}")
    return frequency


def ticks_at_least(seconds: float, frequency: float) -> int:
    """The fewest ticks that last `seconds` or more."""
    return math.ceil(seconds * check_frequency(frequency) * (1 - _FLOAT_NOISE))


def ticks_at_most(seconds: float, frequency: float) -> int:
    """The most ticks that last `seconds` or less."""
    return math.floor(seconds * check_frequency(frequency) * (1 + _FLOAT_NOISE))
