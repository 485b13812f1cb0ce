"""Value change dumps, from simulators and from analysers.

This is a parser of our own because pywellen has no Windows wheel, and pyvcd's refuses analysers' dialects.
"""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path

from .capture import PS_PER_UNIT, Bit, Capture, CaptureError, Progress, Row, Signal, quoted, scaler
from .sampling import TIMES_TO_INFER_FROM, inferred_period, stated_period
from .text import read_blocks

MAX_DEPTH = 256

_SIMULATORS = re.compile(
    r"amaranth|icarus|verilat|fstwriter|ghdl|\bnvc\b|modelsim|questa|vcs|xcelium|xmsim|vivado|cxxrtl|yosys|stchips",
    re.IGNORECASE,
)
_ANALYSERS = re.compile(
    r"sigrok|pulseview|chronovu|saleae|dsview|dslogic|digilent|kingst|ikalogic|scanastudio|zeroplus|glasgow"
    r"|logic ?sniffer|logic.?analy[sz]er",
    re.IGNORECASE,
)
_TIMESCALE = re.compile(r"([0-9]{1,12}(?:\.[0-9]{1,12})?)([a-z]?s)(?:ec)?")
_RANGED = re.compile(r"(.+)\[(-?[0-9]{1,9}):(-?[0-9]{1,9})\]")
_NOT_LOGIC = ("real", "realtime", "shortreal", "real_parameter", "string", "event")
# VHDL's weak levels count as levels, and its other states as unknown.
_LEVELS = dict(zip("01xXzZlLhHuUwW-", "01xxzz0011xxxxx", strict=True))


class ValueChangeDump(Capture):
    format = "VCD"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.signals = []
        self._codes: set[str] = set()
        version, comments, timescale = self._read_header()
        remarks = f"{version} {comments}"
        self._tick = _tick(timescale) if timescale else None
        # Amaranth signs in a comment, but people write all sorts of things there too.
        writer = version if _SIMULATORS.search(version) else remarks
        self.simulated = bool(_SIMULATORS.search(writer)) and not _ANALYSERS.search(writer)
        if self._tick is None or (self.simulated and self._tick == PS_PER_UNIT["s"]):
            # Verilog with no `timescale counts in seconds, which nobody means.
            self._tick = self.sample_period = None
        elif self.simulated:
            self.sample_period = 0
        elif period := stated_period(remarks):
            self.set_sample_period(period)
        elif "libsigrok" in remarks and self._tick >= PS_PER_UNIT["ms"]:
            # sigrok states any rate that it knows. Without one it writes sample numbers under a dummy scale.
            self._tick = self.sample_period = None
        elif _ANALYSERS.search(remarks):
            times = [time for time, _ in islice(self.rows([]), TIMES_TO_INFER_FROM)]
            self.sample_period = inferred_period(times)
            self.period_inferred = True

    def _blocks(self, codes: Sequence[str], progress: Progress | None) -> Iterator[str]:
        """The dump's text, which must hold at least the changes of the signals with these codes."""
        return read_blocks(self.path, progress)

    def _words(self, codes: Sequence[str] = (), progress: Progress | None = None) -> Iterator[str]:
        return chain.from_iterable(map(str.split, self._blocks(codes, progress)))

    def _read_header(self) -> tuple[str, str, str]:
        scope: tuple[str, ...] = ()
        version = comments = timescale = ""
        for keyword, words in _declarations(self._words()):
            if keyword == "$var":
                self._declare(words, scope)
            elif keyword == "$scope":
                scope = (*scope, " ".join(words[1:]))
                if len(scope) > MAX_DEPTH:
                    raise CaptureError(f"its scopes are nested more than {MAX_DEPTH} deep")
            elif keyword == "$upscope":
                scope = scope[:-1]
            elif keyword == "$timescale":
                timescale = "".join(words)
            elif keyword == "$version":
                version = " ".join(words)
            elif keyword == "$comment":
                comments = f"{comments[:10_000]} {' '.join(words)}"
        return version, comments, timescale

    def _declare(self, words: list[str], scope: tuple[str, ...]) -> None:
        if len(words) < 4 or not re.fullmatch(r"[0-9]{1,9}", words[1]):
            raise CaptureError(f"{quoted(' '.join(['$var', *words]))} does not declare a signal")
        kind, width, code = words[0], int(words[1]), words[2]
        self._codes.add(code)
        if kind in _NOT_LOGIC or width == 0:
            return
        name = " ".join(words[3:]).replace(" [", "[").removeprefix("\\")
        indices = range(width)
        if match := _RANGED.fullmatch(name):
            name, high, low = match[1], int(match[2]), int(match[3])
            if abs(high - low) + 1 == width:
                indices = range(low, high + 1) if high >= low else range(low, high - 1, -1)
        self.signals.append(Signal(name, code, scope, indices))
        self.limit_signals()

    def rows(self, bits: Sequence[Bit], progress: Progress | None = None) -> Iterator[Row]:
        wanted: dict[str, list[tuple[int, int]]] = {}
        for place, bit in enumerate(bits):
            wanted.setdefault(str(bit.signal.net), []).append((place, bit.offset))
        words = self._words(list(wanted), progress)
        for _ in _declarations(words):
            pass
        to_time = scaler(self._tick or self.sample_step)
        levels = ["x"] * len(bits)
        now = None
        # With no bits asked for, every time stamp is a row.
        changed = always = not bits
        any_value = False
        for word in words:
            first = word[0]
            if first == "#":
                time = _time_stamp(word, now)
                if now is not None and time != now and changed:
                    yield to_time(now), "".join(levels)
                    changed = always
                now = time
                continue
            if first in _LEVELS:
                value, code = first, word[1:] or next(words, "")
            elif first in "bBrRsS":
                value, code = word[1:], next(words, "")
            elif first == "$":
                if word == "$comment":
                    _until_end(word, words)
                continue
            else:
                raise CaptureError(f"{quoted(word)} after #{now or 0} is not a value change")
            if now is None:
                # Values before the first time stamp hold from time 0.
                now = 0
            any_value = True
            if code in wanted:
                changed = True
                for place, offset in wanted[code]:
                    levels[place] = _bit_of(value, offset, now)
            elif code not in self._codes:
                raise CaptureError(
                    f"it is cut short or damaged after #{now}: {quoted(word)} changes no declared signal"
                )
        if now is None or not any_value:
            raise CaptureError("it ends after its header, with no values")
        yield to_time(now), "".join(levels)


