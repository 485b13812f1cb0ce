"""The virtual board: the bring-up gateware in a simulator, wired to emulated chips."""
