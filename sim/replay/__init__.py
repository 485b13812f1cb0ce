"""Runs a chip's gateware beside its golden model, in Amaranth's simulator, and compares them."""

from .lockstep import Difference, Lockstep, replay

__all__ = ["Difference", "Lockstep", "replay"]
