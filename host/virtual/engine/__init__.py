"""Runs gateware that has serial ports, under Verilator or in Amaranth's simulator."""

from .simulation import EngineName, Simulation

__all__ = ["EngineName", "Simulation"]
