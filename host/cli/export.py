"""`stchips export`: a chip, its controller or a display engine as one Verilog file."""

from collections.abc import Callable, Mapping
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import click

from ...datasheets import LedDriver
from ...datasheets.catalogue import Chip
from ...datasheets.units import format_quantity
from ...hdl import STVM100, GreyscaleDisplay, LedChip, LedController, VcomController, to_verilog
from ..files import replacing
from .options import CHIP, HERTZ, SECONDS, chain_option, vdd_option

_UNITS = {
    "sys_clock": "Hz",
    "clock": "Hz",
    "write_time": "s",
    "least_step": "s",
    "row_settle": "s",
    "vdd": "V",
}
# Delay lines grow with the clock, so a slip of the prefix would fill the memory.
_FASTEST_CLOCK = 2e9
_STREAMS = "Streams are synchronous to sys_clk. A beat moves on a tick with valid and ready both 1."


class _Product(NamedTuple):
    module: str
    title: str
    options: tuple[str, ...]
    """The options that apply to it, besides the system clock."""
    make: Callable[..., Any]
    notes: str
    rate: Callable[[Any], str] | None = None
    """Says what rate the component reached."""


def _led_product(chip: LedDriver, kind: str) -> _Product:
    name = chip.name.upper()
    has = {
        "early_readout": chip.detection,
        "ef_busy": "ef_n" in chip.outputs,
        "df": chip.bank_orders,
        "detect": "dm_n" in chip.inputs,
        "no_gradual": chip.gradual_step,
    }

    def fitting(*options: str) -> tuple[str, ...]:
        return tuple(option for option in options if has.get(option, True))

    if kind == "chip":
        return _Product(
            chip.name,
            f"the {name}",
            fitting("chain", "early_readout", "ef_busy"),
            partial(LedChip, chip),
            "clk and le are clocks. sys_clk only measures time and samples temperature (degrees Celsius).\n"
            "sys_rst is asynchronous and may be tied low.\n"
            f"Channel k of chip c is bit {chip.width}*c + k. Chip 0 is at sdi.",
        )
    driving = ("chain", "lanes", "vdd", "clock", "df", "detect")
    if kind == "controller":
        return _Product(
            f"{chip.name}_controller",
            f"a controller for the {name}",
            fitting(*driving),
            partial(LedController, chip),
            f"{_STREAMS}\nframe takes one chip a beat, the far chip first; bit k is channel k.",
            lambda controller: f"CLK runs at {format_quantity(controller.clock, 'Hz')}",
        )
    return _Product(
        f"{chip.name}_display",
        f"a greyscale display on the {name}",
        fitting(*driving, "rows", "planes", "gamma", "least_step", "row_settle", "no_gradual"),
        lambda no_gradual=False, **given: GreyscaleDisplay(chip, gradual=not no_gradual, **given),
        f"{_STREAMS}\npixels writes one level to the hidden picture, and swap shows that picture.",
        lambda display: (
            f"CLK runs at {format_quantity(display.plan.timing.clock, 'Hz')} and the picture "
            f"refreshes at {format_quantity(display.plan.refresh_rate, 'Hz')}"
        ),
    )


def _vcom_product(chip: Chip, kind: str) -> _Product:
    name = chip.name.upper()
    if kind == "display":
        raise ValueError(f"--display needs an LED driver, not the {name}")
    if kind == "chip":
        return _Product(
            chip.name,
            f"the {name}",
            ("write_time", "eeprom", "program_sets_dac", "deaf_while_busy", "deaf_while_protected"),
            STVM100,
            "sda_i is the bus line, and sda_oe = 1 pulls it low. power = 0 keeps the EEPROM.\n"
            "sys_rst also restores the EEPROM's first contents, and may be tied low.",
        )
    return _Product(
        f"{chip.name}_controller",
        f"a controller for the {name}",
        ("clock", "write_time"),
        lambda clock=None, **given: VcomController(**given, **({"rate": clock} if clock else {})),
        f"{_STREAMS}\nscl_i and sda_i are the bus lines; scl_oe = 1 and sda_oe = 1 pull them low.",
        lambda controller: f"SCL runs at {format_quantity(controller.rate, 'Hz')}",
    )


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _as_flags(options: Mapping[str, Any]) -> str:
    words = []
    for option, value in sorted(options.items()):
        if option in _UNITS:
            value = format_quantity(value, _UNITS[option], digits=12).replace(" ", "").replace("µ", "u")
        words.append(_flag(option) if value is True else f"{_flag(option)} {value}")
    return " ".join(words)


