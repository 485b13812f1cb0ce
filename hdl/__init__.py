"""Synthesisable Amaranth components: the chips, their controllers, and the bus cores."""
