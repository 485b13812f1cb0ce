"""What every reader gives: a list of signals, and the levels of chosen bits over time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

PS_PER_SECOND = 10**12
PS_PER_UNIT = {
    "s": Fraction(10**12),
    "ms": Fraction(10**9),
    "us": Fraction(10**6),
    "ns": Fraction(10**3),
    "ps": Fraction(1),
    "fs": Fraction(1, 10**3),
    "as": Fraction(1, 10**6),
    "zs": Fraction(1, 10**9),
}
UNTIMED_STEP = 1_000_000
"""Picoseconds given to each sample of a file with no time base: too long for any spike filter."""

MAX_SIGNALS = 250_000
MAX_LINE = 1 << 20
MAX_INFLATED = 16 << 30
MAX_TIME = 10**6 * PS_PER_SECOND

Progress = Callable[[float], None]
"""Called now and then with the fraction of the file that has been read."""

Row = tuple[int, str]
"""A time in picoseconds, and one of `0`, `1`, `x` and `z` for each bit that was asked for."""


class CaptureError(ValueError):
    """A file that cannot be used. The message lacks the file's name, which `naming` adds."""


@contextmanager
def naming(path: Path) -> Iterator[None]:
    try:
        yield
    except CaptureError as error:
        raise ValueError(f"{printable(str(path))}: {error}") from None


def printable(text: str) -> str:
    """`text` without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else f"{text[:60]}...")


class Signal(NamedTuple):
    name: str
    net: Hashable
    """Where the reader finds its values. Two names for one wire have the same net."""
    scope: tuple[str, ...] = ()
    indices: range = range(1)
    """The number of each bit, the least significant first."""

    @property
    def path(self) -> str:
        return ".".join((*self.scope, self.name))


class Bit(NamedTuple):
    signal: Signal
    offset: int = 0
    """Places from the least significant bit."""


class Capture(ABC):
    """A file whose header has been read. Its body is read anew, as a stream, by each call of `rows`."""

    format: str
    signals: list[Signal]
    sample_period: int | None = 0
    """In picoseconds. It is 0 if times are exact, and None if the file has no time base."""
    period_inferred = False
    simulated = False
    """Whether a known simulator wrote the file, so that time 0 is power-up."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.sample_step = Fraction(UNTIMED_STEP)
        """Picoseconds from one sample to the next, for files that count samples."""

    @abstractmethod
    def rows(self, bits: Sequence[Bit], progress: Progress | None = None) -> Iterator[Row]:
        """The levels at the start, at least at each change, and at the end. Times never fall."""

    def set_sample_period(self, period: Fraction) -> None:
        self.sample_step = period
        self.sample_period = math.ceil(period)
        self.period_inferred = False

    def limit_signals(self) -> None:
        if len(self.signals) > MAX_SIGNALS:
            raise CaptureError(f"it has more than {MAX_SIGNALS:,} signals; save only the chip's pins")


def scaler(step: Fraction) -> Callable[[int], int]:
    """A function from a count of `step`s to the nearest picosecond."""
    numerator, denominator = step.as_integer_ratio()
    if denominator == 1:
        return numerator.__mul__
    return lambda count: (count * numerator + denominator // 2) // denominator
