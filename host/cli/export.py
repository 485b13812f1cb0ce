"""`stchips export`: a chip, its controller or a display engine as one Verilog file."""

from collections.abc import Callable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import click
from amaranth.lib import wiring

from ...datasheets import LedDriver
from ...datasheets.catalogue import Chip
from ...datasheets.units import format_quantity
from ...hdl.chips import STVM100, LedChip
from ...hdl.controllers.display import GreyscaleDisplay
from ...hdl.controllers.led import LedController
from ...hdl.controllers.vcom import VcomController
from ...hdl.verilog import to_verilog
from ..files import replacing
from .options import CHIP, HERTZ, SECONDS, chain_option, vdd_option

_UNITS = {"sys_clock": "Hz", "clock": "Hz", "write_time": "s", "vdd": "V"}
_STREAMS = "Streams are synchronous to sys_clk. A beat moves on a tick with valid and ready both 1."
_LED_DRIVE = ("chain", "lanes", "vdd", "clock")


class _Product(NamedTuple):
    module: str
    title: str
    options: tuple[str, ...]
    """The options that apply to it, besides the system clock."""
    make: Callable[..., wiring.Component]
    notes: str


def _led_product(chip: LedDriver, kind: str) -> _Product:
    name = chip.name.upper()
    banked = ("df",) if chip.bank_orders else ()
    if kind == "chip":
        options = ("chain", *(["early_readout"] if chip.detection else []))
        options += ("ef_busy",) if "ef_n" in chip.outputs else ()
        notes = (
            "clk and le are clocks. sys_clk only measures time and samples temperature (degrees Celsius).\n"
            "sys_rst is asynchronous and may be tied low. Channel k of chip c is bit "
            f"{chip.width}*c + k; chip 0 is at sdi."
        )
        return _Product(chip.name, f"the {name}", options, lambda **given: LedChip(chip, **given), notes)
    if kind == "controller":
        return _Product(
            f"{chip.name}_controller",
            f"a controller for the {name}",
            (*_LED_DRIVE, *banked, *(["detect"] if "dm_n" in chip.inputs else [])),
            lambda **given: LedController(chip, **given),
            f"{_STREAMS}\nframe takes one chip a beat, the far chip first; bit k is channel k.",
        )
    return _Product(
        f"{chip.name}_display",
        f"a greyscale display on the {name}",
        (*_LED_DRIVE, *banked, "rows", "planes", "gamma", *(["gradual"] if chip.gradual_step else [])),
        lambda **given: GreyscaleDisplay(chip, **given),
        f"{_STREAMS}\npixels writes one level to the hidden picture, and swap shows that picture.",
    )


def _vcom_product(chip: Chip, kind: str) -> _Product:
    name = chip.name.upper()
    if kind == "display":
        raise ValueError(f"--display needs an LED driver, not the {name}")
    if kind == "chip":
        options = ("write_time", "eeprom", "program_sets_dac", "deaf_while_busy", "deaf_while_protected")
        notes = (
            "sda_i is the bus line, and sda_oe = 1 pulls it low. power = 0 keeps the EEPROM.\n"
            "sys_rst also restores the EEPROM's first contents, and may be tied low."
        )
        return _Product(chip.name, f"the {name}", options, STVM100, notes)

    def make(*, clock: float | None = None, **given: Any) -> wiring.Component:
        return VcomController(**given) if clock is None else VcomController(rate=clock, **given)

    notes = f"{_STREAMS}\nscl_i and sda_i are the bus lines; scl_oe = 1 and sda_oe = 1 pull them low."
    return _Product(
        f"{chip.name}_controller", f"a controller for the {name}", ("clock", "write_time"), make, notes
    )


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _describe(options: Mapping[str, Any]) -> str:
    words = []
    for option, value in options.items():
        if option in _UNITS:
            value = format_quantity(value, _UNITS[option], digits=12).replace(" ", "").replace("µ", "u")
        words.append(_flag(option) if value is True else f"{_flag(option)} {value}")
    return " ".join(words)


@click.command("export")
@click.argument("chip", type=CHIP)
@click.option("-o", "--output", type=click.Path(path_type=Path), required=True, help="The Verilog file.")
@click.option("--controller", is_flag=True, help="Export the controller that drives the chip.")
@click.option("--display", is_flag=True, help="Export the greyscale display engine for the chip.")
@chain_option
@click.option("--sys-clock", type=HERTZ, default="48MHz", help="The frequency of sys_clk (default 48MHz).")
@click.option("--early-readout", is_flag=True, help="The first edge after a detection shifts.")
@click.option("--ef-busy", is_flag=True, help="STP24DP05: EF is low for the whole detection.")
@click.option("--write-time", type=SECONDS, help="STVM100: the programming time (default 100ms).")
@click.option(
    "--eeprom", type=click.IntRange(0, 127), metavar="D", help="STVM100: the stored code (default 64)."
)
@click.option("--program-sets-dac", is_flag=True, help="STVM100: storing a code also sets the DAC.")
@click.option("--deaf-while-busy", is_flag=True, help="STVM100: refuse reads too while programming.")
@click.option("--deaf-while-protected", is_flag=True, help="STVM100: acknowledge nothing while WP is low.")
@vdd_option
@click.option("--clock", type=HERTZ, help="Controller, display: the CLK or SCL rate (default the highest).")
@click.option("--lanes", type=int, metavar="N", help="Controller, display: chains in parallel (default 1).")
@click.option(
    "--df",
    type=click.Choice(["00", "01", "10", "11"]),
    help="STP24DP05 controller, display: how DF0 and DF1 are strapped (default 11).",
)
@click.option(
    "--detect",
    type=click.Choice(["key", "dm"]),
    help="STP24DP05 controller: how to enter detection (default key).",
)
@click.option("--rows", type=int, metavar="N", help="Display: multiplexed rows (default 1).")
@click.option("--planes", type=int, metavar="N", help="Display: bit planes (default 8).")
@click.option("--gamma", type=float, help="Display: the exponent from level to light (default 2.2).")
@click.option("--gradual", is_flag=True, help="STP24DP05 display: DG is strapped low.")
def command(chip: Chip, output: Path, controller: bool, display: bool, **options: Any) -> None:
    """Write a chip, or what drives it, as Verilog.

    The file is self-contained Verilog-2005. Its module is named CHIP, CHIP_controller or CHIP_display.
    """
    kind = "display" if display else "controller" if controller else "chip"
    product = _led_product(chip, kind) if isinstance(chip, LedDriver) else _vcom_product(chip, kind)
    given = {option: value for option, value in options.items() if value is not None and value is not False}
    if given["chain"] == 1:
        del given["chain"]
    for option in given:
        if option not in ("sys_clock", *product.options):
            flags = ", ".join(map(_flag, ("sys_clock", *product.options)))
            raise ValueError(f"{_flag(option)} does not apply to {product.title}, which takes {flags}")

    comment = (
        f"{product.module}: {product.title} (datasheet rev {chip.revision}). "
        f"Written by stchips {version('stchips')} with\n{_describe(given)}\n\n{product.notes}"
    )
    if "df" in given:
        given["df"] = tuple(map(int, given["df"]))
    verilog = to_verilog(product.make(**given), product.module, comment=comment)
    with replacing(output) as file:
        file.write(verilog)
    click.echo(f"Wrote module {product.module} to {output}", err=True)
