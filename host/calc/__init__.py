"""Design calculators: the electrical half of the datasheets."""

from .led import LedDesign, design_led
from .review import DesignFinding
from .vcom import VcomDesign, analyse_vcom, design_vcom

__all__ = ["DesignFinding", "LedDesign", "VcomDesign", "analyse_vcom", "design_led", "design_vcom"]
