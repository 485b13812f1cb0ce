"""Follows a recorded SDO: compares it with the model's, and reads detection results from it."""

from collections.abc import Callable

from ..judge import LONG_AGO, Judge


class Readback:
    def __init__(self, judge: Judge, channels: int, sdo_delay: int) -> None:
        self._judge = judge
        self._channels = channels
        self._settled_after = sdo_delay + judge.resolution if judge.timed else 0
        self._last_edge = LONG_AGO
        self._bits: list[int | None] = []
        self._deliver: Callable[[int | None], None] | None = None

    def expect_status(self, deliver: Callable[[int | None], None]) -> None:
        """`deliver` gets the status word in shift order, or None if it was not all seen."""
        self._bits = []
        self._deliver = deliver

    def edge(self, time: int, seen: int | None, expected: int | None, *, shifts: bool) -> None:
        """Takes SDO as it stood just before a rising CLK edge."""
        settled = time - self._last_edge >= self._settled_after
        self._last_edge = time
        if settled and seen is not None and expected is not None and seen != expected:
            self._judge.report("sdo-mismatch", time, f"SDO is {seen} where the chain should give {expected}")
        if self._deliver and shifts:
            self._bits.append(seen)
            if len(self._bits) == self._channels:
                self.close(None)

    def close(self, seen: int | None) -> None:
        """Ends a read-out. The last bit, `seen`, needs no further clock."""
        if self._deliver:
            bits = [*self._bits, seen][: self._channels]
            whole = len(bits) == self._channels and None not in bits
            self._deliver(int("".join(map(str, bits)), 2) if whole else None)
            self._deliver = None
