"""Speed and memory of `stchips check`: against sigrok-cli, against the sample count and against the edges.

Usage: STCHIPS_CAPTURES=path/to/sigrok-dumps python benchmarks/check_speed.py [--runs N]
Every figure is of a whole process, and is the median of its runs. Needs a Unix system and sigrok-cli.
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

CAPTURE = "i2c/trekstor_ebr30_a/trekstor_ebr30_a_i2c_30s.sr"
METADATA = """[device 1]
capturefile=logic-1
total probes=8
unitsize=1
samplerate=24 MHz
probe1=CLK
probe2=SDI
probe3=LE
probe4=OE
"""
CHUNK = 4 << 20
FRAME = 0xA5C3

Command = Sequence[str | Path]


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:6.2f} s  {self.cpu_seconds:6.2f} s of CPU  {self.megabytes:4.0f} MB"


def run_once(command: Command, output: Path) -> Cost:
    # An installed package has its bytecode, so a source tree must be allowed to keep some too.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    environment["PYTHONPYCACHEPREFIX"] = str(output.parent / "bytecode")
    with output.open("w") as file:
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=file, stderr=subprocess.DEVNULL, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(seconds, usage.ru_utime + usage.ru_stime, peak / 1e6)


def in_turns(commands: Sequence[Command], runs: int, folder: Path) -> list[Cost]:
    """The first round warms the caches and is not counted. Command n leaves its output in `n.out`."""
    rounds = [
        [run_once(command, folder / f"{number}.out") for number, command in enumerate(commands)]
        for _ in range(1 + runs)
    ]
    return [
        Cost(*map(statistics.median, zip(*costs, strict=True))) for costs in zip(*rounds[1:], strict=True)
    ]


def check(path: Path, chip: str) -> Command:
    return [Path(sys.executable).with_name("stchips"), "check", path, "--chip", chip, "--json"]


def write_session(path: Path, frames: int, samples: int) -> Path:
    """Frames for one STP16CPC26, 34 changes each, spread evenly over about this many samples."""
    bits = [FRAME >> k & 1 for k in reversed(range(16))]
    states = [*(bit << 1 | clk for bit in bits for clk in (0, 1)), 0b100, 0]
    frame = b"".join(bytes([state]) * 2 for state in states).ljust(samples // frames, b"\0")
    in_a_chunk = max(1, CHUNK // len(frame))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("version", "2")
        archive.writestr("metadata", METADATA)
        for number, done in enumerate(range(0, frames, in_a_chunk), 1):
            archive.writestr(f"logic-1-{number}", frame * min(in_a_chunk, frames - done))
    return path


def against_sigrok(capture: Path, runs: int, folder: Path) -> None:
    sigrok = ["sigrok-cli", "-i", capture, "-P", "i2c:scl=SCL:sda=SDA", "-A", "i2c=addr-data"]
    ours, theirs = in_turns([check(capture, "stvm100"), sigrok], runs, folder)
    transfers = len(json.loads((folder / "0.out").read_text())["transactions"])
    assert transfers == (folder / "1.out").read_text().count("Address")
    print(f"{capture.name}: {transfers:,} transfers")
    print(f"  stchips check  {ours}\n  sigrok-cli     {theirs}")
    by_cpu = theirs.cpu_seconds / ours.cpu_seconds
    print(f"  {theirs.seconds / ours.seconds:.2f} times as fast; {by_cpu:.2f} by CPU time")


def scaling(title: str, sizes: Sequence[tuple[int, int]], runs: int, folder: Path) -> None:
    paths = [write_session(folder / f"{number}.sr", *size) for number, size in enumerate(sizes)]
    costs = in_turns([check(path, "stp16cpc26") for path in paths], runs, folder)
    print(title)
    for number, ((frames, samples), cost) in enumerate(zip(sizes, costs, strict=True)):
        text = (folder / f"{number}.out").read_text()
        assert text.count(f'"{FRAME:#06x}"') == frames
        print(f"  {34 * frames:9,} changes in {samples:13,} samples  {cost}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    runs = parser.parse_args().runs
    capture = Path(os.environ.get("STCHIPS_CAPTURES", "")) / CAPTURE
    if not capture.is_file() or not shutil.which("sigrok-cli"):
        sys.exit("This needs sigrok-cli, and STCHIPS_CAPTURES to name a checkout of sigrok-dumps.")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        against_sigrok(capture, runs, folder)
        scaling("More samples", [(1000, 10**power) for power in (7, 8, 9)], runs, folder)
        scaling("More edges", [(frames, 10**7) for frames in (1, 1000, 10_000, 100_000)], runs, folder)


if __name__ == "__main__":
    main()
