"""Which gateware is mutated, and which tests judge it.

Run with a group's name, it prints a hash of that gateware.
"""

import hashlib
import sys
from collections.abc import Callable
from typing import NamedTuple

from amaranth.back import rtlil
from amaranth.lib import wiring

from stchips import hdl


class Group(NamedTuple):
    mutants: int
    files: tuple[str, ...]
    tests: tuple[str, ...]
    """Arguments for pytest."""
    designs: Callable[[], list[wiring.Component]]
    """Between them they use every line of `files`. A change that alters none of them is discarded."""


_CHIP_TESTS = ("tests/chips/test_differential.py", "tests/chips/test_lockstep.py")

GROUPS = {
    "led-chips": Group(
        70,
        ("hdl/chips/led.py", "hdl/chips/detection.py", "hdl/chips/domains.py", "hdl/compare.py"),
        ("tests/chips/test_led_gateware.py", *_CHIP_TESTS, "-k", "not stvm100"),
        lambda: [
            hdl.STP16CPC26(),
            hdl.STP08DP05(chain=2, early_readout=True),
            hdl.STP24DP05(chain=2),
            hdl.STP24DP05(ef_busy=True, sys_clock=100e6),
        ],
    ),
    "stvm100": Group(
        50,
        ("hdl/chips/stvm100.py", "hdl/i2c/target.py", "hdl/i2c/filter.py"),
        (
            "tests/chips/test_stvm100_gateware.py",
            "tests/chips/test_i2c_target.py",
            "tests/buses/test_i2c_initiator.py",  # it shares the filter
            *_CHIP_TESTS,
            "-k",
            "not stp",
        ),
        lambda: [
            hdl.STVM100(),
            hdl.STVM100(
                sys_clock=12e6, program_sets_dac=True, deaf_while_busy=True, deaf_while_protected=True
            ),
        ],
    ),
    "led-controller": Group(
        80,
        ("hdl/controllers/[!_v]*.py",),
        tuple(f"tests/controllers/test_led_{part}.py" for part in ("timing", "shifter", "frames", "scan")),
        lambda: [
            hdl.LedController("stp16cpc26", sys_clock=90e6, vdd=5),
            hdl.LedController("stp08dp05", sys_clock=48e6, chain=3, lanes=2, clock=5e6),
            hdl.LedController("stp24dp05", sys_clock=48e6, chain=2, detect="dm", df=(0, 1)),
        ],
    ),
    "display": Group(
        60,
        ("hdl/controllers/display/[!_]*.py",),
        ("tests/display",),
        lambda: [
            hdl.GreyscaleDisplay("stp16cpc26", sys_clock=48e6, lanes=2, rows=4, planes=4),
            hdl.GreyscaleDisplay(
                "stp24dp05", sys_clock=48e6, rows=3, planes=3, channel_map=range(23, -1, -1)
            ),
            hdl.GreyscaleDisplay("stp08dp05", sys_clock=48e6, chain=3, planes=9, gamma=None, spram=True),
        ],
    ),
    "vcom-controller": Group(
        60,
        ("hdl/controllers/vcom.py", "hdl/i2c/initiator.py", "hdl/i2c/timing.py", "hdl/timer.py"),
        ("tests/controllers/test_vcom_controller.py", "tests/buses/test_i2c_initiator.py"),
        lambda: [hdl.VcomController(sys_clock=48e6), hdl.VcomController(sys_clock=2e6, rate=100e3)],
    ),
}

if __name__ == "__main__":
    text = "".join(rtlil.convert(design, emit_src=False) for design in GROUPS[sys.argv[1]].designs())
    print(hashlib.sha256(text.encode()).hexdigest())
