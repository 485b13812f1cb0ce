"""The virtual board: the bring-up gateware in a simulator, wired to emulated chips."""

from .board import VirtualBoard
from .server import Server

__all__ = ["Server", "VirtualBoard"]
