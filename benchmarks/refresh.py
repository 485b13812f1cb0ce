"""The greyscale display's refresh rate in simulation, against the ceiling that the chips allow."""

import json
import tempfile
from pathlib import Path
from typing import Any

import click
from amaranth.sim import Simulator
from measure import HX1K, UP5K, fmax, size

from stchips.datasheets.catalogue import find_led_driver
from stchips.hdl.controllers.display import GreyscaleDisplay

TARGET = 0.95
DEFAULTS = {"chain": 1, "lanes": 1, "rows": 1, "planes": 8}
PANELS: list[dict[str, Any]] = [
    {"chip": "stp16cpc26", "chain": 4, "lanes": 6, "rows": 32, "planes": 8, "sys_clock": 48e6},
    {"chip": "stp16cpc26", "chain": 1, "planes": 8, "sys_clock": 90e6, "vdd": 5},
    {"chip": "stp16cpc26", "chain": 4, "rows": 4, "planes": 1, "sys_clock": 48e6},
    {"chip": "stp16cpc26", "chain": 16, "rows": 2, "planes": 12, "sys_clock": 48e6},
    {"chip": "stp08dp05", "chain": 1, "rows": 8, "planes": 8, "sys_clock": 48e6},
    {"chip": "stp08dp05", "chain": 8, "rows": 8, "planes": 4, "sys_clock": 48e6},
    {"chip": "stp08dp05", "chain": 8, "planes": 12, "sys_clock": 48e6},
    {"chip": "stp24dp05", "chain": 1, "rows": 8, "planes": 8, "sys_clock": 48e6},
    {"chip": "stp24dp05", "chain": 4, "rows": 16, "planes": 6, "sys_clock": 48e6},
    {"chip": "stp24dp05", "chain": 8, "planes": 12, "sys_clock": 48e6},
    # Too few channels for the target: the latch and the dark gaps are a large share of so short a frame.
    {"chip": "stp08dp05", "chain": 1, "rows": 8, "planes": 4, "sys_clock": 48e6},
]
FPGAS = {"HX1K": HX1K, "UP5K": UP5K}
ROUTED: list[tuple[str, dict[str, Any]]] = [
    ("HX1K", {"chip": "stp16cpc26", "sys_clock": 90e6, "vdd": 5}),
    ("HX1K", {"chip": "stp24dp05", "sys_clock": 90e6, "vdd": 5, "chain": 2, "rows": 4}),
    ("UP5K", {**PANELS[0], "spram": True}),
    (
        "UP5K",
        {
            "chip": "stp24dp05",
            "sys_clock": 48e6,
            "chain": 5,
            "lanes": 3,
            "rows": 12,
            "planes": 12,
            "spram": True,
        },
    ),
    ("UP5K", {"chip": "stp08dp05", "sys_clock": 48e6, "chain": 256, "lanes": 8, "planes": 12, "spram": True}),
]


def refresh(panel: dict[str, Any]) -> dict[str, Any]:
    """Times one refresh at the pins, while pixels are written as fast as the display takes them."""
    dut = GreyscaleDisplay(**panel)
    plan, sys_clock = dut.plan, panel["sys_clock"]
    latches: list[int] = []
    clocks: list[int] = []

    async def testbench(ctx: Any) -> None:
        ctx.set(dut.swap.valid, 1)
        await ctx.tick().until(dut.swap.ready)
        ctx.set(dut.swap.valid, 0)
        ctx.set(dut.pixels.valid, 1)
        await ctx.tick().until(~dut.busy)
        tick = was_le = was_clk = 0
        while len(latches) <= plan.rows * plan.planes:
            _, _, le, clk = await ctx.tick().sample(dut.le, dut.clk)
            latches.extend([tick] * (le > was_le))
            clocks.extend([tick] * (clk > was_clk))
            tick, was_le, was_clk = tick + 1, le, clk

    simulator = Simulator(dut)
    simulator.add_clock(1 / sys_clock)
    simulator.add_testbench(testbench)
    simulator.run()

    rate = sys_clock / (latches[-1] - latches[0])
    chip, clock = find_led_driver(panel["chip"]), sys_clock / (clocks[1] - clocks[0])
    shift = panel["chain"] * chip.width / clock
    ceiling = 1 / (plan.rows * sum(max(shift, 2**k * chip.timing.oe_low) for k in range(plan.planes)))
    figures = {"clock": clock, "refresh_rate": rate, "planned": plan.refresh_rate, "ceiling": ceiling}
    return {**DEFAULTS, **panel, **figures, "share": rate / ceiling}


def routed(fpga: str, panel: dict[str, Any]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        used = size(GreyscaleDisplay(**panel), Path(folder))
        limit = fmax(GreyscaleDisplay(**panel), Path(folder), device=FPGAS[fpga])
    return {"fpga": fpga, **DEFAULTS, **panel, **used, "fmax": limit}


@click.command(help=__doc__)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--route", is_flag=True, help="Also place and route some displays, for their size and speed.")
def main(as_json: bool, route: bool) -> None:
    results = [refresh(panel) for panel in PANELS]
    builds = [routed(*each) for each in ROUTED] if route else []
    if as_json:
        click.echo(json.dumps({"panels": results, "routed": builds}))
        return
    click.echo("chip        chain lanes rows planes  CLK MHz  refresh Hz  planned Hz  ceiling Hz   share")
    for each in results:
        click.echo(
            "{chip:11} {chain:5} {lanes:5} {rows:4} {planes:6} {megahertz:8.1f} {refresh_rate:11.1f} "
            "{planned:11.1f} {ceiling:11.1f} {share:7.1%}".format(megahertz=each["clock"] / 1e6, **each)
            + ("" if each["share"] >= TARGET else f"  under {TARGET:.0%}")
        )
    if route:
        click.echo(
            "\nchip        chain lanes rows planes  FPGA  cells  block RAMs  SPRAMs  needs MHz  Fmax MHz"
        )
    for each in builds:
        click.echo(
            "{chip:11} {chain:5} {lanes:5} {rows:4} {planes:6}  {fpga} {logic_cells:6} {block_rams:11} "
            "{sprams:7} {0:10.0f} {1:9.1f}".format(each["sys_clock"] / 1e6, each["fmax"] / 1e6, **each)
        )


if __name__ == "__main__":
    main()
