"""Compiles a `Bench` into a shared library with Verilator, and keeps the result for the next time."""

import hashlib
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from pathlib import Path

from amaranth import Fragment
from amaranth.back import rtlil, verilog
from platformdirs import user_cache_path

from ....sim.verilator import verilator_environment
from .bench import Bench

CACHE_VARIABLE = "STCHIPS_CACHE"

_HARNESS = Path(__file__).with_name("harness.cpp")
_VERILATOR_FLAGS = ("--cc", "-O3", "--x-assign", "0", "--x-initial", "0", "--no-timing", "--no-assert")
_QUIET = ("-Wno-fatal", "-Wno-lint", "-Wno-style", "--quiet")
# Hidden symbols let several designs, each with its own copy of the runtime, live in one process.
_CXX = ("g++", "-std=c++17", "-fPIC", "-fvisibility=hidden", "-w", "-DVL_TIME_CONTEXT")
_OPTIMISE = "-O1"


class CompileError(OSError):
    """Verilator or the C++ compiler failed."""


def cache_folder() -> Path:
    chosen = os.environ.get(CACHE_VARIABLE)
    return (Path(chosen).expanduser().absolute() if chosen else user_cache_path("stchips")) / "virtual"


def library_for(bench: Bench, *, notify: Callable[[str], None]) -> Path:
    """The library that runs `bench`. Its name is a digest of the netlist, the harness and the tools."""
    design = Fragment.get(bench, None).prepare(ports=[bench.rx, bench.tx, bench.drive, bench.pins])
    netlist, _ = rtlil.convert_fragment(design, name="bench", emit_src=False)
    library = cache_folder() / f"design-{_digest(netlist, _HARNESS.read_text(encoding='utf-8'))}.so"
    if library.exists():
        return library
    notify("Compiling the virtual board. This takes some seconds, once for each design.")
    with _building(library) as folder:
        if folder:
            text, _ = verilog.convert_fragment(design, name="bench", emit_src=False)
            (folder / "bench.v").write_text(text, encoding="utf-8")
            verilator = str(_verilator_root() / "bin" / "verilator_bin")
            _run(folder, verilator, *_VERILATOR_FLAGS, *_QUIET, "--Mdir", ".", "bench.v")
            shutil.copy(_HARNESS, folder)
            # As one file, since most of the compiler's time goes on Verilator's headers.
            sources = sorted(path.name for path in folder.glob("*.cpp"))
            _compile(folder, sources, _OPTIMISE, "-shared", "-pthread", str(_runtime()), "-o", library.name)
    return library


def _runtime() -> Path:
    """Verilator's own support code. It takes longer to compile than most designs, and all can share it."""
    runtime = cache_folder() / f"runtime-{_digest()}.o"
    with _building(runtime) as folder:
        if folder:
            _compile(folder, ["verilated.cpp", "verilated_threads.cpp"], "-O0", "-c", "-o", runtime.name)
    return runtime


@contextmanager
def _building(product: Path) -> Iterator[Path | None]:
    """A folder in which to make a file named as `product`, or None if some process has made it already.

    The file takes its place only once it is whole. The lock ends with its process, however that ends.
    """
    import fcntl  # Windows has none, and no Verilator either

    try:
        product.parent.mkdir(parents=True, exist_ok=True)
        lock = product.with_suffix(".lock").open("w")
    except OSError as error:
        cure = f"set {CACHE_VARIABLE} to a folder that you can write"
        raise CompileError(f"cannot write to {product.parent} ({error.strerror}); {cure}") from None
    with lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if product.exists():
            yield None
            return
        for abandoned in product.parent.glob(f"{product.stem}-*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        with tempfile.TemporaryDirectory(
            prefix=f"{product.stem}-", dir=product.parent, ignore_cleanup_errors=True
        ) as folder:
            yield Path(folder)
            with (Path(folder) / product.name).open("rb") as made:
                os.fsync(made.fileno())
            (Path(folder) / product.name).replace(product)


def _compile(folder: Path, sources: list[str], *options: str) -> None:
    (folder / "all.cc").write_text("".join(f'#include "{name}"\n' for name in sources), encoding="utf-8")
    include = _verilator_root() / "include"
    _run(folder, *_CXX, f"-I{include}", f"-I{include / 'vltstd'}", "all.cc", *options)


def _run(folder: Path, *command: str) -> None:
    result = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | verilator_environment(),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )
    if result.returncode:
        lines = result.stdout.splitlines() or [f"exit status {result.returncode}"]
        cause = next((line for line in lines if "error" in line.lower()), lines[-1])
        raise CompileError(f"{Path(command[0]).name} failed: {cause}")


def _verilator_root() -> Path:
    return Path(verilator_environment()["VERILATOR_ROOT"])


@cache
def _tools() -> str:
    compiler = Path(shutil.which(_CXX[0]) or _CXX[0]).resolve()
    versions = metadata.version("verilator"), metadata.version("amaranth")
    return repr(
        (versions, str(compiler), sys.platform, platform.machine(), _VERILATOR_FLAGS, _CXX, _OPTIMISE)
    )


def _digest(*parts: str) -> str:
    return hashlib.sha256("\0".join((_tools(), *parts)).encode()).hexdigest()[:24]
