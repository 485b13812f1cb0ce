"""The engine that needs no compiler: what harness.cpp does, step for step, in Amaranth's simulator."""

from collections import deque
from collections.abc import Callable

from amaranth import ClockDomain, Module
from amaranth.sim import Simulator, SimulatorContext

from .bench import Bench

_FRAME_BITS = 10


class _Link:
    """The host's end of one serial line (8N1)."""

    def __init__(self, ticks_per_bit: float) -> None:
        self.to_send: deque[int] = deque()
        self.received = bytearray()
        self._ticks_per_bit = ticks_per_bit
        self._sending = 0  # the bits still to go, the present one lowest
        self._send_wait = 0.0
        self._bit: int | None = None  # the bit to be sampled next
        self._byte = 0
        self._sample_wait = 0.0
        self._was_high = False
        self._in_frame = False

    def next_level(self) -> int:
        if self._sending:
            self._send_wait -= 1
            if self._send_wait < 0.5:
                self._sending >>= 1
                self._send_wait += self._ticks_per_bit if self._sending else 0
        if not self._sending:
            if not self.to_send:
                self._send_wait = 0.0
                return 1
            self._sending = 1 << _FRAME_BITS - 1 | self.to_send.popleft() << 1
            self._send_wait += self._ticks_per_bit
        return self._sending & 1

    def sample(self, high: bool) -> bool:
        """Says whether a frame has just ended: a zero byte after any other."""
        fell, self._was_high = self._was_high and not high, high
        if self._bit is None:
            if fell:
                self._bit, self._byte, self._sample_wait = 1, 0, 1.5 * self._ticks_per_bit - 0.5
            return False
        self._sample_wait -= 1
        if self._sample_wait >= 0.5:
            return False
        self._sample_wait += self._ticks_per_bit
        if self._bit < _FRAME_BITS - 1:
            self._byte |= high << self._bit - 1
            self._bit += 1
            return False
        self._bit = None
        if not high:  # no stop bit
            return False
        self.received.append(self._byte)
        ended, self._in_frame = self._in_frame and self._byte == 0, self._byte != 0
        return ended


class InterpretedEngine:
    def __init__(self, bench: Bench, *, period: float, ticks_per_bit: float) -> None:
        self.ticks = 0
        self._bench = bench
        self._period = period
        self._links = [_Link(ticks_per_bit) for _ in bench.links]
        self._now = 0
        self._stimuli: deque[tuple[int, int, int]] = deque()
        self._watched = self._seen = 0
        self._changes: list[tuple[int, int]] = []
        self._ended = False
        self._job: Callable[[SimulatorContext], None] | None = None
        top = Module()
        top.domains.sync = self._domain = ClockDomain()
        top.submodules.bench = bench
        simulator = Simulator(top)
        simulator.add_testbench(self._do_jobs)
        simulator.advance()
        self._simulator: Simulator | None = simulator

    async def _do_jobs(self, ctx: SimulatorContext) -> None:
        # The simulator's own time only separates the jobs; the design's time is kept in `_now`.
        while True:
            if self._job:
                self._job(ctx)
                self._job = None
            await ctx.delay(1e-12)

    def _do(self, job: Callable[[SimulatorContext], None]) -> None:
        simulator, self._simulator = self._simulator, None  # an exception ends the testbench for good
        if simulator is None:
            raise ValueError("the simulation is closed")
        self._job = job
        while self._job:
            simulator.advance()
        self._simulator = simulator

    def _record(self, ctx: SimulatorContext) -> None:
        if self._watched:
            pins = ctx.get(self._bench.pins)
            if (pins ^ self._seen) & self._watched:
                self._seen = pins
                self._changes.append((self._now, pins))

    def _drive(self, ctx: SimulatorContext, mask: int, levels: int) -> None:
        ctx.set(self._bench.drive, ctx.get(self._bench.drive) & ~mask | levels)
        self._record(ctx)

    def _run(self, ctx: SimulatorContext, ticks: int, links: int) -> None:
        clock, rx = self._domain.clk, None
        self._ended = False
        for _ in range(ticks):
            self.ticks += 1
            edge = int(self.ticks * self._period + 0.5)
            while self._stimuli and self._stimuli[0][0] < edge:
                time, mask, levels = self._stimuli.popleft()
                self._now = max(self._now, time)
                self._drive(ctx, mask, levels)
            self._now = edge
            lines = sum(link.next_level() << index for index, link in enumerate(self._links))
            if lines != rx:
                ctx.set(self._bench.rx, rx := lines)
            ctx.set(clock, 0)
            ctx.set(clock, 1)
            self._record(ctx)
            tx = ctx.get(self._bench.tx)
            if links & sum(link.sample(bool(tx >> i & 1)) << i for i, link in enumerate(self._links)):
                self._ended = True
                return

    def pins(self) -> int:
        pins: list[int] = []
        self._do(lambda ctx: pins.append(ctx.get(self._bench.pins)))
        return pins[0]

    def drive(self, mask: int, levels: int) -> None:
        self._do(lambda ctx: self._drive(ctx, mask, levels))

    def schedule(self, time: int, mask: int, levels: int) -> None:
        self._stimuli.append((time, mask, levels))

    def watch(self, mask: int) -> None:
        self._watched = mask
        if mask:
            self._seen = self.pins()

    def take_changes(self) -> list[tuple[int, int]]:
        changes, self._changes = self._changes, []
        return changes

    def send(self, link: int, data: bytes) -> None:
        self._links[link].to_send.extend(data)

    def take_received(self, link: int) -> bytes:
        data = bytes(self._links[link].received)
        self._links[link].received.clear()
        return data

    def run(self, ticks: int, links: int) -> bool:
        self._do(lambda ctx: self._run(ctx, ticks, links))
        return self._ended

    def close(self) -> None:
        self._simulator = None
