"""A strobe, some ticks later."""

from amaranth.hdl import Module, Signal, Value

# Up to here a row of flip-flops is no larger than a counter.
_LONGEST_ROW = 5


def delayed(m: Module, strobe: Value, ticks: int, *, name: str) -> Value:
    """`strobe`, `ticks` later and straight from a flip-flop. Strobes must be `ticks` or more apart."""
    if ticks <= _LONGEST_ROW:
        for index in range(ticks):
            stage = Signal(name=f"{name}_{index}")
            m.d.sync += stage.eq(strobe)
            strobe = stage
        return strobe
    left = Signal(range(ticks), name=f"{name}_left")
    counting = Signal(name=f"{name}_counting")
    due = Signal(name=f"{name}_due")
    m.d.sync += due.eq(counting & (left == 0))
    with m.If(counting):
        m.d.sync += [left.eq(left - 1), counting.eq(left != 0)]
    with m.Else():
        m.d.sync += [left.eq(ticks - 2), counting.eq(strobe)]
    return due
