"""Golden models and host drivers in cocotb 2."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import cocotb
from cocotb.simtime import convert, get_sim_time
from cocotb.task import Task
from cocotb.triggers import Event, First, ReadOnly, Timer, current_gpi_trigger

from ..datasheets.catalogue import Chip
from .binding import Attached, Ports, Wiring
from .hosts.script import Playback, Script

__all__ = ["attach", "play"]

T = TypeVar("T")


def _now() -> int:
    return round(get_sim_time("ps"))


def _read(signal: Any) -> int | None:
    value = signal.value
    return int(value) if getattr(value, "is_resolvable", True) else None


def _steps(picoseconds: int) -> int:
    return max(1, convert(max(0, picoseconds), "ps", to="step", round_mode="ceil"))


class _Bench:
    """Plain tasks and one event: a task cancelled inside `First` as the test ends would fail the test."""

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._stirred = Event()
        self._alarm: Task[None] | None = None
        self._tasks = [cocotb.start_soon(self._follow())]
        self._tasks += [cocotb.start_soon(self._watch(signal)) for signal in wiring.inputs.values()]

    async def _watch(self, signal: Any) -> None:
        while True:
            await signal.value_change
            self.wake()

    async def _ring(self, steps: int) -> None:
        await Timer(steps, "step")
        self.wake()

    async def _follow(self) -> None:
        wiring = self._wiring
        late: list[tuple[Any, int]] = []
        while True:
            if isinstance(current_gpi_trigger(), ReadOnly):
                # Nothing can be written in this phase, so an output without a delay follows one step later.
                await Timer(1, "step")
            if wiring.started:
                wiring.model.advance(_now())
                for signal, level in late + wiring.changed_outputs():
                    signal.value = level
            # The changes of one instant reach the model together, whatever their order in delta cycles.
            await ReadOnly()
            self._stirred.clear()
            wiring.sample(_now(), _read)
            if not (late := wiring.changed_outputs()):
                self._set_alarm(wiring.model.next_event)
                await self._stirred.wait()

    def _set_alarm(self, due: int | None) -> None:
        if self._alarm:
            self._alarm.cancel()
        self._alarm = None if due is None else cocotb.start_soon(self._ring(_steps(due - _now())))

    def wake(self) -> None:
        self._stirred.set()

    def catch_up(self) -> None:
        if self._wiring.started and self._tasks:
            self._wiring.sample(_now(), _read)

    def stop(self) -> None:
        self._set_alarm(None)
        while self._tasks:
            self._tasks.pop().cancel()


@contextmanager
def attach(chip: str | Chip, /, **pins_and_options: Any) -> Iterator[Any]:
    """Attaches a golden model to a design for the length of a `with` block, which yields the model.

    Each input of the chip takes a handle or a constant, and floats if it is left out, X or Z. Each output
    takes a handle, and is driven with the datasheet's longest delays. The other keywords are `chain` and
    the model's options, such as `waive`. Leaving the block raises `RuleViolation` if there was an error.
    """
    wiring = Wiring(chip, pins_and_options)
    for pin, signal in (wiring.inputs | wiring.outputs).items():
        if not hasattr(signal, "value_change"):
            raise ValueError(f"{pin} must be a signal's handle, such as dut.{pin}, not {signal!r}")
    bench = _Bench(wiring)
    try:
        with wiring.judged(bench.catch_up):
            yield Attached(wiring.model, bench.catch_up, bench.wake)
    finally:
        bench.stop()


async def play(design: Any, script: Script[T], /, **signals: Any) -> T:
    """Plays a host's script on a model of a chip, and returns the script's result.

    Ports are the handles in `design` that have their names. `signals` gives any that are named otherwise.
    """
    ports, playback = Ports(design, signals), Playback(script)
    for levels, wait, read in playback:
        end = _now() + wait
        pull = ports.find("sda_oe") if "sda" in levels else None
        while True:
            for signal, level in ports.changes(levels, _read):
                signal.value = level
            if (left := end - _now()) <= 0:
                break
            timer = Timer(_steps(left), "step")
            await (timer if pull is None else First(timer, pull.value_change))
        if read:
            playback.reading = ports.read(read, _read)
    return playback.result
