"""Controllers that drive the real chips from an FPGA."""
