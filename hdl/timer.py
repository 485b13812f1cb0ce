"""A down-counter whose end is one register bit, so that no comparison sits in the path it controls."""

from amaranth.hdl import Module, Signal, signed


class Countdown:
    """Counts on every tick of `sync`, and stays expired until it is restarted.

    `expired` is first high `ticks` ticks after the one in which `restart(ticks)` was in effect, so a state
    that is entered with a restart and left on `expired` lasts exactly `ticks` ticks.
    """

    def __init__(self, m: Module, longest: int, *, name: str) -> None:
        self._m = m
        self.count = Signal(signed(max(longest - 2, 1).bit_length() + 1), init=-1, name=name)
        self.expired = self.count[-1]
        with m.If(~self.expired):
            m.d.sync += self.count.eq(self.count - 1)

    def restart(self, ticks: int) -> None:
        assert ticks >= 1
        self._m.d.sync += self.count.eq(ticks - 2)
