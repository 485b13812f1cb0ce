"""Picks the reader by what a file holds, whatever it is called."""

import errno
import os
import re
from pathlib import Path

from .capture import Capture, CaptureError
from .text import read_blocks

_VCD_KEYWORD = re.compile(r"^[ \t]*\$(?:date|version|comment|timescale|scope|var)\b", re.MULTILINE)
# A header section of 329 bytes, or a wrapper around a gzip stream.
_FST_START = re.compile(rb"\0{7}\x01\x49|\xfe.{16}\x1f\x8b", re.DOTALL)
_OTHER_FORMATS = {
    b"\x1f\x8b": "it is compressed with gzip; unpack it first",
    b"<SALEAE>": "it is a Saleae binary export; export it from Logic as CSV",
    b"GHDLwave": "it is a GHW dump; have GHDL write --vcd or --fst",
}


def open_capture(path: Path) -> Capture:
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    if path.exists() and not path.is_file():
        raise CaptureError("it is a pipe or a device; a capture is read more than once, so save it to a file")
    with path.open("rb") as file:
        head = file.read(32)
    if not head:
        raise CaptureError("it is empty")
    for start, refusal in _OTHER_FORMATS.items():
        if head.startswith(start):
            raise CaptureError(refusal)
    # Each reader is imported only if it is needed: start-up is much of the time that a check takes.
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        from .sigrok import SigrokSession

        return SigrokSession(path)
    if _FST_START.match(head):
        from .fst import FastSignalTrace

        return FastSignalTrace(path)
    if _VCD_KEYWORD.search(next(read_blocks(path))):
        from .vcd import ValueChangeDump

        return ValueChangeDump(path)
    from .table import Table

    return Table(path)
