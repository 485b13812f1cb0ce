"""Top-level cores without pads. A bitstream and a virtual board run the same ones."""

from amaranth.lib import wiring

from ...datasheets import LedDriver
from .design import Design

__all__ = ["Design", "make_core"]


def make_core(design: Design) -> wiring.Component:
    """The core for `design`. Its ports are `uart_rx`, `uart_tx` and the pins that face the chip."""
    match design.role, isinstance(design.chip, LedDriver):
        case "controller", True:
            from .controller_led import LedControllerCore as Core
        case "controller", False:
            from .controller_vcom import VcomControllerCore as Core
        case _, True:
            from .emulator_led import LedEmulator as Core
        case _:
            from .emulator_vcom import VcomEmulator as Core
    return Core(design)
