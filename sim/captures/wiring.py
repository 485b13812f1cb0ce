"""Decides what drives each pin of the chip: a bit of the file, a level that the user gave, or nothing."""

import re
import shlex
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...datasheets.catalogue import Chip
from ...datasheets.led import LedDriver
from .capture import Bit, CaptureError, Signal, printable, quoted
from .names import distinct_wires, find_candidates, pin_named

_NEEDED = ("clk", "sdi", "scl", "sda")
_CONSTANTS = {"0": 0, "low": 0, "1": 1, "high": 1}
_INDEXED = re.compile(r"(.+?) ?\[(-?[0-9]{1,9})\]")
_LISTED_SIGNALS = 64


class Source(NamedTuple):
    """Either `bit` or `level` is set."""

    label: str
    bit: Bit | None = None
    inverted: bool = False
    level: int | None = None
    floating: bool = False


def idle_levels(chip: Chip) -> dict[str, int | None]:
    """The level of each input that nothing drives, or None if it has no pull. The power is taken as on."""
    return dict(chip.inputs) if isinstance(chip, LedDriver) else {**chip.inputs, "power": 1}


def wire_up(chip: Chip, signals: Sequence[Signal], mapping: Mapping[str, str | int]) -> dict[str, Source]:
    """A source for every input, and for `sdo` if it was captured."""
    idle = idle_levels(chip)
    pins = [*idle, *(["sdo"] if isinstance(chip, LedDriver) else [])]
    enables = [bank.oe_pin for bank in chip.banks] if isinstance(chip, LedDriver) else []
    # A chip with several OE pins often has them tied together, which `oe_n` stands for.
    nameable = [*pins, "oe_n"] if len(enables) > 1 else pins

    given: dict[str, Source | None] = {}
    for name, text in mapping.items():
        pin = pin_named(name)
        if pin is None or pin not in nameable:
            raise ValueError(
                f"the {chip.name.upper()} has no pin {quoted(name)}; choose from {', '.join(nameable)}"
            )
        if pin in given:
            raise ValueError(f"--map gives {pin} twice")
        given[pin] = _parse_source(pin, str(text).strip(), signals)
    taken = {source.bit.signal.net for source in given.values() if source and source.bit}
    free = [signal for signal in signals if signal.net not in taken]
    # A scope with the chip's own name is the chip, if it has the chip's pins.
    found = find_candidates([s for s in free if s.scope and s.scope[-1].lower() == chip.name], nameable)
    if not all(found[pin] or pin in given for pin in _NEEDED if pin in found) or not any(found.values()):
        found = find_candidates(free, nameable)

    sources: dict[str, Source] = {}
    unsettled: dict[str, list[Signal]] = {}
    for pin in pins:
        tied = pin in enables and pin not in given and ("oe_n" in given or not found[pin])
        name = "oe_n" if tied else pin
        source = given.get(name)
        if name not in given and len(found[name]) == 1:
            source = Source(printable(found[name][0].path), Bit(found[name][0]))
        elif (name not in given and found[name]) or (source is None and pin in _NEEDED):
            unsettled[name] = found[name]
        if source:
            sources[pin] = source
        elif (level := idle.get(pin)) is not None:
            sources[pin] = Source(_level_name(level), level=level, floating=True)
    if unsettled:
        raise CaptureError(_how_to_map(unsettled, signals))
    if not sources[pins[0]].bit:
        raise ValueError(f"{pins[0]} must be a signal of the file, not a constant level")
    return sources


def _level_name(level: int) -> str:
    return "high" if level else "low"


def _parse_source(pin: str, text: str, signals: Sequence[Signal]) -> Source | None:
    # A signal's own name comes first, so that one called `!OE` or `1` can be mapped.
    readings = [(text, False), *([(text[1:].strip(), True)] if text.startswith(("!", "~")) else [])]
    for name, inverted in readings:
        if bit := _find_bit(pin, name, signals):
            index = f"[{bit.signal.indices[bit.offset]}]" if len(bit.signal.indices) > 1 else ""
            label = printable(bit.signal.path + index)
            return Source(f"{label}, inverted" if inverted else label, bit, inverted)
    if text.lower() in _CONSTANTS:
        level = _CONSTANTS[text.lower()]
        return Source(_level_name(level), level=level)
    if text.lower() == "none":
        return None
    raise CaptureError(f"it has no signal {quoted(text)} for {pin}.\n{_listing(signals)}")


def _find_bit(pin: str, text: str, signals: Sequence[Signal]) -> Bit | None:
    matches, index = _named(text, signals), None
    if not matches and (indexed := _INDEXED.fullmatch(text)):
        matches, index = _named(indexed[1], signals), int(indexed[2])
    if not matches:
        return None
    if len({signal.path for signal in matches}) > 1:
        raise CaptureError(_how_to_map({pin: matches}, signals, index))
    if len(matches) > 1:
        raise CaptureError(f"it has {len(matches)} signals called {quoted(text)}; give them different names")
    indices = matches[0].indices
    if index is None and len(indices) == 1:
        return Bit(matches[0])
    if index is None or index not in indices:
        example = _option(pin, f"{matches[0].path}[{indices[0]}]")
        raise CaptureError(
            f"{quoted(matches[0].path)} has bits {indices[-1]} to {indices[0]}; pick one, as in {example}"
        )
    return Bit(matches[0], indices.index(index))


def _named(text: str, signals: Sequence[Signal]) -> list[Signal]:
    """The signals with this path, or else with a path that ends so. Case counts only where it must."""
    for fold in (str, str.casefold):
        whole, tail = fold(text), fold(f".{text}")
        paths = [(fold(signal.path), signal) for signal in signals]
        matches = [s for path, s in paths if path == whole] or [s for path, s in paths if path.endswith(tail)]
        if matches:
            return distinct_wires(matches)
    return []


def _option(pin: str, name: str) -> str:
    return f"--map {shlex.quote(f'{pin}={printable(name)}')}"


def _how_to_map(
    unsettled: Mapping[str, list[Signal]], signals: Sequence[Signal], index: int | None = None
) -> str:
    lines = [f"cannot tell which signal is {' and which is '.join(unsettled)}."]
    suffix = "" if index is None else f"[{index}]"
    for pin, candidates in unsettled.items():
        options = [_option(pin, signal.path + suffix) for signal in candidates[:8]]
        lines.append(f"  Add {' or '.join(options) or f'--map {pin}=SIGNAL'}")
    return "\n".join([*lines, _listing(signals)])


def _listing(signals: Sequence[Signal]) -> str:
    wires = distinct_wires(signals)
    names = [
        printable(signal.path[:200])
        + (f"[{signal.indices[-1]}:{signal.indices[0]}]" if len(signal.indices) > 1 else "")
        for signal in wires[:_LISTED_SIGNALS]
    ]
    more = f" and {len(wires) - len(names):,} more" if len(wires) > len(names) else ""
    return f"The file's signals: {', '.join(names) or 'none that are logic'}{more}"
