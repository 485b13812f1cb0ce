"""The LED controller's share of CLK periods that carry data, its size, and its speed once routed."""

import json
import tempfile
from pathlib import Path
from typing import Any

import click
from amaranth.sim import Simulator
from measure import HX1K, UP5K, fmax, size

from stchips.hdl import LedController

CHIPS = ("stp16cpc26", "stp08dp05", "stp24dp05")
CHAINS = (1, 4, 16, 64, 256)
FPGAS = {"HX1K": HX1K, "UP5K": UP5K}
FRAMES = 3


def data_share(chip: str, chain: int) -> dict[str, Any]:
    """Counts CLK edges and ticks from one latch to a later one, with a stream that never stalls."""
    dut = LedController(chip, chain=chain, sys_clock=48e6)
    edges = ticks = 0

    async def testbench(ctx: Any) -> None:
        nonlocal edges, ticks
        ctx.set(dut.frame.valid, 1)
        await ctx.tick().until(dut.latched)
        frames = before = 0
        while frames < FRAMES:
            _, _, clk, latched = await ctx.tick().sample(dut.clk, dut.latched)
            edges, ticks, frames, before = edges + (clk > before), ticks + 1, frames + latched, clk

    simulator = Simulator(dut)
    simulator.add_clock(1 / 48e6)
    simulator.add_testbench(testbench)
    simulator.run()
    return {"chip": chip, "bits": dut.timing.bits, "share": edges * dut.timing.period / ticks}


def cells(chip: str, chain: int, folder: Path) -> dict[str, Any]:
    return {"chip": chip, "chain": chain, **size(LedController(chip, chain=chain, sys_clock=48e6), folder)}


def routed(chip: str, chain: int, fpga: str, sys_clock: float, folder: Path) -> dict[str, Any]:
    dut = LedController(chip, chain=chain, vdd=5, sys_clock=sys_clock)
    reached = fmax(dut, folder, device=FPGAS[fpga])
    row = {"chip": chip, "chain": chain, "fpga": fpga, "clk": dut.clock, "sys_clock": sys_clock}
    return {**row, "fmax": reached, "timing_met": reached >= sys_clock}


def show(title: str, rows: list[dict[str, Any]]) -> None:
    def text(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:.1%}" if value <= 1 else f"{value / 1e6:.1f} MHz"
        return str(value)

    click.echo(f"\n{title}")
    for line in [list(rows[0]), *(row.values() for row in rows)]:
        click.echo("".join(f"{text(value):>13}" for value in line))


@click.command(help=__doc__)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def main(as_json: bool) -> None:
    targets = [("stp16cpc26", "HX1K", 90e6), *((chip, "UP5K", 48e6) for chip in CHIPS)]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        results = {
            "data_share": [data_share(chip, chain) for chip, chain in zip(CHIPS, (4, 8, 3), strict=True)],
            "size": [cells(chip, chain, folder) for chip in CHIPS for chain in CHAINS],
            "routed": [
                routed(chip, chain, fpga, sys_clock, folder)
                for chip, fpga, sys_clock in targets
                for chain in (4, 256)
            ],
        }
    if as_json:
        click.echo(json.dumps(results))
    else:
        for title, rows in results.items():
            show(title, rows)


if __name__ == "__main__":
    main()
