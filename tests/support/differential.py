"""Seeded random runs of the gateware beside the models, with a record of what the gateware went through."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple
from unittest.mock import patch

from hypothesis import HealthCheck, given, seed, settings

from stchips.datasheets import LedDriver, find_chip
from stchips.hdl.chips import STVM100
from stchips.hdl.chips.detection import Window
from stchips.hdl.i2c.target import Phase
from stchips.sim import LedChain, STVM100Model
from stchips.sim.replay import replay
from stchips.sim.replay.stepper import Stepper
from support.chip_stimulus import WRITE_TIME, I2CScript, LedScript, i2c_scripts, led_scripts

OPTIONS = ("early_readout", "ef_busy", "program_sets_dac", "deaf_while_busy", "deaf_while_protected")
_BATCH = 6
_MOST_BATCHES = 40


class Step(NamedTuple):
    """The inputs take these levels, the system clock ticks, and then the outputs have these levels."""

    ticks: int
    ports: dict


@dataclass
class Record:
    reached: Counter = field(default_factory=Counter)
    """How often each action of the host, state of the gateware and finding of the model came up.

    An option's count is the number of scripts whose outcome it changed.
    """
    compared: int = 0
    runs: list = field(default_factory=list)
    """For each script, its steps from power-up."""
    signature: object = None


def _states(chip, get):
    if isinstance(chip, STVM100):
        phase = Phase(get("target.phase")).name
        return {f"{phase} after {get('target.clocks')} clocks", f"{phase}, busy {get('busy')}"}
    states = {f"shutdown {get('shutdown')}"}
    if chip.chip.detection:
        states |= {Window(get("control.window")).name, f"detecting {get('detecting')}"}
        states.add(f"hold {get('control.hold')}")
        if get("control.load") and get("clk"):
            states.add(f"load, settled {get('timer.settled')}")
    if chip.chip.bank_orders:
        states |= {f"{pin} {get(pin)}" for pin in ("ef_n", "tf_n", "dm_n")}
        if get("out"):
            states |= {f"lit, dg {get('dg')}", f"lit, df {get('df0')}{get('df1')}"}
    return states


def _spy(record):
    class Spy(Stepper):
        def __init__(self, component):
            super().__init__(component)
            self.ports, self.states, self.steps = list(component.signature.members), set(), []
            record.runs.append(self.steps)
            record.signature = component.signature
            self.note(0)

        def note(self, ticks):
            states = _states(self.component, self.get)
            record.reached.update(states - self.states)
            self.states = states
            self.steps.append(Step(ticks, {port: self.get(port) for port in self.ports}))

        def set(self, levels):
            # Where the lockstep jumps through programming, another simulator runs each tick.
            jumped = levels["write_timer"] - self.get("write_timer") if "write_timer" in levels else 0
            super().set(levels)
            self.note(jumped)

        def tick(self):
            super().tick()
            self.note(1)

    return Spy


def _outcome(chip, script, *, chain=1, sys_clock=None, **options):
    is_led = isinstance(chip, LedDriver)
    model = LedChain(chip, chain, **options) if is_led else STVM100Model(**options)
    outputs = ("sdo", "out", "ef_n") if is_led else ("sda_oe", "dac")
    return [
        model.drive(time, **pins) or [getattr(model, name) for name in outputs]
        for time, pins in script.changes()
    ]


def keywords_for(chip, **keywords):
    return keywords if isinstance(find_chip(chip), LedDriver) else {"write_time": WRITE_TIME, **keywords}


def run_random(chip, *, scripts, reaching=(), **keywords):
    """Runs at least `scripts` scripts, and more until all of `reaching` came up. Fails at a difference."""
    chip, keywords, record = find_chip(chip), keywords_for(chip, **keywords), Record()
    strategy = led_scripts(chip, keywords.get("chain", 1)) if isinstance(chip, LedDriver) else i2c_scripts()
    seen = set()

    def agree(script):
        if (steps := repr(script.steps)) in seen:
            return
        seen.add(steps)
        pair = replay(chip, script.changes(), **keywords)
        assert pair.difference is None, f"{pair.difference}\n{list(script.changes())}"
        record.compared += pair.compared
        record.reached += script.did + Counter(finding.rule for finding in pair.model.findings)
        for option in filter(keywords.get, OPTIONS):
            without = keywords | {option: False}
            record.reached[option] += _outcome(chip, script, **keywords) != _outcome(chip, script, **without)

    # Hypothesis's examples are much alike under one seed, so many small batches reach more than a large one.
    batch = settings(
        max_examples=_BATCH, suppress_health_check=list(HealthCheck), phases=["generate"], deadline=None
    )
    with patch("stchips.sim.replay.pair.Stepper", _spy(record)):
        for number in range(_MOST_BATCHES + scripts):
            seed(number)(batch(given(strategy)(agree)))()
            missing = [name for name in reaching if not record.reached[name]]
            if len(record.runs) >= scripts and not missing:
                return record
    raise AssertionError(f"{len(record.runs)} scripts never reached {missing}")


def everything(chip, **keywords):
    """Every action of the host, every state of the gateware, and each option that is on."""
    chip = find_chip(chip)
    wanted = list(filter(keywords.get, OPTIONS))
    if not isinstance(chip, LedDriver):
        phases = ("IDLE", "ADDRESS", "WRITE", "READ")
        wanted += [
            f"{phase} after {n} clocks" for phase in phases for n in range(9 if phase == "ADDRESS" else 10)
        ]
        wanted += [f"{phase}, busy 0" for phase in phases] + ["IDLE, busy 1", "ADDRESS, busy 1"]
        wanted += [] if keywords.get("deaf_while_busy") else ["READ, busy 1"]
        return [
            *wanted,
            *I2CScript.ACTIONS,
            "scl_spike",
            "sda_spike",
            "power-lost",
            "write-busy",
            "write-protected",
        ]
    wanted += [*LedScript.ACTIONS, "oe_glitch", "shutdown 0", "shutdown 1", "frame-length", "latch-open"]
    if chip.detection:
        wanted += [state.name for state in Window] + ["detecting 0", "detecting 1"]
        wanted += ["load, settled 0", "load, settled 1", "detect-short", "detect-repeat", "detect-dark"]
        wanted += [] if keywords.get("early_readout") else ["hold 1"]
    if chip.bank_orders:
        wanted += ["ef_n 0", "tf_n 0", "dm_n 0", "lit, dg 0", "lit, dg 1"]
        wanted += [f"lit, df {straps}" for straps in ("00", "01", "10", "11")]
    return wanted
