import fcntl
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from stchips.boards import flow
from support.mock_tools import MockToolchain, write_program

PROJECT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """Runs `build.py ARGUMENTS --json` with the real tools, once for all workers, and returns its JSON.

    It runs in a temporary folder with an awkward name. The environment is not activated, and the only
    programs on PATH are stand-ins for a system's old tools, which fail.
    """
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def build(*arguments):
        folder = base / f"Jörg's {' '.join(arguments)}"
        (folder / "bin").mkdir(parents=True, exist_ok=True)
        with (folder / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (folder / "result.json").exists():
                for tool in ("yosys", "nextpnr-ice40", "icepack"):
                    write_program(folder / "bin" / tool, "exit 1")
                environment = {name: value for name, value in os.environ.items() if name != "VIRTUAL_ENV"}
                result = subprocess.run(
                    [sys.executable, PROJECT / "build.py", *arguments, "--json"],
                    cwd=folder,
                    env=environment | {"PATH": str(folder / "bin")},
                    capture_output=True,
                    text=True,
                )
                assert result.returncode == 0, result.stderr
                (folder / "result.json").write_text(result.stdout)
        return json.loads((folder / "result.json").read_text())

    return build


@pytest.fixture
def tools(monkeypatch, tmp_path):
    """Puts a mock in the place of Yosys and nextpnr, and works in an empty folder."""
    toolchain = MockToolchain()
    monkeypatch.setattr(flow, "run_tool", toolchain.run)
    monkeypatch.chdir(tmp_path)
    return toolchain
