"""Checks a logic analyser's capture with `stchips check`.

The capture is made here, in the CSV format of Saleae Logic 2. It shows firmware that writes two STP16CPC26
in turn, and wrongly pulses LE after each chip.
"""

import shutil
import subprocess
import sys
from pathlib import Path

rows = [(0, 0, 0)]
for word in (0x00FF, 0x1234) * 3:
    for bit in f"{word:016b}":
        rows += [(0, bit, 0), (1, bit, 0)]
    rows += [(0, 0, 0), (0, 0, 1), (0, 0, 0)]

lines = [f"{index * 0.5e-6:.9f},{sck},{mosi},{latch},0" for index, (sck, mosi, latch) in enumerate(rows)]
Path("capture.csv").write_text("\n".join(["Time [s],SCK,MOSI,LATCH,/OE", *lines, ""]))

stchips = shutil.which("stchips", path=Path(sys.executable).parent) or "stchips"
sys.exit(subprocess.call([stchips, "check", "capture.csv", "--chip", "stp16cpc26", "--chain", "2"]))
