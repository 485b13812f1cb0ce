"""Follows a recorded I²C bus, and asks whether an STVM100 could have given the replies at its address."""

from collections.abc import Iterable
from typing import Any

from ...datasheets import STVM100
from ..judge import LONG_AGO
from ..records import Event, Recording, Transaction
from .bus import SPIKE, BusListener
from .write_rules import WriteRules, check_write_time

_FOR_EVER = -LONG_AGO


class STVM100Observer(BusListener):
    """Decodes every transfer, and judges those to the STVM100. `sda` is the bus line itself.

    It accepts any reply that fits some reading of the datasheet: programming may end early, and each of
    `STVM100Model`'s options may be on or off. `dac` and `eeprom` are None until the bus has shown them.
    """

    def __init__(
        self,
        recording: Recording | None = None,
        *,
        write_time: float = STVM100.write_time,
        waive: Iterable[str] = (),
        tolerance: int = 0,
    ) -> None:
        recording = recording or Recording()
        super().__init__(recording, waive, tolerance)
        self._write_time = check_write_time(write_time)
        # A recording whose samples are longer than a spike holds none.
        self._filtered = recording.timed and recording.resolution <= SPIKE
        self._mid_stream = not recording.from_power_up
        self._forget_chip(0)

    def _forget_chip(self, time: int) -> None:
        self.eeprom: int | None = None
        self._possible_dac: set[int] | None = None
        self._to_store: int | None = None
        self._storing: int | None = None
        self._writes = WriteRules(self._judge)
        self._maybe_busy_until = self._latest_end(time) if self._mid_stream else LONG_AGO

    def _latest_end(self, time: int) -> int:
        return time + self._write_time + self._judge.resolution if self._judge.timed else _FOR_EVER

    @property
    def dac(self) -> int | None:
        return min(self._possible_dac) if self._possible_dac and len(self._possible_dac) == 1 else None

    @property
    def next_event(self) -> int | None:
        return self._filter_due

    def start(self, time: int, **pins: Any) -> None:
        self._pins.update(self._check_pins(time, pins))
        self.time = time
        self._forget_bus()
        self._forget_chip(time)
        self._mid_stream = True

    def drive(self, time: int, **pins: Any) -> None:
        levels = self._pins
        if time < self.time:
            raise self._backwards(time)
        for pin in pins:
            if pin not in levels or pins[pin] not in (0, 1):
                pins = self._check_pins(time, pins)
                break
        if self._filtered:
            while (due := self._filter_due) is not None and due <= time:
                self._pass_filter(due)
        if "power" in pins and pins["power"] != levels["power"]:
            self._switch_power(time, on=bool(pins["power"]))
        self.time = time
        levels.update(pins)
        (self._see if self._filtered else self._believe)(time, levels["scl"], levels["sda"])

    def advance(self, time: int) -> None:
        self.drive(time)
        self._follow_programming(time)

    def _switch_power(self, time: int, *, on: bool) -> None:
        self._follow_programming(time)
        if self._storing is not None and self._judge.timed:
            self._writes.power_lost(time)
        self._to_store = self._storing = None
        self._maybe_busy_until = LONG_AGO
        self._possible_dac = None if self.eeprom is None else {self.eeprom}
        self.events.append(Event(time, "power", "power is on" if on else "power is off", on))

    def _follow_programming(self, time: int) -> None:
        if self._storing is not None and time >= self._maybe_busy_until:
            self.eeprom, self._storing = self._storing, None

    def _transfer_ended(self, time: int) -> None:
        if self._to_store is not None:
            self._storing, self._to_store, self.eeprom = self._to_store, None, None
            self._maybe_busy_until = self._latest_end(time)
            self._writes.programming(time, time + self._write_time)
            self.events.append(
                Event(time, "programming", f"programming of {self._storing} begins", self._storing)
            )

    def _clock_fell(self, time: int) -> None:
        pass

    def _byte_answered(self, time: int, transfer: Transaction, *, acked: bool) -> None:
        if not self._pins["power"]:
            return
        self._follow_programming(time)
        maybe_busy = transfer.time < self._maybe_busy_until
        if not transfer.data:
            self._see_address(time, transfer, maybe_busy)
        elif not transfer.read:
            self._see_write(time, transfer, acked, maybe_busy)
        elif transfer.acked:
            self._see_read(time, transfer.data[-1] >> 1)

    def _see_address(self, time: int, transfer: Transaction, maybe_busy: bool) -> None:
        if transfer.acked:
            if not transfer.read:
                self._writes.address_accepted()
                if self._storing is not None:
                    self.eeprom, self._storing = self._storing, None
        elif maybe_busy:
            if not transfer.read and self._storing is not None:
                self._writes.address_refused(time)
        elif self._pins["wp_n"]:
            self._judge.report(
                "reply-mismatch", time, "the address is not acknowledged, though the chip is not busy"
            )
        elif not transfer.read:
            self._writes.data_while_protected(time)

    def _see_write(self, time: int, transfer: Transaction, acked: bool, maybe_busy: bool) -> None:
        code, volatile = divmod(transfer.data[-1], 2)
        first = len(transfer.data) == 1
        if not acked and maybe_busy:
            self._writes.data_while_busy(time)
        elif not transfer.acked:
            return
        elif not self._pins["wp_n"]:
            self._writes.data_while_protected(time)
        elif not acked:
            if first:
                self._judge.report(
                    "reply-mismatch", time, "a data byte is not acknowledged, though WP is high"
                )
        else:
            self._maybe_busy_until = LONG_AGO
            if volatile and first:
                self._possible_dac = {code}
            elif self._possible_dac is not None:
                self._possible_dac.add(code)
            if volatile:
                self.events.append(Event(time, "dac", f"the DAC is set to {code}", code))
            else:
                self._to_store = code

    def _see_read(self, time: int, code: int) -> None:
        possible = self._possible_dac
        if possible is not None and code not in possible:
            message = (
                f"a read returns code {code}, but the DAC holds {' or '.join(map(str, sorted(possible)))}"
            )
            self._judge.report("reply-mismatch", time, message)
        if self._storing is None or possible is not None:
            self._possible_dac = {code, *(each for each in possible or () if each == self._storing)}