def _declarations(words: Iterator[str]) -> Iterator[tuple[str, list[str]]]:
    """Each keyword of the header with its words. Stray text between them, such as a title, is passed over."""
    for word in words:
        if word.startswith("$") and word != "$end":
            body = _until_end(word, words)
            if word == "$enddefinitions":
                return
            yield word, body
    raise CaptureError("it is cut short inside its header: there is no $enddefinitions")


def _until_end(keyword: str, words: Iterator[str]) -> list[str]:
    body: list[str] = []
    for word in words:
        if word == "$end":
            return body
        if len(body) < 1000:
            body.append(word)
    raise CaptureError(f"it is cut short: {quoted(keyword)} has no $end")


def _tick(timescale: str) -> Fraction:
    match = _TIMESCALE.fullmatch(timescale.lower().replace("µ", "u").replace("μ", "u"))
    if not match or match[2] not in PS_PER_UNIT or not Fraction(match[1]):
        raise CaptureError(f"its timescale {quoted(timescale)} is not a time such as 1ns")
    return Fraction(match[1]) * PS_PER_UNIT[match[2]]


def _time_stamp(word: str, now: int | None) -> int:
    try:
        time = int(word[1:32].removesuffix(".0"))
    except ValueError:
        raise CaptureError(f"it is cut short or damaged: {quoted(word)} is not a time stamp") from None
    if now is not None and time < now:
        raise CaptureError(f"it is cut short or damaged: time goes back from #{now} to #{time}")
    return time


def _bit_of(value: str, offset: int, now: int) -> str:
    level = _LEVELS.get(value[-1 - offset] if offset < len(value) else value[:1])
    if level is None:
        raise CaptureError(f"{quoted(value)} after #{now} is not a logic value")
    # A short vector is extended with 0, unless it starts with x or z.
    return "0" if level == "1" and offset >= len(value) else level
