"""Rules about error detection: how it is entered, run and left."""

from collections import deque
from typing import NamedTuple

from ...datasheets.led import Detection, LedDriver
from ..judge import Judge, Minimum
from .banks import name_channels


class Window(NamedTuple):
    """A detection as of its latest load. The masks have a bit for each channel."""

    time: int
    edges: int
    low_for: int
    driven: int
    dark: int
    undecided: int
    status: int


class DetectionRules:
    def __init__(self, judge: Judge, chip: LedDriver, limits: Detection, channels: int) -> None:
        self._judge = judge
        self._chip = chip
        self._channels = channels
        self._min_edges = limits.min_edges
        self.settle = Minimum(
            judge, "detect-short", limits.settle, "the detection's last clock comes {} after OE fell"
        )
        self._entered = 0
        self._deliberate = False
        self._suspect_key: int | None = None
        self._frames_since_window = 0
        self._vain_pulses: deque[tuple[int, int]] = deque(maxlen=2)

    def entered(self, time: int, *, ended_a_picture: bool) -> None:
        self._entered = time
        self._frames_since_window = 0
        self._vain_pulses.clear()
        self._suspect_key = time if ended_a_picture else None
        self._deliberate = not ended_a_picture

    def pulsed_in_vain(self, time: int, edges: int) -> None:
        """OE rose again before anything was loaded. That is harmless if a detection still follows."""
        self._vain_pulses.append((time, edges))

    def left(self, *, by_key: bool) -> None:
        self._blame_suspect_key()
        if by_key:
            self._drop_key_pulse()
        if self._vain_pulses and self._deliberate:
            self._too_few_edges(*self._vain_pulses.pop())

    def entered_again(self, time: int) -> None:
        self._drop_key_pulse()
        message = "the entry key is sent in detection mode, where it changes nothing"
        self._judge.report("detect-repeat", time, message, severity="warning")

    def tried_again(self, time: int) -> None:
        message = "OE is low for another detection, but the chips were not re-entered and load nothing"
        self._judge.report("detect-repeat", time, message)

    def window_closed(self, window: Window) -> None:
        report, time = self._judge.report, window.time
        short = window.edges < self._min_edges or window.low_for < self.settle.least
        if not short and not window.dark:
            self._suspect_key = None
        self._blame_suspect_key()
        self._vain_pulses.clear()
        if window.edges < self._min_edges:
            self._too_few_edges(time, window.edges)
        elif short:
            self.settle.broken(time, window.low_for)
        if dark := window.dark.bit_count():
            message = (
                f"{dark} of {self._channels} channels are off during the detection and read as faulty: "
                f"{name_channels(self._chip, window.dark)}"
            )
            severity = "error" if dark == self._channels else None
            report("detect-dark", time, message, dark, 0, "channels", severity=severity)
        if window.undecided:
            message = (
                f"between two thresholds, and taken as faulty: {name_channels(self._chip, window.undecided)}"
            )
            report("detect-undecided", time, message, window.undecided.bit_count(), 0, "channels")

    def latched_in_mode(self, time: int, *, spent: bool, all_on: bool) -> None:
        if not all_on:
            self._blame_suspect_key()
        self._frames_since_window += spent
        # One frame may put the picture back before the exit key.
        if spent and self._frames_since_window == 2:
            self._judge.report("detect-not-left", time, "frames go on, but detection mode was never left")

    def ended_in_mode(self) -> None:
        self.left(by_key=False)
        if self._frames_since_window < 2:
            message = "detection mode is entered here and never left"
            self._judge.report("detect-not-left", self._entered, message, severity="warning")

    def _drop_key_pulse(self) -> None:
        if self._vain_pulses:
            self._vain_pulses.pop()

    def _too_few_edges(self, time: int, edges: int) -> None:
        clocks = f"{edges} clock{'s' * (edges != 1)}"
        message = f"the detection has {clocks} with OE low; the minimum is {self._min_edges}"
        self._judge.report("detect-short", time, message, edges, self._min_edges, "clocks")

    def _blame_suspect_key(self) -> None:
        """A key that also latched a picture was an accident, unless a sound detection came next."""
        if self._suspect_key is not None:
            message = (
                "dimming on OE and this frame's LE pulse form the entry key: the chips enter detection mode"
            )
            self._judge.report("accidental-key", self._suspect_key, message)
            self._suspect_key = None
