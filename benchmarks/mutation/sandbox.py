"""A private copy of the project, in which one mutant at a time is built and tested."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mutants import Mutant

_SOURCE_FOLDERS = ("datasheets", "hdl", "sim", "boards", "host")
_LONGEST_BUILD = 600


class Sandbox:
    def __init__(self, project: Path, folder: Path) -> None:
        self.folder = folder
        clutter = shutil.ignore_patterns("__pycache__")
        for name in _SOURCE_FOLDERS:
            shutil.copytree(project / name, folder / "stchips" / name, ignore=clutter)
        shutil.copytree(project / "tests", folder / "tests", ignore=clutter)
        shutil.copytree(Path(__file__).parent, folder, ignore=clutter, dirs_exist_ok=True)
        shutil.copy(project / "pyproject.toml", folder)
        # A regular package, so that no folder of an installed stchips joins it.
        (folder / "stchips" / "__init__.py").touch()

    def source(self, file: str) -> bytes:
        return (self.folder / "stchips" / file).read_bytes()

    @contextmanager
    def holding(self, mutant: Mutant) -> Iterator[None]:
        original = self.source(mutant.file)
        self._write(mutant.file, mutant.source)
        try:
            yield
        finally:
            self._write(mutant.file, original)

    def fingerprint(self, group: str) -> str | None:
        """A hash of the group's gateware, or None if it does not build."""
        try:
            built = self._python("groups.py", group, timeout=_LONGEST_BUILD)
        except subprocess.TimeoutExpired:
            return None
        return None if built.returncode else built.stdout

    def test(self, tests: tuple[str, ...], plan: Mapping[str, Any]) -> dict[str, Any]:
        """Runs `tests` up to the first failure. See `quick_failure` for the plan and the outcome."""
        (self.folder / "plan.json").write_text(json.dumps(plan))
        options = (
            "-x",
            "-q",
            "--tb=no",
            "--basetemp=scratch",
            "-p",
            "quick_failure",
            "-p",
            "no:cacheprovider",
        )
        run = self._python("-m", "pytest", *options, *tests)
        if run.returncode not in (0, 1):
            raise RuntimeError(f"pytest could not run {' '.join(tests)}:\n{run.stdout}{run.stderr}")
        return json.loads((self.folder / "outcome.json").read_text())

    def _write(self, file: str, source: bytes) -> None:
        path = self.folder / "stchips" / file
        path.write_bytes(source)
        # Python would take cached code of the same size and second for this source.
        for cached in path.parent.glob(f"__pycache__/{path.stem}.*"):
            cached.unlink()

    def _python(self, *arguments: str, timeout: float | None = None) -> subprocess.CompletedProcess[str]:
        variables = {
            "PYTHONPATH": str(self.folder),
            "PYTHONHASHSEED": "0",
            "MUTATION_PLAN": str(self.folder / "plan.json"),
            "MUTATION_OUTCOME": str(self.folder / "outcome.json"),
        }
        return subprocess.run(
            [sys.executable, *arguments],
            cwd=self.folder,
            env=os.environ | variables,
            capture_output=True,
            text=True,
            timeout=timeout,
        )
