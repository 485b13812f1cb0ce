"""Records the README's picture from a real run: `python docs/pictures/record.py`."""

import io
import os
import subprocess
import sys
from pathlib import Path

from rich.console import Console
from rich.text import Text

COMMAND = ("demo", "stp24dp05")
_COLUMNS = 76
# Rich's own template fetches a font from the web.
_TEMPLATE = """<svg xmlns="http://www.w3.org/2000/svg" width="720" viewBox="0 0 {width} {height}">
<style>text {{ font: {char_height}px "DejaVu Sans Mono", Menlo, Consolas, monospace }} {styles}</style>
<defs>{lines}</defs>{chrome}
<g transform="translate({terminal_x}, {terminal_y})">{backgrounds}{matrix}</g>
</svg>
"""


def picture() -> str:
    terminal = {"FORCE_COLOR": "1", "COLORTERM": "truecolor", "TERM": "xterm", "COLUMNS": str(_COLUMNS)}
    output = subprocess.check_output(
        [sys.executable, "-X", "utf8", "-c", "from stchips.host.cli import main; main()", *COMMAND],
        env={name: value for name, value in os.environ.items() if name != "NO_COLOR"} | terminal,
        encoding="utf-8",
    )
    console = Console(record=True, file=io.StringIO(), width=_COLUMNS)
    console.print(Text.from_ansi(output.rstrip()))
    return console.export_svg(title=f"stchips {' '.join(COMMAND)}", code_format=_TEMPLATE, unique_id="demo")


if __name__ == "__main__":
    Path(__file__).with_name("demo.svg").write_text(picture(), encoding="utf-8", newline="\n")
