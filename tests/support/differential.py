"""Seeded random runs of the gateware beside the models, with a record of what the gateware went through."""

from collections import Counter
from dataclasses import dataclass, field
from unittest.mock import patch

from hypothesis import HealthCheck, given, seed, settings

from stchips.datasheets import LedDriver, find_chip
from stchips.hdl.chips import STVM100
from stchips.sim.replay import replay
from stchips.sim.replay.stepper import Stepper
from support.chip_stimulus import WRITE_TIME, i2c_scripts, led_scripts


@dataclass
class Record:
    reached: Counter = field(default_factory=Counter)
    """How often each action of the host, state of the gateware and finding of the model came up."""
    compared: int = 0
    runs: list = field(default_factory=list)
    """For each script, every port's level after every step, `sys_clk` and `sys_rst` included."""


def _states(component, get):
    if isinstance(component, STVM100):
        phase, busy = get(component.target.phase).name, get(component.busy)
        return [phase, f"{phase} after {get(component.target.clocks)} clocks", f"{phase}, busy {busy}"]
    states = [f"shutdown {get(component.shutdown)}"]
    if component.chip.detection:
        control = component.control
        states += [
            get(control.window).name,
            f"detecting {get(control.detecting)}",
            f"hold {get(control.hold)}",
        ]
        states += [f"load {get(control.load)}, settled {get(component.timer.settled)}"]
    return states + [
        f"{pin} {get(getattr(component, pin))}" for pin in ("ef_n", "tf_n", "dg") if hasattr(component, pin)
    ]


def _spy(record, vectors):
    class Spy(Stepper):
        def __init__(self, component):
            super().__init__(component)
            self.component, self.in_reset, self.states = component, 0, []
            record.runs.append([])

        def note(self, sys_clk=0):
            states = _states(self.component, self._context.get)
            record.reached.update(set(states) - set(self.states))
            self.states = states
            if vectors:
                ports = {port: self.get(port) for port in self.component.signature.members}
                record.runs[-1].append({"sys_clk": sys_clk, "sys_rst": self.in_reset, **ports})

        def reset(self, level):
            super().reset(level)
            self.in_reset = level
            self.note()

        def set(self, levels):
            super().set(levels)
            self.note()

        def tick(self):
            super().tick()
            self.note(sys_clk=1)

    return Spy


def keywords_for(chip, **keywords):
    return keywords if isinstance(find_chip(chip), LedDriver) else {"write_time": WRITE_TIME, **keywords}


def run_random(chip, *, examples, random_seed=1, vectors=False, **keywords):
    """Fails at the first difference. With `vectors`, the record has each step, and no tick is left out."""
    chip, record = find_chip(chip), Record()
    scripts = led_scripts(chip, keywords.get("chain", 1)) if isinstance(chip, LedDriver) else i2c_scripts()

    @seed(random_seed)
    @settings(
        max_examples=examples, suppress_health_check=list(HealthCheck), phases=["generate"], deadline=None
    )
    @given(scripts)
    def agree(script):
        pair = replay(chip, script.changes(), skip_idle=not vectors, **keywords_for(chip, **keywords))
        assert pair.difference is None, f"{pair.difference}\n{list(script.changes())}"
        record.compared += pair.compared
        record.reached += script.did + Counter(finding.rule for finding in pair.model.findings)

    with patch("stchips.sim.replay.pair.Stepper", _spy(record, vectors)):
        agree()
    return record
