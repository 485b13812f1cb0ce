"""A down-counter whose end is one register, so that no comparison sits in the path it controls."""

from amaranth.hdl import Cat, Module, Signal


class Countdown:
    """Counts on every tick of `sync`. It is expired after a reset, and stays so until it is restarted.

    `expired` is first high `ticks` ticks after the one in which `restart(ticks)` was in effect, so a state
    that is entered with a restart and left on `expired` lasts exactly `ticks` ticks.
    """

    def __init__(self, m: Module, longest: int, *, name: str) -> None:
        self._m = m
        width = max(longest - 2, 1).bit_length()
        self.count = Signal(width, reset_less=True, name=name)
        self.expired = Signal(init=1, name=f"{name}_expired")
        self._restarting = Signal(name=f"{name}_restarting")
        self._start = Signal(width + 1, name=f"{name}_start")
        lower = (self.count - 1)[: width + 1]
        running = Cat(lower[:-1], lower[-1] | self.expired)
        # Written as a multiplexer, each bit gets a set or reset net of its own. An iCE40 tile has just one,
        # so the carry chain would be cut at every bit and run at a third of the speed.
        m.d.sync += Cat(self.count, self.expired).eq(
            running & ~self._restarting.replicate(width + 1) | self._start
        )

    def restart(self, ticks: int) -> None:
        assert ticks >= 1
        self._m.d.comb += [self._restarting.eq(1), self._start.eq(ticks - 2)]
