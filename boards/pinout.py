"""Gives each signal a header pin."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..hdl.bringup import Design
from .board import Board
from .resources import Overfull
from .signals import ChipSignal, Pad, chip_signals

UNWIRED = "none"


class Wire(NamedTuple):
    signal: ChipSignal
    header_pin: str
    package_pin: str


def plan_pins(design: Design, board: Board, overrides: Mapping[str, str]) -> list[Wire]:
    """A wire for each signal that has a pin. An override moves only its own signal and the one in its way."""
    signals = chip_signals(design)
    chosen = _read_overrides(signals, board, overrides)
    order = sorted(board.pins, key=lambda pin: pin in (board.shared_pins or ()))
    usual = dict(
        zip((each.name for each in signals if each.pad is Pad.CLOCK), board.clock_pins, strict=False)
    )
    _hand_out(usual, signals, order)

    pins = dict(chosen)
    for spare in (False, True):
        group = [each for each in signals if each.spare == spare]
        for name in (each.name for each in group if each.name not in pins):
            if name in usual and usual[name] not in pins.values():
                pins[name] = usual[name]
        # From the far end, so that a signal that was pushed aside costs the last of the spare outputs.
        _hand_out(pins, group, order[::-1])
    if any(each.name not in pins and not each.spare for each in signals):
        needed = sum(not each.spare and chosen.get(each.name) != UNWIRED for each in signals)
        raise Overfull("header pins", f"it needs {needed} header pins and there are {len(order)}")
    return [
        Wire(each, pins[each.name], board.pins[pins[each.name]])
        for each in signals
        if pins.get(each.name, UNWIRED) != UNWIRED
    ]


def _hand_out(pins: dict[str, str], signals: Iterable[ChipSignal], order: list[str]) -> None:
    waiting = [each.name for each in signals if each.name not in pins]
    pins.update(zip(waiting, [pin for pin in order if pin not in pins.values()], strict=False))


def _read_overrides(signals: list[ChipSignal], board: Board, overrides: Mapping[str, str]) -> dict[str, str]:
    by_name = {each.name: each for each in signals}
    spellings = {UNWIRED: UNWIRED}
    for header_pin, package_pin in board.pins.items():
        spellings |= {header_pin.lower(): header_pin, package_pin.lower(): header_pin}
    chosen: dict[str, str] = {}
    for given_name, given_pin in overrides.items():
        name = given_name.strip().lower()
        if name not in by_name:
            spares = [each.name for each in signals if each.spare]
            names = [each.name for each in signals if not each.spare]
            names += [f"{spares[0]} to {spares[-1]}"] if spares else []
            raise ValueError(f"this design has no signal {given_name!r}; it has {', '.join(names)}")
        if name in chosen:
            raise ValueError(f"{name} is given a pin twice")
        pin = spellings.get(str(given_pin).strip().lower())
        if pin is None:
            raise ValueError(
                f"the {board.name} has no free header pin {given_pin!r}; choose from {', '.join(board.pins)}"
            )
        if pin == UNWIRED and by_name[name].essential:
            raise ValueError(f"{name} must have a pin")
        if pin != UNWIRED and pin in chosen.values():
            other = next(each for each in chosen if chosen[each] == pin)
            raise ValueError(f"{other} and {name} cannot both be on {pin}")
        chosen[name] = pin
    return chosen
