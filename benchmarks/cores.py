"""Size and speed of the product's cores on the iCE40 UP5K, beside the best public ones."""

import argparse
import json
from collections.abc import Callable
from typing import NamedTuple

from amaranth.lib import wiring
from measure import measure

from stchips.hdl import GreyscaleDisplay, I2CInitiator, I2CTarget, LedShifter, LedTiming
from stchips.hdl.uart import UART


class Contest(NamedTuple):
    make_core: Callable[[], wiring.Component]
    peer: str
    peer_cells: int
    peer_fmax: float


# The peers were measured by the same method, with Yosys 0.71 and nextpnr 0.11.1.
CONTESTS = {
    "shifter": Contest(
        lambda: LedShifter(LedTiming("stp16cpc26", sys_clock=48e6)), "ain1084/audio_level_meter", 56, 93.4e6
    ),
    "i2c_target": Contest(
        lambda: I2CTarget(address=0x4F, sys_clock=48e6), "verilog-i2c i2c_single_reg", 91, 61.1e6
    ),
    "i2c_initiator": Contest(
        lambda: I2CInitiator(sys_clock=48e6, rate=400e3), "Glasgow I2CInitiator", 159, 46.5e6
    ),
    "uart": Contest(lambda: UART(ticks_per_bit=12), "Glasgow UART", 90, 75.0e6),
    "greyscale": Contest(
        lambda: GreyscaleDisplay(
            "stp16cpc26", sys_clock=48e6, chain=4, lanes=6, rows=32, planes=8, spram=True
        ),
        "no2hub75",
        393,
        60.8e6,
    ),
}


def describe(name: str, figures: dict[str, float]) -> str:
    contest = CONTESTS[name]
    won = figures["logic_cells"] < contest.peer_cells and figures["fmax"] > contest.peer_fmax
    return (
        f"{name:<14}{figures['logic_cells']:>4} cells {figures['fmax'] / 1e6:6.1f} MHz, "
        f"{figures['block_rams']} block RAM, {figures['sprams']} SPRAM; {'beats' if won else 'MISSES'} "
        f"{contest.peer} at {contest.peer_cells} cells and {contest.peer_fmax / 1e6:.1f} MHz"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--core", action="append", choices=CONTESTS, help="measure only this one")
    parser.add_argument("--json", action="store_true", help="print one JSON object, with fmax in hertz")
    arguments = parser.parse_args()
    results = {}
    for name in arguments.core or CONTESTS:
        results[name] = measure(CONTESTS[name].make_core)
        if not arguments.json:
            print(describe(name, results[name]), flush=True)
    if arguments.json:
        print(json.dumps(results))


if __name__ == "__main__":
    main()
