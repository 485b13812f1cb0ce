"""Rules about frames: their length, and what the outputs show while they are written."""

from collections.abc import Callable
from functools import partial

from ...datasheets.led import ENTRY_KEY, EXIT_KEY, LedDriver
from ..judge import Judge


class FrameRules:
    """Counts the clocks between LE pulses.

    A count other than the chain's length is accepted where the surplus has a purpose: a mode key, the
    read-out of a detection, a marker sent through to count the chips, or clearing the chain in the dark.
    """

    def __init__(self, judge: Judge, chip: LedDriver, length: int, *, mid_stream: bool) -> None:
        self._judge = judge
        self._width = chip.width
        self._channels = chip.width * length
        self._cut = mid_stream
        self._past_power_up = mid_stream
        self._short_before = 0
        self._verdict: Callable[[], None] | None = None
        self._begin_frame()

    def _begin_frame(self) -> None:
        self.clocks = 0
        self._starts = {0}
        self._surplus_until: int | None = None
        self._bit = self._run_start = self._lit_at = self._open_clocks = 0
        self._first_lit_open = self._lit_open_clocks = 0

    def clock(self, time: int, sdi: int, latch_open: int, lit: int) -> None:
        if sdi != self._bit:
            if self.clocks - self._run_start >= self._channels and self._surplus_until is None:
                # After a flush, this is a marker; a frame that pushes it out again is whole.
                self._surplus_until = self.clocks + 1
            self._bit, self._run_start = sdi, self.clocks
        self.clocks += 1
        if lit:
            self._lit_at = self.clocks
        if latch_open:
            self._open_clocks += 1
            if lit:
                self._show_shifting(time)

    def _show_shifting(self, time: int) -> None:
        self._lit_open_clocks += 1
        if self._lit_open_clocks == 1:
            self._first_lit_open = time
        elif self._lit_open_clocks == 2:
            message = "CLK runs with LE left high and the outputs on, so they show the shifting"
            self._judge.report("latch-open", self._first_lit_open, message)

    def key_ended(self) -> None:
        self._starts.add(self.clocks)

    def status_loaded(self) -> None:
        self._surplus_until = self.clocks

    @property
    def whole_frame(self) -> bool:
        """Whether an LE pulse now would end a picture, with at most one clock of its own."""
        if self._starts == {0, len(EXIT_KEY)} and self.clocks == len(EXIT_KEY) + len(ENTRY_KEY) - 1:
            return False  # Two keys in a row, which happen to be as long as a frame for one 8-channel chip.
        return not self._starts.isdisjoint((self.clocks - self._channels, self.clocks - self._channels - 1))

    def latched(self, time: int, *, lit: bool, pulse_seen: bool, maybe_key: bool) -> None:
        """Judges a frame. If the next edge may complete the entry key, the verdict waits for `resolve`."""
        self.resolve(was_key=False)
        if self._lit_open_clocks == 1:
            message = "CLK rises once with LE high and the outputs on, so they flash the frame one bit short"
            self._judge.report("latch-open", self._first_lit_open, message, severity="warning")
        clocks, before = self.clocks, self._short_before
        self._short_before = 0
        if not self._acceptable(lit) and (clocks or pulse_seen):
            self._short_before = clocks
            self._verdict = partial(self._report_length, time, clocks, before)
            if not maybe_key:
                self.resolve(was_key=False)
        self._cut = False
        self._begin_frame()

    def resolve(self, *, was_key: bool) -> None:
        if self._verdict and was_key:
            self._short_before = 0
        elif self._verdict:
            self._verdict()
        self._verdict = None

    def all_written(self) -> None:
        self._past_power_up = True

    def lit_unwritten(self, time: int, channels: int) -> None:
        if not self._past_power_up:
            self._past_power_up = True
            count = channels.bit_count()
            message = f"{count} of {self._channels} outputs are enabled before anything was latched in them"
            self._judge.report("unwritten-outputs", time, message, count, 0, "channels")

    def _acceptable(self, lit: bool) -> bool:
        frame_start = self.clocks - self._channels
        if frame_start < 0:
            return self._cut
        return (
            frame_start in self._starts
            or (self._surplus_until is not None and frame_start >= self._surplus_until)
            or (self._open_clocks >= self._channels and (self._cut or self.clocks % self._channels == 0))
            or (not self._bit and not lit and max(self._run_start, self._lit_at) <= frame_start)
        )

    def _report_length(self, time: int, clocks: int, short_before: int) -> None:
        wanted = self._channels
        message = f"LE latches after {clocks} clock{'s' * (clocks != 1)}; the chain takes {wanted}"
        severity = cure = None
        if clocks == 0:
            severity = "warning"
            message = f"a surplus LE pulse latches with no clock since the last; the chain takes {wanted}"
            cure = "Pulse LE once for each frame. If the pulse is a glitch, look for crosstalk on LE."
        elif abs(clocks - wanted) == 1:
            message += f": one clock too {'many' if clocks > wanted else 'few'}"
            cure = (
                "Check the bounds of the bit loop, and that CLK makes no edge as it starts or stops idling."
            )
        elif short_before + clocks == wanted:
            message += f": a surplus LE pulse cut the frame into {short_before} and {clocks}"
            cure = "Pulse LE only after the whole chain is written, not after each byte or chip."
        elif clocks % self._width == 0:
            chips = clocks // self._width
            message += f": that is a frame for {chips} chip{'s' * (chips != 1)}"
            cure = "Check the chain length, and pulse LE only after the whole chain is written."
        self._judge.report(
            "frame-length", time, message, clocks, wanted, "clocks", severity=severity, cure=cure
        )
