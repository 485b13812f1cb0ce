"""Size and speed of one core on the iCE40 UP5K, by the method used for the peers."""

import json
import statistics
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from amaranth.back import rtlil
from amaranth.hdl import ClockDomain, Elaboratable, Module, Signal, Value
from amaranth.lib import wiring

from stchips.boards.toolchain import run_tool

UP5K = ("--up5k", "--package", "sg48")
HX1K = ("--hx1k", "--package", "tq144")


def _ports(core: wiring.Component, flow: wiring.Flow) -> list[Signal]:
    values = [Value.cast(port) for _, member, port in core.signature.flatten(core) if member.flow == flow]
    return [value for value in values if isinstance(value, Signal)]


class _Registered(Elaboratable):
    """A core with a flip-flop on each port, its reset included."""

    def __init__(self, core: wiring.Component) -> None:
        self.core = core
        self.clk = Signal()
        self.serial_in = Signal()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = sync = ClockDomain()
        m.domains.ports = ports = ClockDomain(reset_less=True)
        m.d.comb += [sync.clk.eq(self.clk), ports.clk.eq(self.clk)]
        m.submodules.core = self.core
        inputs, outputs = [sync.rst, *_ports(self.core, wiring.In)], _ports(self.core, wiring.Out)
        # The package has too few pins for the wider cores, so the inputs form one shift register. The
        # inversions keep Yosys from merging the core's own input registers into it.
        previous = self.serial_in
        for bit in (bit for port in inputs for bit in port):
            m.d.ports += bit.eq(~previous)
            previous = bit
        for port in outputs:
            m.d.ports += Signal(len(port), attrs={"keep": 1}).eq(port)
        return m


def _synthesise(design: str, folder: Path) -> None:
    (folder / "top.il").write_text(design, encoding="utf-8")
    run_tool("yosys", "-q", "-p", "read_rtlil top.il; synth_ice40 -top top -json top.json", folder=folder)


def _nextpnr(folder: Path, *options: str) -> dict[str, Any]:
    run_tool("nextpnr-ice40", "--json", "top.json", "--report", "report.json", *options, folder=folder)
    return json.loads((folder / "report.json").read_text())


def size(core: wiring.Component, folder: Path) -> dict[str, int]:
    """Logic cells and RAMs of the bare core, packed but not placed."""
    ports = [*_ports(core, wiring.In), *_ports(core, wiring.Out)]
    _synthesise(rtlil.convert(core, name="top", ports=ports), folder)
    used = _nextpnr(folder, *UP5K, "--pack-only")["utilization"]
    kinds = {"logic_cells": "ICESTORM_LC", "block_rams": "ICESTORM_RAM", "sprams": "ICESTORM_SPRAM"}
    return {name: used[cell]["used"] for name, cell in kinds.items()}


def fmax(
    core: wiring.Component, folder: Path, seeds: Iterable[int] = (1, 2, 3), device: Iterable[str] = UP5K
) -> float:
    """The median over `seeds` of the routed clock limit, in hertz. The critical path is left in `pnr.log`."""
    top = _Registered(core)
    _synthesise(rtlil.convert(top, name="top", ports=[top.clk, top.serial_in]), folder)
    reports = (
        _nextpnr(folder, *device, "--seed", str(seed), "--timing-allow-fail", "-l", "pnr.log")
        for seed in seeds
    )
    return 1e6 * statistics.median(min(c["achieved"] for c in report["fmax"].values()) for report in reports)


def measure(make_core: Callable[[], wiring.Component]) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        return {**size(make_core(), Path(folder)), "fmax": fmax(make_core(), Path(folder))}
