"""Stand-ins for the FPGA tools, for tests of what a build does with their results."""

import json
import re
from typing import NamedTuple

from stchips.boards.toolchain import ToolError


def write_program(path, script):
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)


class Outcome(NamedTuple):
    """One run of nextpnr. `reached` is in MHz by clock, 200 if left out, and None for a clock not timed."""

    cells: int = 700
    rams: int = 4
    reached: dict = {}
    error: str | None = None
    constrained: bool = True


class MockToolchain:
    """Each run of nextpnr takes the next of `outcomes`; the last one repeats."""

    def __init__(self):
        self.outcomes = [Outcome()]
        self.calls = []
        self.constraints = {}
        self.files = {}

    def count(self, tool):
        return sum(call[0] == tool for call in self.calls)

    def run(self, tool, *arguments, folder, notify):
        self.calls.append((tool, *arguments))
        if tool == "yosys":
            self.files = {name: (folder / name).read_text() for name in ("top.il", "top.pcf")}
            found = re.findall(r"set_frequency (\w+)_clock_net (\S+)", self.files["top.pcf"])
            self.constraints = {name: float(megahertz) for name, megahertz in found}
            nets = {f"{name}_clock_net": {"bits": [bit]} for bit, name in enumerate(self.constraints)}
            (folder / "top.json").write_text(json.dumps({"modules": {"top": {"netnames": nets}}}))
        elif tool == "icepack":
            (folder / "top.bin").write_text((folder / "top.asc").read_text())
        else:
            self._route(folder, self.outcomes[min(self.count(tool), len(self.outcomes)) - 1], arguments)

    def _route(self, folder, outcome, arguments):
        usage = f"ICESTORM_LC: {outcome.cells}/ 1280 0%\nICESTORM_RAM: {outcome.rams}/ 16 0%\n"
        (folder / "top.log").write_text(usage)
        if outcome.error:
            raise ToolError(f"nextpnr-ice40 failed: ERROR: {outcome.error}")
        fmax = {
            f"{name}_clock_net": {"achieved": reached, "constraint": wanted if outcome.constrained else 12}
            for name, wanted in self.constraints.items()
            if (reached := outcome.reached.get(name, 200))
        }
        (folder / "report.json").write_text(json.dumps({"fmax": fmax}))
        (folder / "top.asc").write_text(f"seed {arguments[arguments.index('--seed') + 1]}")
        (folder / "top.sdf").touch()
