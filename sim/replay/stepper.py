"""Amaranth's simulator, stepped from ordinary code."""

from collections.abc import Mapping
from functools import cache
from operator import attrgetter

from amaranth.hdl import ClockDomain, Module, Value
from amaranth.lib import wiring
from amaranth.sim import Simulator


class Stepper:
    """Sets a component's inputs and ticks its `sync` domain. It keeps no time, so idle time costs nothing.

    A signal is named by its path from the component: `sdo`, `written.valid`.
    """

    def __init__(self, component: wiring.Component) -> None:
        self.component = component
        m = Module()
        m.domains.sync = sync = ClockDomain()
        m.submodules.component = component

        # A testbench's `get` and `set` take twice as long as the design itself, so this goes straight to
        # the engine, which is private to Amaranth 0.5.
        engine = Simulator(m)._engine
        state = engine.state
        self._settle = engine.step_design
        self._clock, self._reset = (state.slots[state.get_signal(each)] for each in (sync.clk, sync.rst))
        self._slot = cache(
            lambda name: state.slots[state.get_signal(Value.cast(attrgetter(name)(component)))]
        )
        self._settle()

    def reset(self, level: int) -> None:
        self._reset.update(level)
        self._settle()

    def tick(self) -> None:
        for level in (1, 0):
            self._clock.update(level)
            self._settle()

    def set(self, levels: Mapping[str, int]) -> None:
        """Changes these signals in one instant. No level may be negative or too wide."""
        for name, level in levels.items():
            self._slot(name).update(level)
        self._settle()

    def width(self, name: str) -> int:
        return len(self._slot(name).signal)

    def get(self, name: str) -> int:
        return self._slot(name).curr
