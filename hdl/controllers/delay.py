"""A strobe, some ticks later."""

from amaranth.hdl import Module, Signal, Value

from ..timer import Countdown

# Up to here a row of flip-flops is no larger than a counter.
_LONGEST_ROW = 8


def delayed(m: Module, strobe: Value, ticks: int, *, name: str) -> Value:
    """`strobe`, `ticks` later and straight from a flip-flop. Strobes must be `ticks` or more apart."""
    if ticks <= _LONGEST_ROW:
        for index in range(ticks):
            stage = Signal(name=f"{name}_{index}")
            m.d.sync += stage.eq(strobe)
            strobe = stage
        return strobe
    timer = Countdown(m, ticks - 1, name=f"{name}_timer")
    pending = Signal(name=f"{name}_pending")
    due = Signal(name=f"{name}_due")
    with m.If(strobe):
        timer.restart(ticks - 1)
    m.d.sync += [pending.eq(strobe | ~timer.expired), due.eq(pending & timer.expired)]
    return due
