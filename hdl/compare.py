"""Comparison with a constant."""

from amaranth.hdl import Value


def is_below(value: Value, limit: int) -> Value:
    """`value < limit` in gates: against a constant they are fewer and faster than a carry chain."""
    if limit >> len(value):
        return Value.cast(1)
    below = Value.cast(0)
    for index, bit in enumerate(value):
        below = ~bit | below if limit >> index & 1 else ~bit & below
    return below
