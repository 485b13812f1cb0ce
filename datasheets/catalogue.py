"""Finds a chip's description by the names that people use for it."""

from .led import LedDriver
from .stp08dp05 import STP08DP05
from .stp16cpc26 import STP16CPC26, STP16CPC26_REV2
from .stp24dp05 import STP24DP05
from .stvm100 import STVM100, VcomCalibrator

Chip = LedDriver | VcomCalibrator

CHIPS: tuple[Chip, ...] = (STP16CPC26, STP08DP05, STP24DP05, STVM100)

_BY_NAME: dict[str, Chip] = {
    **{name.lower(): chip for chip in CHIPS for name in (chip.name, *chip.order_codes)},
    **{f"{chip.name}-rev{chip.revision}": chip for chip in (*CHIPS, STP16CPC26_REV2)},
}


def find_chip(chip: str | Chip) -> Chip:
    """The chip with this name or order code, in any case. `stp16cpc26-rev2` selects that revision."""
    if isinstance(chip, Chip):
        return chip
    try:
        return _BY_NAME[str(chip).strip().lower()]
    except KeyError:
        names = ", ".join(known.name for known in CHIPS)
        raise ValueError(f"unknown chip {chip!r}; choose from {names}") from None


def find_led_driver(chip: str | Chip) -> LedDriver:
    """As `find_chip`, for places where only an LED driver will do."""
    found = find_chip(chip)
    if not isinstance(found, LedDriver):
        names = ", ".join(known.name for known in CHIPS if isinstance(known, LedDriver))
        raise ValueError(f"the {found.name.upper()} is not an LED driver; choose from {names}")
    return found
