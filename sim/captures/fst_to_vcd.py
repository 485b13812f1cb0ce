"""The child process of the FST reader: `fst_to_vcd.py FILE [CODE]...` prints those signals as a VCD.

It runs as a script, so that it starts quickly, and imports nothing of ours.
"""

import gzip
import sys
from importlib import import_module
from typing import Any, TextIO

_UNITS = ("s", "ms", "us", "ns", "ps", "fs", "as", "zs")


def _span(path: str) -> tuple[int, int]:
    """The first and last time, which pywellen does not tell."""
    with open(path, "rb") as file:
        head = file.read(17)
        head = gzip.GzipFile(fileobj=file).read(25) if head[0] else head + file.read(8)
    return int.from_bytes(head[9:17]), int.from_bytes(head[17:25])


def _declare(holder: Any, variables: dict[str, Any], out: TextIO) -> None:
    for variable in holder.vars():
        if variable.bitwidth and not (variable.is_real or variable.is_string):
            code = str(variable.signal_id)
            variables[code] = variable
            out.write(f"$var wire {variable.bitwidth} {code} {variable.name} $end\n")
    for scope in holder.scopes():
        out.write(f"$scope module {scope.name} $end\n")
        _declare(scope, variables, out)
        out.write("$upscope $end\n")


def convert(path: str, codes: list[str], out: TextIO) -> None:
    waveform = import_module("pywellen").Waveform(path, multi_threaded=False, stream_only=True)
    now, end = _span(path)
    unit = _UNITS[-waveform.timescale.unit.to_exponent() // 3]
    # The reader takes the last time from the first line, to show progress.
    out.write(f"$date {end} $end\n$version {waveform.version} $end\n")
    out.write(f"$timescale {waveform.timescale.factor}{unit} $end\n")
    variables: dict[str, Any] = {}
    _declare(waveform, variables, out)
    out.write(f"$enddefinitions $end\n#{now}\n")

    def change(time: int, code: Any, value: int | str) -> None:
        nonlocal now
        if time != now:
            now = time
            out.write(f"#{time}\n")
        out.write(f"b{value:b} {code}\n" if isinstance(value, int) else f"b{value} {code}\n")

    if codes:
        waveform.stream_changes(change, [variables[code] for code in codes])
    out.write(f"#{max(now, end)}\n")


if __name__ == "__main__":
    with open(sys.stdout.fileno(), "w", encoding="utf-8", closefd=False) as output:
        convert(sys.argv[1], sys.argv[2:], output)
