"""One run of a chip's gateware beside its golden model, told in the terminal."""

import io
from typing import Any, TypeVar

from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.text import Text

from ...datasheets.catalogue import Chip
from ...sim import format_findings
from ...sim.hosts.script import Playback, Script
from ...sim.replay import Lockstep

T = TypeVar("T")


class Scene:
    """`problems` lists what went wrong, and `vcd` holds the pins once the scene has ended."""

    def __init__(self, console: Console, title: str, chip: Chip, **options: Any) -> None:
        self._console = console
        self.vcd = io.StringIO()
        self.pair = Lockstep(chip, vcd=self.vcd, **options)
        self.problems: list[str] = []
        console.print(Text(title, "bold"))

    def play(self, script: Script[T]) -> T:
        """Plays a host's script on both sides. The host reads the gateware."""
        pair, playback = self.pair, Playback(script)
        for levels, wait, output in playback:
            pair.drive(pair.time, **levels)
            pair.advance(pair.time + wait)
            if output:
                playback.reading = pair.read(output)
        return playback.result

    def say(self, what: RenderableType) -> None:
        shown = Text(what) if isinstance(what, str) else what
        self._console.print(Padding.indent(shown, 2))

    def expect(self, what: str, actual: object, expected: object) -> None:
        if actual != expected:
            self.problems.append(f"{what} should be {expected}, not {actual}")

    def end(self) -> None:
        pair = self.pair
        pair.finish()
        if pair.difference is not None:
            self.problems.insert(0, f"Gateware and model disagree: {pair.difference}")
        if pair.model.findings:
            self.problems.append(format_findings(pair.model.findings))
        for problem in self.problems:
            self.say(Text(problem, "red"))
        if not self.problems:
            self.say(Text(f"{pair.compared:,} comparisons agreed", "green"))
        self._console.print()
