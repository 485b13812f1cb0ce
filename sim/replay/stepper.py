"""Amaranth's simulator, stepped from ordinary code."""

from collections.abc import Mapping

from amaranth.hdl import Cat, ClockDomain, Module
from amaranth.lib import wiring
from amaranth.sim import Simulator, SimulatorContext


class Stepper:
    """Sets a component's inputs and ticks its `sync` domain. It keeps no time, so idle time costs nothing."""

    def __init__(self, component: wiring.Component) -> None:
        self._component = component
        m = Module()
        m.domains.sync = self._sync = ClockDomain()
        m.submodules.component = component

        async def lend_context(context: SimulatorContext) -> None:
            self._context = context

        # Setting a signal settles the design before it returns, so nothing needs to be awaited.
        simulator = Simulator(m)
        simulator.add_testbench(lend_context)
        simulator.run()

    def reset(self, level: int) -> None:
        self._context.set(self._sync.rst, level)

    def tick(self) -> None:
        self._context.set(self._sync.clk, 1)
        self._context.set(self._sync.clk, 0)

    def set(self, levels: Mapping[str, int]) -> None:
        """Changes these signals in one instant."""
        signals = [getattr(self._component, name) for name in levels]
        word = 0
        for signal, level in zip(reversed(signals), reversed(list(levels.values())), strict=True):
            word = word << len(signal) | level
        self._context.set(signals[0] if len(signals) == 1 else Cat(signals), word)

    def width(self, name: str) -> int:
        return len(getattr(self._component, name))

    def get(self, name: str) -> int:
        return self._context.get(getattr(self._component, name))
