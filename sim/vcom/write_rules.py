"""Rules about writes that the STVM100 loses."""

import math

from ...datasheets.units import format_quantity
from ..judge import Judge, picoseconds


def check_write_time(seconds: float) -> int:
    """The programming time in picoseconds."""
    if not (isinstance(seconds, int | float) and math.isfinite(seconds) and seconds > 0):
        raise ValueError(f"write_time is a positive number of seconds, not {seconds!r}")
    return picoseconds(seconds)


class WriteRules:
    """A refused address alone is how a host polls, so it is blamed only if the host then gives up."""

    def __init__(self, judge: Judge) -> None:
        self._judge = judge
        self._programming: tuple[int, int] | None = None
        self._refused_at = 0
        self._refusals = 0

    def programming(self, began: int, ends: int) -> None:
        self._programming = (began, ends)

    def address_refused(self, time: int) -> None:
        self._refused_at = time
        self._refusals += 1

    def address_accepted(self) -> None:
        self._refusals = 0

    def data_while_busy(self, time: int) -> None:
        self._refusals = 0
        self._report("write-busy", time, "data is written and lost while the EEPROM programs")

    def data_while_protected(self, time: int) -> None:
        self._judge.report("write-protected", time, "a write is dropped because WP is low")

    def power_lost(self, time: int) -> None:
        self._refusals = 0
        self._report("power-lost", time, "power is lost while the EEPROM programs")

    def ended(self, time: int) -> None:
        cut_while_polling = self._refusals > 1 and (self._programming is None or time < self._programming[1])
        if self._refusals and not cut_while_polling:
            message = "a write is refused while the EEPROM programs, and is never retried with success"
            self._report("write-busy", self._refused_at, message, warning=True)

    def _report(self, rule: str, time: int, message: str, *, warning: bool = False) -> None:
        measured = limit = None
        if self._programming and self._judge.timed:
            began, ends = self._programming
            measured, limit = (time - began) / 1e12, (ends - began) / 1e12
            message += (
                f": {format_quantity(measured, 's')} into the {format_quantity(limit, 's')} that it may take"
            )
        self._judge.report(rule, time, message, measured, limit, "s", severity="warning" if warning else None)
