"""The scenes of `stchips demo`. In each, a chip's gateware runs beside its golden model."""
