"""A chain of LED drivers, as one long shift register."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from ...datasheets.catalogue import find_led_driver
from ...datasheets.led import Corner, LedDriver
from ..judge import LONG_AGO, picoseconds
from ..model import Model, check_corner
from ..records import Event, Frame, Recording
from .banks import BankOrder, name_channels, set_bits
from .detection_rules import DetectionRules, Window
from .frame_rules import FrameRules
from .loads import Load, Loads, PerBank
from .modes import Modes
from .outputs import DelayLine, Sinks, path_delays
from .readback import Readback
from .timing_rules import TimingRules

_ROOM_TEMPERATURE = 25


class LedChain(Model):
    """`length` LED drivers in a row, with shared control pins. Chip 0 is nearest the host.

    `drive` takes the chip's inputs by port name, `temperature` in °C, and `fault`, a mask of channels whose
    load is open. On the STP24DP05, `oe_n` stands for all three enables. With a `recording` it also takes
    the recorded `sdo`. Pins that change as CLK rises are sampled at their old levels.

    `delays` gives SDO and the outputs the datasheet's delays. `rext`, `vled`, `vf` and `series_resistance`
    describe the circuit, each as one value or one for each bank; `rext` defaults to the value for 20 mA.
    Rules in `waive` are not reported, and a time may fall short of its limit by `tolerance` picoseconds.
    """

    def __init__(
        self,
        chip: str | LedDriver,
        length: int = 1,
        *,
        vdd: float | None = None,
        delays: Corner | None = None,
        early_readout: bool = False,
        ef_busy: bool = False,
        rext: PerBank | None = None,
        vled: PerBank = 3.3,
        vf: PerBank = 2.0,
        series_resistance: PerBank = 0.0,
        recording: Recording | None = None,
        waive: Iterable[str] = (),
        tolerance: int = 0,
    ) -> None:
        self.chip = chip = find_led_driver(chip)
        if not isinstance(length, int) or length < 1:
            raise ValueError(f"a chain has one chip or more, not {length!r}")
        super().__init__({**chip.inputs, **({"sdo": None} if recording else {})}, recording, waive, tolerance)
        self.length = length
        self.channels = chip.width * length
        self.vdd = chip.supply(vdd)
        self.frames: list[Frame] = []
        self._early_readout = early_readout
        self._ef_busy = ef_busy
        self._recording = recording
        self._all = (1 << self.channels) - 1
        self._key_oe = chip.banks[0].oe_pin
        column = chip.column(vdd)
        self._sdo_delays = path_delays(column.clk_to_sdo, check_corner(delays))
        self._late_sdo = DelayLine() if delays else None
        self._sinks = Sinks(chip, length, column, delays)
        self._loads = Loads(
            chip, length, column, rext=rext, vled=vled, vf=vf, series_resistance=series_resistance
        )
        self._pins: dict[str, Any] = {
            **self._floating,
            **{"clk": 0, "sdi": 0, "fault": 0, "temperature": _ROOM_TEMPERATURE},
        }
        self._order = self._strapped_order()
        self._register = 0
        self._started = False
        self._forget(mid_stream=bool(recording and not recording.from_power_up))

    def _forget(self, *, mid_stream: bool) -> None:
        chip, judge = self.chip, self._judge
        self._mid_stream = mid_stream
        self._timing = TimingRules(judge, chip, self.length, self.vdd)
        self._framing = FrameRules(judge, chip, self.length, mid_stream=mid_stream)
        self._detection = chip.detection and DetectionRules(judge, chip, chip.detection, self.channels)
        self._readback = Readback(judge, self.channels, picoseconds(chip.column(self.vdd).clk_to_sdo.worst))
        self._modes = Modes(early_readout=self._early_readout)
        self._window: Window | None = None
        self._shifted_in = self._latch_known = 0
        self._oe_fell = LONG_AGO
        self._all_written = self._le_pulsed = self._maybe_key = self._key_ended_a_picture = False

    @property
    def sdo(self) -> int:
        """The last chip's SDO."""
        return self._late_sdo.run_to(self.time) if self._late_sdo else self._register >> self.channels - 1

    @property
    def out(self) -> int:
        """A bit for each channel; 1 is a sink that is on."""
        return self._sinks.out(self.time)

    @property
    def ef_n(self) -> int:
        """The chips' open-drain EF pins, wired together."""
        if "ef_n" not in self.chip.outputs or not self._detection_running:
            return 1
        return int(
            not (self._ef_busy or (self.time >= self._settled_at and self._sinks.driven & self._faulty))
        )

    @property
    def tf_n(self) -> int:
        flag = self.chip.thermal.flag
        return int(flag is None or self._pins["temperature"] <= flag)

    @property
    def register(self) -> int:
        """The shift register, numbered as a frame is."""
        return self._order.to_channels(self._register)

    @property
    def latch(self) -> int:
        return self._sinks.latch

    @property
    def mode(self) -> Literal["normal", "detection"]:
        return "detection" if self._modes.detecting else "normal"

    @property
    def next_event(self) -> int | None:
        self._sinks.out(self.time)
        times = [self._sinks.next_change]
        if self._late_sdo:
            self._late_sdo.run_to(self.time)
            times += [change[0] for change in self._late_sdo.pending]
        if "ef_n" in self.chip.outputs and self._detection_running and self._settled_at > self.time:
            times.append(self._settled_at)
        return min((time for time in times if time is not None), default=None)

    @property
    def on_time(self) -> list[int]:
        """Picoseconds that each sink has been on, since the start or `reset_light`."""
        return self._sinks.on_time(self.time)

    @property
    def duty(self) -> list[float]:
        """`on_time` as a fraction of the time."""
        return [time / max(1, self.time - self._sinks.counted_from) for time in self.on_time]

    @property
    def light(self) -> list[float]:
        """Each LED's mean brightness with its present load. 1 is the set current, all the time."""
        fault = self._pins["fault"]
        return [
            0.0 if fault >> channel & 1 else 1.0 if point.load is Load.SHORT_TO_GROUND else duty * point.light
            for channel, (point, duty) in enumerate(zip(self._loads.points, self.duty, strict=True))
        ]

    @property
    def currents(self) -> list[float]:
        """The amperes that each channel sinks now."""
        on = self.out & ~self._pins["fault"]
        return [point.current * (on >> channel & 1) for channel, point in enumerate(self._loads.points)]

    def reset_light(self) -> None:
        """Starts `on_time`, `duty` and `light` afresh."""
        self._sinks.restart_count(self.time)

    def set_load(self, channel: int, load: Load | str, *, vf: float | None = None) -> None:
        """Changes what is connected to a channel. `vf` gives this one LED its own forward voltage."""
        self._loads.set(channel, load, vf)

    def wires(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        return {**inputs, **{pin: getattr(self, pin) for pin in (*self.chip.outputs, "out")}}

    def start(self, time: int, **pins: Any) -> None:
        changes = self._changes(time, pins)
        if self._started or self.time:
            self._sinks.on_time(self.time)
            self._close_detection()
            self._register = 0
            self._forget(mid_stream=True)
            self._sinks.set_latch(self.time, 0, by_clock=False)
        self._started = True
        self.time = time
        self._sinks.skip_to(time)
        self._pins.update(changes)
        self._order = self._strapped_order()
        self._follow_temperature(time)
        for pin in self._sinks.banks:
            self._sinks.set_enable(time, pin, not self._pins[pin], at_once=True)
        self._check_written(time)

    def drive(self, time: int, **pins: Any) -> None:
        changes = self._changes(time, pins)
        self.time = time
        if not changes:
            return
        levels = self._pins
        le = changes.pop("le", None)
        if le == 0:
            self._close_latch(time)
        clk = changes.pop("clk", None)
        if clk is not None:
            if levels["clk"] is not None:
                self._clock(time, le != 0) if clk else self._timing.clk_fell(time)
            levels["clk"] = clk
        if "sdi" in changes:
            levels["sdi"] = changes.pop("sdi")
            self._timing.sdi_changed(time)
        if changes:
            self._change_controls(time, changes)
        if le is not None:
            levels["le"] = le
            if le:
                self._le_pulsed = True
                self._timing.le_rose(time)
                self._pass_to_latch(time, by_clock=False)
        if changes:
            self._check_written(time)

    def _changes(self, time: int, pins: dict[str, Any]) -> dict[str, Any]:
        """The pins that differ, all checked before any takes effect."""
        if time < self.time:
            raise self._backwards(time)
        levels = self._pins
        changes = {}
        for pin, level in pins.items():
            if pin not in levels:
                if pin != "oe_n":
                    self._logic_level(pin, level)
                tied = {each: level for each in self._sinks.banks if each not in pins}
                changes.update(self._changes(time, tied))
            elif level != levels[pin] and (level := self._checked(pin, level)) != levels[pin]:
                changes[pin] = level
        return changes

    def _checked(self, pin: str, level: Any) -> Any:
        if pin == "fault":
            if not isinstance(level, int) or not 0 <= level <= self._all:
                raise ValueError(f"fault is a mask of {self.channels} channels, not {level!r}")
        elif pin == "temperature":
            if not isinstance(level, int | float) or not math.isfinite(level):
                raise ValueError(f"temperature is a number of °C, not {level!r}")
        else:
            return self._logic_level(pin, level)
        return level

    def _clock(self, time: int, le_stays: bool) -> None:
        levels, modes = self._pins, self._modes
        sdi, le = levels["sdi"], levels["le"]
        self._timing.clk_rose(time)
        if sdi is None:
            self._judge.report("sdi-floating", time, "CLK rises while SDI is floating or unknown")
            sdi = 0
        self._framing.clock(time, sdi, le and le_stays, self._sinks.enabled)
        sdo = self._register >> self.channels - 1
        expected = sdo if self._shifted_in >= self.channels else None
        if self._detection:
            was_detecting = modes.detecting
            if modes.edge(levels[self._key_oe], le, levels.get("dm_n", 1)) or self._maybe_key:
                self._follow_modes(time, self._detection, was_detecting)
        if self._recording:
            self._readback.edge(time, levels["sdo"], expected, shifts=modes.shifts)
        if modes.shifts:
            self._register = (self._register << 1 | sdi) & self._all
            self._shifted_in += 1
        self._follow_sdo(time, sdo)
        if le and le_stays:
            self._pass_to_latch(time, by_clock=True)

    def _follow_sdo(self, time: int, before: int) -> None:
        if self._late_sdo and self._register >> self.channels - 1 != before:
            self._late_sdo.run_to(time)
            self._late_sdo.schedule(time + self._sdo_delays[before], 1, not before)

    def _follow_modes(self, time: int, rules: DetectionRules, was_detecting: bool) -> None:
        modes = self._modes
        if self._maybe_key:
            self._maybe_key = False
            self._framing.resolve(was_key=modes.entry_key)
            if modes.entry_key:
                self.frames[-1] = replace(self.frames[-1], key=True)
        if modes.entry_key or modes.exit_key:
            self._framing.key_ended()
        if modes.loads:
            self._load_status(time)
        elif self._window:
            self._close_window(rules, self._window)
        elif modes.spent and modes.low_edges == 2:
            rules.tried_again(time)
        if modes.detecting != was_detecting:
            verb = "enters" if modes.detecting else "leaves"
            self.events.append(Event(time, "mode", f"{verb} detection mode", self.mode))
            if modes.detecting:
                rules.entered(time, ended_a_picture=modes.entry_key and self._key_ended_a_picture)
            else:
                rules.blame_suspect_key()
        elif modes.entry_key:
            rules.entered_again(time)

    def _load_status(self, time: int) -> None:
        sinks = self._sinks
        driven = sinks.driven
        status = driven & ~self._faulty if time >= self._settled_at else 0
        unseen = sinks.enabled & ~self._latch_known if self._mid_stream else 0
        dark = self._all & ~(driven | unseen)
        undecided = driven & self._loads.undecided & ~self._pins["fault"]
        self._window = Window(
            time, self._modes.low_edges, time - self._oe_fell, driven | unseen, dark, undecided, status
        )
        self._register = self._order.to_shifted(status)
        self._shifted_in = 0 if self._recording else self.channels
        self._framing.status_loaded()
        self._readback.close(self._pins.get("sdo"))

    def _close_window(self, rules: DetectionRules, window: Window) -> None:
        self._window = None
        rules.window_closed(window)
        if self._recording:
            self._readback.expect_status(partial(self._note_result, window))
        else:
            self._note_result(window, self._order.to_shifted(window.status))

    def _note_result(self, window: Window, shifted_status: int | None) -> None:
        if shifted_status is None:
            message, channels = "detection, whose result was not seen on SDO", None
        else:
            faulty = window.driven & ~self._order.to_channels(shifted_status)
            found = name_channels(self.chip, faulty) if faulty else "none"
            message, channels = (
                f"detection of {window.driven.bit_count()} channels; faulty: {found}",
                set_bits(faulty),
            )
        self.events.append(Event(window.time, "detection", message, channels))

    def _close_latch(self, time: int) -> None:
        self._timing.le_fell(time)
        framing, modes = self._framing, self._modes
        self.frames.append(Frame(time, self._sinks.latch, framing.clocks, self._latch_known))
        self._maybe_key = modes.one_short_of_entry and framing.clocks > 0
        self._key_ended_a_picture = framing.whole_frame
        framing.latched(
            time, lit=bool(self._sinks.enabled), pulse_seen=self._le_pulsed, maybe_key=self._maybe_key
        )
        if self._detection and modes.detecting:
            self._detection.latched_in_mode(time, spent=modes.spent)

    def _pass_to_latch(self, time: int, *, by_clock: bool) -> None:
        self._sinks.set_latch(time, self.register, by_clock=by_clock)
        if self._shifted_in >= self.channels:
            self._latch_known, self._all_written = self._all, True
        else:
            self._latch_known = self._order.to_channels((1 << self._shifted_in) - 1)

    def _change_controls(self, time: int, changes: dict[str, Any]) -> None:
        self._pins.update(changes)
        for pin, level in changes.items():
            if pin in self._sinks.banks:
                self._sinks.set_enable(time, pin, not level, gradual=self._pins.get("dg") == 0)
                self._timing.oe_rose(time, pin) if level else self._timing.oe_fell(time, pin)
                if pin == self._key_oe and not level:
                    self._oe_fell = time
            elif pin in ("df0", "df1"):
                contents, sdo = self.register, self._register >> self.channels - 1
                self._order = self._strapped_order()
                self._register = self._order.to_shifted(contents)
                self._follow_sdo(time, sdo)
            elif pin == "temperature":
                self._follow_temperature(time)

    def _follow_temperature(self, time: int) -> None:
        temperature, limits = self._pins["temperature"], self.chip.thermal
        hot = temperature > limits.release if self._sinks.hot else temperature >= limits.shutdown
        if hot != self._sinks.hot:
            self._sinks.set_hot(time, hot)
            verb = "begins" if hot else "ends"
            self.events.append(Event(time, "thermal", f"thermal shutdown {verb} at {temperature:g} °C", hot))

    def _check_written(self, time: int) -> None:
        if not self._all_written and (unwritten := self._sinks.enabled & ~self._latch_known):
            self._framing.lit_unwritten(time, unwritten)

    def _strapped_order(self) -> BankOrder:
        return BankOrder(self.chip, self.length, (self._pins.get("df0", 1), self._pins.get("df1", 1)))

    @property
    def _faulty(self) -> int:
        return self._pins["fault"] | self._loads.faulty | self._loads.undecided

    @property
    def _detection_running(self) -> bool:
        return self._modes.detecting and not self._modes.spent and not self._pins[self._key_oe]

    @property
    def _settled_at(self) -> int:
        return self._oe_fell + (self._detection.settle.least if self._detection else 0)

    def _close_detection(self) -> None:
        if self._detection and self._window and self._pins[self._key_oe]:
            self._close_window(self._detection, self._window)
        self._readback.close(self._pins.get("sdo"))

    def _judge_ending(self) -> None:
        self._close_detection()
        if self._detection and self._modes.detecting and (self._modes.keyed or not self._pins["dm_n"]):
            self._detection.ended_in_mode()
