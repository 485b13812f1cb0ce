"""Greyscale pictures on chains of LED drivers, by binary-coded modulation."""

from .engine import GreyscaleDisplay
from .gamma import gamma_table
from .plan import DisplayPlan

__all__ = ["DisplayPlan", "GreyscaleDisplay", "gamma_table"]
