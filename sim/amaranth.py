"""Golden models and host drivers in Amaranth's simulator."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from amaranth.hdl import Signal, Value
from amaranth.sim import BrokenTrigger, Simulator

from ..datasheets.catalogue import Chip
from .binding import Attached, Ports, Wiring
from .hosts.script import Playback, Script

__all__ = ["attach", "play"]

T = TypeVar("T")

_INSTANT = 1e-15
# A wait that a pin change cuts short stays queued until its time, and a long queue slows the simulator.
_LONGEST_WAIT = 20_000_000


def _femtoseconds(ctx: Any) -> int:
    # Amaranth 0.5 has no public way to read the time.
    return ctx._engine.now


class _Bench:
    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._ctx: Any = None
        self._stirred = Signal(32)
        self._injected = Signal()
        self.running = True
        for pins in (wiring.inputs, wiring.outputs):
            for pin, signal in pins.items():
                try:
                    pins[pin] = Value.cast(signal)
                except TypeError:
                    raise ValueError(f"{pin} must be a signal or an expression, not {signal!r}") from None

    async def watch(self, ctx: Any) -> None:
        """Folds every change into one signal. Unlike a testbench, a process sees each delta cycle."""
        signals = [signal for value in self._wiring.inputs.values() for signal in value._rhs_signals()]
        count = 0
        async for _ in ctx.changed(self._injected, *signals):
            count += 1
            ctx.set(self._stirred, count)

    async def follow(self, ctx: Any) -> None:
        self._ctx, wiring = ctx, self._wiring
        while self.running:
            # The changes of one instant reach the model together, whatever their order in delta cycles.
            await ctx.delay(_INSTANT)
            self.catch_up()
            stirred = ctx.get(self._stirred)
            for signal, level in wiring.changed_outputs():
                ctx.set(signal, level)
            if ctx.get(self._stirred) != stirred:
                continue
            trigger = ctx.changed(self._stirred)
            if (due := wiring.model.next_event) is not None:
                until = min(due, wiring.model.time + _LONGEST_WAIT) * 1000
                trigger = trigger.delay(max(0, until - _femtoseconds(ctx)) * _INSTANT)
            # A trigger breaks when it fires twice before its testbench runs; once is enough here.
            with suppress(BrokenTrigger):
                await trigger

    def catch_up(self) -> None:
        if self._ctx and self.running:
            self._wiring.sample(round(_femtoseconds(self._ctx) / 1000), self._ctx.get)

    def wake(self) -> None:
        if self._ctx and self.running:
            self._ctx.set(self._injected, 1 - self._ctx.get(self._injected))


@contextmanager
def attach(simulator: Simulator, chip: str | Chip, /, **pins_and_options: Any) -> Iterator[Any]:
    """Attaches a golden model to a design. Run the simulator inside the `with` block, which yields the model.

    Each input of the chip takes a signal, an expression or a constant, and floats if it is left out. Each
    output takes a signal, and is driven with the datasheet's longest delays. The other keywords are `chain`
    and the model's options, such as `waive`. Leaving the block raises `RuleViolation` if there was an error.
    """
    wiring = Wiring(chip, pins_and_options)
    bench = _Bench(wiring)
    simulator.add_process(bench.watch)
    simulator.add_testbench(bench.follow, background=True)
    try:
        with wiring.judged(bench.catch_up):
            yield Attached(wiring.model, bench.catch_up, bench.wake)
    finally:
        bench.running = False


async def play(ctx: Any, design: Any, script: Script[T], /, **signals: Any) -> T:
    """Plays a host's script on a model of a chip, from a testbench, and returns the script's result.

    Ports are the attributes of `design` that have their names. `signals` gives any that are named otherwise.
    """
    ports, playback = Ports(design, signals), Playback(script)
    for levels, wait, read in playback:
        end = _femtoseconds(ctx) + wait * 1000
        pull = ports.find("sda_oe") if "sda" in levels else None
        while True:
            for signal, level in ports.changes(levels, ctx.get):
                ctx.set(signal, level)
            if (left := end - _femtoseconds(ctx)) <= 0:
                break
            trigger = ctx.delay(left * _INSTANT)
            with suppress(BrokenTrigger):
                await (trigger if pull is None else trigger.changed(pull))
        if read:
            playback.reading = ports.read(read, ctx.get)
    return playback.result
