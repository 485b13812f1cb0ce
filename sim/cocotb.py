"""Golden models and host drivers in cocotb 2."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import cocotb
from cocotb.simtime import convert, get_sim_time
from cocotb.triggers import Event, First, ReadOnly, Timer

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


async def _follow(wiring: Wiring, injected: Event) -> None:
    changes = [signal.value_change for signal in wiring.inputs.values()]
    while True:
        # The changes of one instant reach the model together, whatever their order in delta cycles.
        await ReadOnly()
        injected.clear()
        wiring.sample(_now(), _read)
        # Nothing can be written in this phase, so an output without a delay follows one step later.
        late = wiring.changed_outputs()
        due = _now() if late else wiring.model.next_event
        timer = [] if due is None else [Timer(_steps(due - _now()), "step")]
        await (timer[0] if late else First(*changes, injected.wait(), *timer))
        wiring.model.advance(_now())
        for signal, level in late + wiring.changed_outputs():
            signal.value = level


@contextmanager
def attach(chip: str | Chip, /, **pins_and_options: Any) -> Iterator[Any]:
    """Attaches a golden model to a design for the length of a `with` block, which yields the model.

    Each input of the chip takes a handle or a constant, and floats if it is left out, X or Z. Each output
    takes a handle, and is driven with the datasheet's longest delays. The other keywords are `chain` and
    the model's options, such as `waive`. Leaving the block raises `RuleViolation` if there was an error.
    """
    wiring, injected = Wiring(chip, pins_and_options), Event()
    for pin, signal in (wiring.inputs | wiring.outputs).items():
        if not hasattr(signal, "value_change"):
            raise ValueError(f"{pin} must be a signal's handle, such as dut.{pin}, not {signal!r}")

    def catch_up() -> None:
        if wiring.started and not task.done():
            wiring.sample(_now(), _read)

    task = cocotb.start_soon(_follow(wiring, injected))
    try:
        with wiring.judged(catch_up):
            yield Attached(wiring.model, catch_up, injected.set)
    finally:
        task.cancel()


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
