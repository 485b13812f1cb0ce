"""Writes a bitstream to a board's flash with iceprog or openFPGALoader."""

import shutil
import subprocess
from pathlib import Path

from .board import Board
from .toolchain import ToolError, search_path


def find_programmer(board: Board) -> list[str]:
    """The command that programs `board`, less the bitstream's path."""
    for name, options in (("iceprog", []), ("openFPGALoader", ["-b", board.loader_name])):
        if path := shutil.which(name, path=search_path()):
            return [path, *options]
    raise ToolError(
        "neither iceprog nor openFPGALoader was found. Install one: `apt install openfpgaloader` on Debian "
        "or Ubuntu, `brew install openfpgaloader` on macOS, or YosysHQ's OSS CAD Suite on any system"
    )


def program(board: Board, bitstream: Path) -> None:
    command = find_programmer(board)
    result = subprocess.run(
        [*command, str(bitstream.resolve())],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )
    if result.returncode:
        said = "\n".join(result.stdout.strip().splitlines()[-5:])
        raise ToolError(
            f"{Path(command[0]).name} could not program the {board.name}. Check the cable and your "
            f"permission to use the USB device. It said:\n{said}"
        )
