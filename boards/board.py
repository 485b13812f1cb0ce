"""What the build must know of a board, beyond its amaranth-boards platform."""

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from . import known


@dataclass(frozen=True, kw_only=True)
class Board:
    """An iCE40 board whose platform has a clock oscillator and a `uart` resource."""

    name: str
    platform: Any
    """The platform class from amaranth-boards."""
    headers: Mapping[str, tuple[str, int]]
    """The platform's connectors by their printed names, in the order in which pins are given out."""
    max_sys_clock: float = 48e6
    """The fastest system clock that a build chooses by itself."""
    pll_at_pad: bool = False
    """Whether the oscillator is on the PLL's own pad, which then needs `SB_PLL40_PAD`."""
    clock_pins: tuple[str, ...] = ()
    """Header pins that drive a global clock net directly. An emulator's CLK and LE get them."""
    loader_name: str = "ice40_generic"
    """The board's name to openFPGALoader."""
    shared_pins: Mapping[str, str] | None = None
    """Header pins that something else on the board uses too, each with a note. They are given out last."""

    @property
    def pins(self) -> dict[str, str]:
        """The FPGA's package pin for each header pin, such as `PMOD1A.3`."""
        connectors = {(each.name, each.number): each.mapping for each in self.platform.connectors}
        return {
            f"{header}.{position}": package_pin
            for header, connector in self.headers.items()
            for position, package_pin in connectors[connector].items()
        }

    @property
    def has_spram(self) -> bool:
        return self.platform.device.startswith("iCE40UP")

    @property
    def oscillator(self) -> float:
        return self.platform().default_clk_frequency


def board_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(known.__path__)]


def find_board(board: str | Board) -> Board:
    if isinstance(board, Board):
        return board
    name = board.strip().lower()
    if name not in board_names():
        raise ValueError(f"unknown board {board!r}; choose from {', '.join(board_names())}")
    return import_module(f"{known.__name__}.{name}").BOARD
