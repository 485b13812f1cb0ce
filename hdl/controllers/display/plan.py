"""A display's schedule in ticks, in plain Python. The gateware is built from it, and keeps to it exactly."""

from ....datasheets import LedDriver
from ....datasheets.catalogue import Chip
from ....datasheets.led import Path
from ....datasheets.units import format_quantity
from ...ticks import ticks_at_least
from ..timing import LedTiming, check_count
from .gamma import MAX_PLANES
from .weights import FULL_BRIGHTNESS, choose_weights

MAX_ROWS = 32

_MAX_STRETCH = 1e-6
_MAX_WAIT = 0.1
# The row pins move at least this many ticks before OE falls.
_ROW_LEAD = 2


def _check_time(what: str, value: float, least: float, most: float) -> float:
    if not least <= value <= most:
        given, low, high = (format_quantity(each, "s") for each in (value, least, most))
        raise ValueError(f"{what} must be from {low} to {high}, not {given}")
    return value


def _stretch_range(
    chip: LedDriver, vdd: float, stretch: float | tuple[float, float] | None
) -> tuple[float, float]:
    if stretch is None:
        rise, fall = chip.column(vdd).oe_to_out
        on, off = (rise, fall) if chip.rise_is_turn_on else (fall, rise)
        stretch = (off.typical - on.typical, off.max - on.max)
    ends = (stretch, stretch) if isinstance(stretch, int | float) else stretch
    if len(ends) != 2:
        raise ValueError(f"stretch must be a time or a pair of times, not {stretch!r}")
    ends = [_check_time("stretch", end, -_MAX_STRETCH, _MAX_STRETCH) for end in ends]
    return min(ends), max(ends)


def _lag(slow: Path, fast: Path) -> float:
    """The most by which a change on one path can trail a change on the other."""
    return slow.worst - min(fast.rise.typical, fast.fall.typical)


class DisplayPlan:
    """When a `GreyscaleDisplay` with the same arguments shifts, latches and lights each plane.

    Each row shows its planes from the longest to the shortest. A plane's slot lasts until its pulse and the
    dark gap after it are over, and the next plane has been shifted in.

    `least_step` is the time that one code is worth, at least; by default the chip's minimum OE pulse.
    `stretch` is an output's turn-off delay less its turn-on delay, in seconds, or a range of them; by default
    the datasheet's. `row_settle` is the time that the row drivers need. `gradual=False` promises that DG is
    high, which shortens the gaps. The other arguments are those of `LedTiming`.
    """

    stretch: tuple[float, float]
    """The range of turn-off less turn-on delay that the pulses make up for, in seconds."""
    oe_to_le: int
    """Ticks from OE rising to LE rising, so that the next plane cannot reach the end of this pulse."""
    le_to_oe: int
    """Ticks from LE rising to OE falling, so that the last plane cannot reach the start of this pulse."""
    turn_off: int
    """Ticks from OE rising until every channel is dark, and the row may change."""
    row_settle: int
    """Ticks from then, at least, until OE falls."""
    row_gap: int
    """Ticks with OE high, at least, between two rows."""

    def __init__(
        self,
        chip: str | Chip,
        *,
        sys_clock: float,
        chain: int = 1,
        rows: int = 1,
        planes: int = 8,
        vdd: float | None = None,
        clock: float | None = None,
        least_step: float | None = None,
        stretch: float | tuple[float, float] | None = None,
        row_settle: float = 0.0,
        gradual: bool = True,
    ) -> None:
        self.timing = timing = LedTiming(chip, chain=chain, vdd=vdd, sys_clock=sys_clock, clock=clock)
        self.rows = check_count("the number of rows", rows, MAX_ROWS)
        self.planes = check_count("the number of planes", planes, MAX_PLANES)
        chip, column = timing.chip, timing.chip.column(vdd)
        self.stretch = low, high = _stretch_range(chip, timing.vdd, stretch)

        def ticks(seconds: float) -> int:
            return ticks_at_least(seconds, sys_clock)

        dg_delay = (chip.gradual_step or 0) * (len(chip.banks[0].channels) - 1) if gradual else 0
        self.turn_off = ticks(column.oe_to_out.worst + column.out_slew.worst + dg_delay)
        # A gap shorter than the stretch would run two pulses into one, and lose light.
        oe_to_le = max(_lag(column.oe_to_out, column.le_to_out) + dg_delay, high)
        self.oe_to_le = max(ticks(oe_to_le), timing.low + 1)
        self.le_to_oe = max(ticks(_lag(column.le_to_out, column.oe_to_out)), timing.high + 1)
        self.row_settle = max(ticks(_check_time("row_settle", row_settle, 0, _MAX_WAIT)), _ROW_LEAD)
        self.row_gap = max(self.gap, self.turn_off + self.row_settle) if rows > 1 else self.gap

        if least_step is None:
            # Pulses that end before the next plane is in cost no time, so they may as well be that long.
            spare = timing.frame - self.row_gap + min(low, 0) * sys_clock - 1
            step = max(chip.timing.oe_low * sys_clock, spare / 2 ** (planes - 1))
        else:
            step = _check_time("least_step", least_step, chip.timing.oe_low, _MAX_WAIT) * sys_clock
        self.weights = choose_weights(
            planes, shortest=timing.oe_low, step=step, stretch=(low * sys_clock, high * sys_clock)
        )

    def pulses(self, brightness: int = FULL_BRIGHTNESS) -> tuple[int, ...]:
        """Ticks with OE low for each plane, least first. A pulse under the chip's minimum is dropped: 0."""
        return self.weights.pulses(check_count("brightness", brightness, FULL_BRIGHTNESS, least=0))

    @property
    def gap(self) -> int:
        """Ticks with OE high, at least, between two planes of a row."""
        return self.oe_to_le + self.le_to_oe

    @property
    def refresh_ticks(self) -> int:
        """Ticks to show every plane of every row once, whatever the picture and the brightness."""
        gaps = (self.row_gap, *[self.gap] * (self.planes - 1))
        slots = (max(self.timing.frame, pulse + gap) for pulse, gap in zip(self.pulses(), gaps, strict=True))
        return self.rows * sum(slots)

    @property
    def refresh_rate(self) -> float:
        """Whole pictures a second."""
        return self.timing.sys_clock / self.refresh_ticks

    @property
    def ceiling(self) -> float:
        """The refresh rate if plane k took only the longer of its CLK periods and 2**k minimum OE pulses."""
        shift, pulse = self.timing.bits / self.timing.clock, self.timing.chip.timing.oe_low
        return 1 / (self.rows * sum(max(shift, pulse * 2**plane) for plane in range(self.planes)))

    @property
    def duty(self) -> float:
        """The share of time for which OE lights an LED at the top code and full brightness."""
        return sum(self.pulses()) / self.refresh_ticks
