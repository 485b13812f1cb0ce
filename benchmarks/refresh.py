"""The greyscale display's refresh rate in simulation, against the ceiling that the chips allow."""

import json
from typing import Any

import click
from amaranth.sim import Simulator

from stchips.datasheets.catalogue import find_led_driver
from stchips.hdl.controllers.display import GreyscaleDisplay

TARGET = 0.95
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
    return {"lanes": 1, "rows": 1, **panel, **figures, "share": rate / ceiling}


@click.command(help=__doc__)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def main(as_json: bool) -> None:
    results = [refresh(panel) for panel in PANELS]
    if as_json:
        click.echo(json.dumps({"panels": results}))
        return
    click.echo("chip        chain lanes rows planes  CLK MHz  refresh Hz  planned Hz  ceiling Hz   share")
    for each in results:
        click.echo(
            "{chip:11} {chain:5} {lanes:5} {rows:4} {planes:6} {megahertz:8.1f} {refresh_rate:11.1f} "
            "{planned:11.1f} {ceiling:11.1f} {share:7.1%}".format(megahertz=each["clock"] / 1e6, **each)
            + ("" if each["share"] >= TARGET else f"  under {TARGET:.0%}")
        )


if __name__ == "__main__":
    main()
