"""`stchips check`: a capture or a simulation dump against the datasheet."""

import os
import sys
from pathlib import Path
from typing import Any

import click

from ...datasheets.catalogue import Chip
from ...sim.check import check_capture
from ..files import replacing
from .check_text import ProgressLine, print_result
from .options import CHIP, HERTZ, SECONDS, chain_option, json_option, print_json, vdd_option


def _parse_mapping(ctx: click.Context, param: click.Parameter, items: tuple[str, ...]) -> dict[str, str]:
    mapping: dict[str, str] = {}
    for item in items:
        pin, _, signal = (part.strip() for part in item.partition("="))
        if not pin or not signal:
            raise click.BadParameter(f"{item!r} is not PIN=SIGNAL, such as sdi=MOSI or oe_n=0")
        if mapping.setdefault(pin, signal) != signal:
            raise click.BadParameter(f"{pin!r} is given twice")
    return mapping


map_option = click.option(
    "--map",
    "mapping",
    multiple=True,
    callback=_parse_mapping,
    metavar="PIN=SIGNAL",
    help="Give a pin a signal of the file, its inverse (!SIGNAL), a level (0 or 1) or none.",
)


@click.command("check")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--chip", type=CHIP, required=True, help="The chip that the signals go to.")
@chain_option
@vdd_option
@map_option
@click.option("--sample-rate", type=HERTZ, help="The analyser's rate, if the file does not state it.")
@click.option(
    "--from-power-up/--mid-stream",
    default=None,
    help="Whether nothing came before the file (default: yes for a simulation, no for a capture).",
)
@click.option("--waive", multiple=True, metavar="RULE", help="Do not report this rule.")
@click.option("--tolerance", type=SECONDS, help="Let a time fall short of its limit by this much.")
@click.option("--early-readout", is_flag=True, help="The first clock after a detection already shifts.")
@click.option("--gateware", is_flag=True, help="Also replay the edges through the gateware, and compare.")
@click.option("--report", type=click.Path(path_type=Path), metavar="FILE.html", help="Write a page too.")
@click.option("--all", "list_all", is_flag=True, help="List every frame, transfer and event.")
@json_option
def command(
    file: Path,
    chip: Chip,
    tolerance: float | None,
    report: Path | None,
    list_all: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Check a capture or a simulation against the datasheet.

    FILE is a sigrok session (.sr), a VCD or FST dump, or a CSV export from Saleae Logic or sigrok. Pins are
    found by their usual names. The exit status is 1 if a finding is an error.
    """
    if report and report.exists() and file.exists() and report.samefile(file):
        raise ValueError(f"the report would replace the capture {str(file)!r}; choose another name")
    # numpy would start a thread for each core, for algebra that a check never does.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with ProgressLine() as progress:
        result = check_capture(file, chip, tolerance=tolerance or 0, progress=progress, **options)
        if report:
            with replacing(report) as page:
                page.write(result.as_html())
    if as_json:
        print_json(result.as_dict())
    else:
        print_result(result, list_all=list_all)
        if report:
            click.echo(f"Report: {click.format_filename(report)}")
    sys.exit(0 if result.passed else 1)
