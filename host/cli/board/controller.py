"""The commands of an LED controller."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import click
from rich.console import RenderableType

from ...board import LedControllerBoard
from ...board.led_controller import check_detection
from ..options import SECONDS
from .arguments import FRAME, LEVEL
from .target import Target, note, pass_target
from .views import chains_view, hex_frame, picture_view, show_views


@click.command("set")
@click.argument("frame", type=FRAME, metavar="HEX")
@pass_target
def set_frame(target: Target, frame: int) -> None:
    """Light the LEDs whose bits are 1. Bit 0 is the first channel of the nearest chip."""
    board = target.open(LedControllerBoard)
    board.set(frame)
    outputs = hex_frame(frame, board.layout)
    target.report(
        {"outputs": outputs}, f"Set {outputs}: {frame.bit_count()} of {len(board.layout)} LEDs lit."
    )
    if target.bench and not target.as_json:
        target.console.print(chains_view(board.layout, target.bench.light(), target.bench.faulty))


@click.command()
@click.argument("levels", type=LEVEL, nargs=-1, required=True, metavar="LEVEL [GREEN BLUE]")
@pass_target
def brightness(target: Target, levels: tuple[int, ...]) -> None:
    """Dim everything: 0 to 255, or a percentage. An STP24DP05 also takes one level a colour."""
    board = target.open(LedControllerBoard)
    board.set_brightness(*levels)
    by_bank = list(levels) * (len(board.chip.banks) // len(levels))
    target.report({"brightness": by_bank}, f"Brightness {', '.join(map(str, levels))} of 255.")


@click.command()
@click.option("--dwell", type=SECONDS, help="How long each is lit (default 250ms, or 1ms with --vcd).")
@click.option("--first", type=int, default=0, metavar="CH", help="The channel to start at (default 0).")
@click.option("--last", type=int, metavar="CH", help="The channel to end at (default: the highest).")
@pass_target
def walk(target: Target, dwell: float | None, first: int, last: int | None) -> None:
    """Light one LED at a time, and name it. Ctrl-C leaves that one lit."""
    board = target.open(LedControllerBoard)
    ends = (first, len(board.layout) - 1 if last is None else last)
    first, last = (board.layout.led(end).number for end in ends)
    step = 1 if first <= last else -1
    walked = []
    with suppress(KeyboardInterrupt):
        for led in board.walk(range(first, last + step, step), dwell=dwell or target.usual_dwell):
            walked.append(led.number)
            target.console.print(f"{led.number:>4}  {led}")
    if target.as_json:
        target.report({"walked": walked}, "")


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--width", type=click.IntRange(min=1), metavar="N", help="Fold the chain into lines of N pixels."
)
@click.option("--rgb-lanes", is_flag=True, help="Each three lanes are red, green and blue.")
@click.option("--loop", is_flag=True, help="Repeat an animation until Ctrl-C.")
@pass_target
def show(target: Target, file: Path, loop: bool, **shape: Any) -> None:
    """Show a PNG, JPEG or animated GIF in greyscale or colour, stretched to the LEDs."""
    board = target.open(LedControllerBoard)
    raster = board.layout.raster(**shape)
    shown = 0

    def views() -> Iterator[RenderableType]:
        nonlocal shown
        for _ in board.play(file, loop=loop, **shape):
            shown += 1
            if target.bench and not target.as_json:
                yield picture_view(board.layout, raster, target.bench.light())

    show_views(target.console, views())
    kind = "colour" if raster.colour else "grey"
    target.report(
        {"frames": shown, "width": raster.width, "height": raster.height, "colour": raster.colour},
        f"Showed {shown} frame{'s' * (shown != 1)} of {raster.width}×{raster.height} {kind} pixels.",
    )


@click.command()
@pass_target
def scan(target: Target) -> None:
    """Find open and shorted LEDs. The exit status is 1 if there is one."""
    if target.virtual:
        check_detection(target.virtual["chip"])
    board = target.open(LedControllerBoard)
    faulty, overheated = board.scan()
    lines = [f"{led.number:>4}  {led}" for led in faulty]
    leds = len(board.layout)
    lines.append(f"Faulty: {len(faulty)} of {leds} LEDs." if faulty else f"All {leds} LEDs are good.")
    result: dict[str, Any] = {"faulty": [led.number for led in faulty]}
    if overheated:
        result["overheated"] = True
        lines.append("TF is low: a chip is overheated, and all its LEDs read as faulty until it has cooled.")
    elif len(faulty) == leds:
        lines.append("When all are, check the LEDs' supply, R-EXT and the chips' temperature first.")
    target.report(result, "\n".join(lines))
    if faulty or overheated:
        raise SystemExit(1)


@click.command()
@pass_target
def count(target: Target) -> None:
    """Count the chips between SDI and SDO."""
    board = target.open(LedControllerBoard)
    chips = board.count()
    each = " in each lane" * (board.layout.lanes > 1)
    target.report({"chain": chips}, f"The chain has {chips} {board.chip.name.upper()}{each}.")
    if chips != board.layout.chain:
        note(f"The bitstream is for a chain of {board.layout.chain}; build it with --chain {chips}.")


COMMANDS = (set_frame, brightness, walk, show, scan, count)
