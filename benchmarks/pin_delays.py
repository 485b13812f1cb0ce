"""An emulator's pin-to-pin timing, from the SDF file of its build, beside the real chip's."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from amaranth.sim import Simulator

from stchips import datasheets
from stchips.hdl import STVM100
from stchips.sim.amaranth import play
from stchips.sim.hosts.vcom import VcomHost


class Pads(NamedTuple):
    """Delays in picoseconds that nextpnr's SDF leaves out."""

    input: int
    global_input: int
    output: int
    enable: int


# The slow corners of IO_PAD, PRE_IO, PRE_IO_GBUF and GlobalMux in Project IceStorm's timings_*.txt.
PADS = {
    "iCE40HX1K": Pads(input=590 + 617, global_input=590 + 1408 + 154, output=2237 + 2353, enable=210 + 2353),
    "iCE40UP5K": Pads(input=590 + 490, global_input=590 + 4371 + 278, output=768 + 2353, enable=534 + 2353),
}

Arrival = Callable[[str], int | None]


class Delay(NamedTuple):
    """In seconds. The chip's is its datasheet's limit, at its default supply."""

    emulator: float
    chip: float


class Netlist:
    """The static timing of a routed design. A node is `cell/pin`, and times are in picoseconds."""

    def __init__(self, sdf: str, pads: Pads) -> None:
        self._pads = pads
        self._drivers: dict[str, list[tuple[str, int]]] = defaultdict(list)
        self._setups: list[tuple[str, str, int]] = []
        cell = ""
        for line in sdf.replace("\\", "").splitlines():
            words = re.sub(r"[()]|posedge|negedge", " ", line).split()
            times = [int(word.rpartition(":")[2]) for word in words[3:5] if re.fullmatch(r"[\d:]+", word)]
            match words:
                case ["INSTANCE", name]:
                    cell = name
                case ["INTERCONNECT", source, sink, *_]:
                    self._drivers[sink].append((source, max(times)))
                case ["IOPATH", source, sink, *_]:
                    self._drivers[f"{cell}/{sink}"].append((f"{cell}/{source}", max(times)))
                case ["SETUPHOLD", data, clock, *_]:
                    self._setups.append((f"{cell}/{data}", f"{cell}/{clock}", times[0]))

    def _arrival(self, starts: Mapping[str, int], choose: Callable[..., Any] = max) -> Arrival:
        @cache
        def at(node: str) -> int | None:
            paths = ((at(source), delay) for source, delay in self._drivers.get(node, ()))
            ends = (time + delay for time, delay in paths if time is not None)
            return starts[node] if node in starts else choose(ends, default=None)

        return at

    def _pin(self, signal: str) -> dict[str, int]:
        return {
            f"chip_{signal}.buf0/D_IN_0": self._pads.input,
            f"$gbuf_chip_{signal}.buf0_io/GLOBAL_BUFFER_OUTPUT": self._pads.global_input,
        }

    def _latest(self, arrival: Arrival, outputs: Iterable[str]) -> int:
        ports = {"D_OUT_0": self._pads.output, "OUTPUT_ENABLE": self._pads.enable}
        ends = ((arrival(f"chip_{name}.buf0/{port}"), pad) for name in outputs for port, pad in ports.items())
        return max(time + pad for time, pad in ends if time is not None)

    def delay(self, signal: str, outputs: Iterable[str]) -> int:
        """The longest path from an input pin to any of `outputs`, through flip-flops that it clocks too."""
        return self._latest(self._arrival(self._pin(signal)), outputs)

    def setup_and_hold(self, data: str, clock: str) -> tuple[int, int]:
        """How long before and after an edge of the `clock` pin the `data` pin must be steady."""
        late, early = self._arrival(self._pin(data)), self._arrival(self._pin(data), min)
        edge = self._arrival(self._pin(clock))
        rows = [(late(pin), early(pin), edge(clk), setup) for pin, clk, setup in self._setups]
        rows = [row for row in rows if None not in row]
        return (
            max(latest + setup - clocked for latest, _, clocked, setup in rows),
            max(clocked - earliest for _, earliest, clocked, _ in rows),
        )

    def around_ticks(self, signal: str, output: str) -> int:
        """From an input pin to a flip-flop, plus from a flip-flop to an output pin."""
        arrival = self._arrival(self._pin(signal))
        inward = max(time + setup for pin, _, setup in self._setups if (time := arrival(pin)) is not None)
        clocks = {clock: 0 for _, clock, _ in self._setups}
        return inward + self._latest(self._arrival(clocks), [output])


def _longest_answer(sys_clock: float) -> float:
    """The most seconds from the tick that first sees SCL low to a change of SDA, in a read."""
    chip, longest = STVM100(sys_clock=sys_clock, eeprom=0x55), 0

    async def host(ctx: Any) -> None:
        await play(ctx, chip, VcomHost().read())

    async def watch(ctx: Any) -> None:
        nonlocal longest
        low_for = pulled = 0
        async for *_, scl, sda_oe in ctx.tick().sample(chip.scl, chip.sda_oe):
            if sda_oe != pulled:
                longest = max(longest, low_for - 1)
            low_for, pulled = 0 if scl else low_for + 1, sda_oe

    simulator = Simulator(chip)
    simulator.add_clock(1 / sys_clock)
    simulator.add_testbench(host)
    simulator.add_testbench(watch, background=True)
    simulator.run()
    return longest / sys_clock


def pin_delays(
    chip_name: str, device: str, sdf: Path, pins: Iterable[str], sys_clock: float
) -> dict[str, Delay]:
    """`pins` are the signals that have a pin."""
    chip = datasheets.find_chip(chip_name)
    netlist = Netlist(sdf.read_text(encoding="utf-8"), PADS[device])
    if not isinstance(chip, datasheets.LedDriver):
        # SCL may fall just after a tick.
        answer = 1 / sys_clock + _longest_answer(sys_clock) + netlist.around_ticks("scl", "sda") / 1e12
        return {"scl_to_sda": Delay(answer, chip.timing.sda_valid)}
    outputs, column = [name for name in pins if name.startswith("out")], chip.column()
    setup, hold = netlist.setup_and_hold("sdi", "clk")
    figures = {
        "clk_to_sdo": (netlist.delay("clk", ["sdo"]), column.clk_to_sdo.worst),
        "clk_to_out": (netlist.delay("clk", outputs), column.clk_to_out.worst),
        "le_to_out": (netlist.delay("le", outputs), column.le_to_out.worst),
        "oe_to_out": (netlist.delay(chip.banks[0].oe_pin, outputs), column.oe_to_out.worst),
        "sdi_setup": (setup, chip.timing.sdi_setup),
        "sdi_hold": (hold, chip.timing.sdi_hold),
    }
    return {name: Delay(picoseconds / 1e12, limit) for name, (picoseconds, limit) in figures.items()}
