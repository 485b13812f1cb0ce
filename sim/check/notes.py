"""What a reader must know to trust a result: what was assumed, and what was not checked."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...datasheets import STVM100, LedDriver
from ...datasheets.units import format_quantity
from ..captures import CapturedPins
from ..records import Frame, Transaction


class Activity(NamedTuple):
    changes: int
    gaps: int
    moved: set[str]
    """The pins that changed at all."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def suggest_chain(frames: Sequence[Frame], width: int, chain: int) -> int | None:
    """Another chain length that more than half of the frames fit, give or take one clock."""
    clocks = [frame.clocks for frame in frames if frame.clocks and not frame.key]
    fits = [(count + 1) // width if (count + 1) % width <= 2 else 0 for count in clocks]
    if fits and fits[0] <= chain:
        # The capture may have begun inside the first frame.
        del fits[0]
    for length, count in Counter(fits).most_common(1):
        if length not in (0, chain) and 2 * count > len(fits):
            return length
    return None


def write_notes(
    pins: CapturedPins,
    activity: Activity,
    frames: Sequence[Frame],
    transactions: Sequence[Transaction],
    chain: int,
    suggested_chain: int | None,
) -> list[str]:
    notes = [*_about_time(pins, activity), *_about_pins(pins, activity, transactions)]
    if isinstance(pins.chip, LedDriver):
        return [*notes, *_about_frames(pins, frames, pins.chip.width, chain, suggested_chain)]
    return [*notes, *_about_the_bus(pins.chip.address, transactions)]


def _about_time(pins: CapturedPins, activity: Activity) -> Iterator[str]:
    if pins.sample_period is None:
        yield (
            "The file has no sample rate or time scale, so timing was not checked. Each step of it is shown "
            "as 1 µs. Give --sample-rate to check timing."
        )
    elif pins.period_inferred and pins.sample_period:
        period = format_quantity(pins.sample_period / 1e12, "s")
        yield (
            f"The file states no sample rate. Its times fit samples {period} apart; "
            "give --sample-rate if they were closer."
        )
    if activity.gaps:
        yield f"The recording has {counted(activity.gaps, 'gap')}. Nothing is judged across a gap."


def _about_pins(pins: CapturedPins, activity: Activity, transactions: Sequence[Transaction]) -> Iterator[str]:
    chip = pins.chip
    floating = {
        pin: source.label for pin, source in pins.sources.items() if source.floating and pin != "power"
    }
    if floating:
        levels = ", ".join(f"{pin} {level}" for pin, level in floating.items())
        yield f"Not captured, and taken at the floating level: {levels}. Give a level with --map PIN=0 or 1."
    if isinstance(chip, LedDriver) and all(bank.oe_pin in floating for bank in chip.banks):
        yield "With OE high the outputs are never on. If OE is tied low, add --map oe_n=0."
    elif "wp_n" in floating and any(
        each.address == STVM100.address and not each.read for each in transactions
    ):
        yield "With WP low every write is dropped. If WP is tied high, add --map wp_n=1."
    if still := [pin for pin in ("clk", "scl", "sda") if pin in pins.sources and pin not in activity.moved]:
        yield f"No edge on {' or '.join(still)}: check the probes and --map."
    if unknown := [pin for pin in pins.sources if pin in pins.unknown]:
        yield f"At times X, and then taken as floating: {', '.join(unknown)}."


def _about_frames(
    pins: CapturedPins, frames: Sequence[Frame], width: int, chain: int, suggested: int | None
) -> Iterator[str]:
    if pins.sources["le"].floating:
        yield "With LE low nothing is latched, so there are no frames. Add --map le=SIGNAL."
    elif not frames:
        yield "LE never falls, so there are no frames."
    elif frames[0].clocks < width * chain and not (frames[0].key or pins.recording.from_power_up):
        yield (
            f"The recording may have begun inside the first frame ({counted(frames[0].clocks, 'clock')}), so "
            "that one is not judged. If nothing came before it, add --from-power-up."
        )
    if suggested:
        chips = counted(suggested, "chip")
        yield f"Most frames fit a chain of {chips} ({suggested * width} clocks). Try --chain {suggested}."


def _about_the_bus(address: int, transactions: Sequence[Transaction]) -> Iterator[str]:
    addresses = Counter(each.address for each in transactions)
    if not transactions:
        yield "There is no whole address byte on the bus. Are SCL and SDA swapped?"
    elif address not in addresses:
        yield f"Nothing addresses the STVM100 at {address:#04x}, so no transfer was judged."
    if others := [f"{each:#04x} ({count:,})" for each, count in sorted(addresses.items()) if each != address]:
        yield f"Transfers to other addresses are listed and not judged: {', '.join(others)}."
