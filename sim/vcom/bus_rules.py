"""The STVM100's limits on I²C timing. They hold only for transfers to its address."""

from collections.abc import Callable

from ...datasheets import STVM100
from ..judge import LONG_AGO, Judge, MaximumRate, Minimum


class BusRules:
    def __init__(self, judge: Judge) -> None:
        limits = STVM100.timing
        self._rate = MaximumRate(judge, "scl-rate", limits.scl_rate, "SCL runs at {}; the maximum is {}")
        self._low = Minimum(judge, "scl-low", limits.scl_low, "SCL is low for {}")
        self._high = Minimum(judge, "scl-high", limits.scl_high, "SCL is high for {}")
        self._setup = Minimum(judge, "sda-setup", limits.sda_setup, "SDA changes {} before SCL rises")
        self._start_setup = Minimum(
            judge, "start-setup", limits.start_setup, "START comes {} after SCL rises"
        )
        self._start_hold = Minimum(judge, "start-hold", limits.start_hold, "SCL falls {} after START")
        self._stop_setup = Minimum(judge, "stop-setup", limits.stop_setup, "STOP comes {} after SCL rises")
        self._bus_free = Minimum(judge, "bus-free", limits.bus_free, "START comes {} after STOP")
        self._rose = self._fell = self._started = self._stopped = self.sda_changed = LONG_AGO
        self._edges = 0
        self._ours: bool | None = False
        self._waiting: list[tuple[Callable[..., None], tuple[int, ...]]] = []

    def _broken(self, report: Callable[..., None], *details: int) -> None:
        """Until the address is known, nobody knows whose limits apply."""
        if self._ours:
            report(*details)
        elif self._ours is None:
            self._waiting.append((report, details))

    def _check(self, limit: Minimum, time: int, since: int) -> None:
        if time - since < limit.least:
            self._broken(limit.broken, time, time - since)

    def addressed(self, ours: bool) -> None:
        self._ours = ours
        for report, details in self._waiting if ours else ():
            report(*details)
        self._waiting.clear()

    def start(self, time: int) -> None:
        self._ours = None
        self._waiting.clear()
        self._check(self._start_setup, time, self._rose)
        self._check(self._bus_free, time, self._stopped)
        self._started = time
        self._rose = LONG_AGO

    def stop(self, time: int) -> None:
        self._check(self._stop_setup, time, self._rose)
        self._ours = False
        self._stopped = time
        self._rose = LONG_AGO

    def scl_rose(self, time: int) -> None:
        if self._ours is not False:
            self._edges += 1
            if time - self._rose < self._rate.least:
                self._broken(self._rate.broken, time, time - self._rose, self._edges)
            self._check(self._low, time, self._fell)
            self._check(self._setup, time, self.sda_changed)
        self._rose = time

    def scl_fell(self, time: int) -> None:
        if self._ours is not False:
            self._check(self._high, time, self._rose)
            self._check(self._start_hold, time, self._started)
            self._started = LONG_AGO
            self._fell = time