def _given_options(product: _Product, options: Mapping[str, Any]) -> dict[str, Any]:
    given = {option: value for option, value in options.items() if value is not None and value is not False}
    if given["chain"] == 1:
        del given["chain"]
    allowed = ("sys_clock", *product.options)
    for option in given:
        if option not in allowed:
            flags = ", ".join(map(_flag, allowed))
            raise ValueError(f"{_flag(option)} does not apply to {product.title}, which takes {flags}")
    if given["sys_clock"] > _FASTEST_CLOCK:
        limit, asked = (format_quantity(rate, "Hz") for rate in (_FASTEST_CLOCK, given["sys_clock"]))
        raise ValueError(f"--sys-clock is {limit} at most, not {asked}")
    return given


@click.command("export")
@click.argument("chip", type=CHIP)
@click.option("-o", "--output", type=click.Path(path_type=Path), required=True, help="The Verilog file.")
@click.option("--controller", is_flag=True, help="Export the controller that drives the chip.")
@click.option("--display", is_flag=True, help="Export the greyscale display engine for the chip.")
@click.option("--name", metavar="MODULE", help="Another name for the module.")
@chain_option
@click.option("--sys-clock", type=HERTZ, default="48MHz", help="The frequency of sys_clk (default 48MHz).")
@click.option("--early-readout", is_flag=True, help="The first edge after a detection shifts.")
@click.option("--ef-busy", is_flag=True, help="STP24DP05: EF is low for the whole detection.")
@click.option("--write-time", type=SECONDS, help="STVM100: the programming time (default 100ms).")
@click.option("--eeprom", type=int, metavar="D", help="STVM100: the stored code (default 64).")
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
    help="STP24DP05 controller, display: how to enter detection (default key).",
)
@click.option("--rows", type=int, metavar="N", help="Display: multiplexed rows (default 1).")
@click.option("--planes", type=int, metavar="N", help="Display: bit planes (default 8).")
@click.option("--gamma", type=float, help="Display: the exponent from level to light (default 2.2).")
@click.option("--least-step", type=SECONDS, help="Display: the light of the lowest plane.")
@click.option("--row-settle", type=SECONDS, help="Display: dark time after the row changes (default none).")
@click.option(
    "--no-gradual", is_flag=True, help="STP24DP05 display: DG is high, so dark gaps can be shorter."
)
def command(
    chip: Chip, output: Path, controller: bool, display: bool, name: str | None, **options: Any
) -> None:
    """Write a chip, or what drives it, as Verilog.

    The file is self-contained Verilog-2005. Its module is named CHIP, CHIP_controller or CHIP_display.
    """
    kind = "display" if display else "controller" if controller else "chip"
    product = _led_product(chip, kind) if isinstance(chip, LedDriver) else _vcom_product(chip, kind)
    given = _given_options(product, options)
    flags = _as_flags(given)
    if "df" in given:
        given["df"] = tuple(map(int, given["df"]))
    component = product.make(**given)

    module = product.module if name is None else name
    rate = f"; {product.rate(component)}" if product.rate else ""
    origin = f"Written by stchips {version('stchips')} with {flags}"
    comment = f"This is {product.title}{rate}.\n{origin}\n\n{product.notes}"
    verilog = to_verilog(component, module, comment=comment)
    with replacing(output) as file:
        file.write(verilog)
    click.echo(f"Wrote module {module} to {output}{rate}", err=True)
