"""Golden models of the chips, in plain Python."""
