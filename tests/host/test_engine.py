import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from amaranth import ClockDomain, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from stchips.host.virtual.engine import Simulation, compiler, simulation

TIMING = {"sys_clock": 10e6, "baud": 10e6 / 4.5}


class Probe(wiring.Component):
    """Two echoing serial lines, a wide counter, and a shift register on a clock of its own."""

    uart_rx: In(1, init=1)
    uart_tx: Out(1, init=1)
    other_uart_rx: In(1, init=1)
    other_uart_tx: Out(1, init=1)
    step: In(100, init=1)
    count: Out(100)
    clk: In(1)
    sdi: In(1, init=1)
    shifted: Out(4)
    line: Out(1)

    def elaborate(self, platform):
        m = Module()
        m.domains.pin = pin = ClockDomain(reset_less=True, local=True)
        m.d.comb += [pin.clk.eq(self.clk), self.line.eq(self.uart_tx)]
        m.d.pin += self.shifted.eq(self.shifted << 1 | self.sdi)
        m.d.sync += [
            self.uart_tx.eq(self.uart_rx),
            self.other_uart_tx.eq(self.other_uart_rx),
            self.count.eq(self.count + self.step),
        ]
        return m


@pytest.fixture(params=["amaranth", "verilator"])
def probe(request):
    if request.param == "verilator":
        request.getfixturevalue("verilator")
    with Simulation(Probe(), engine=request.param, **TIMING) as running:
        assert running.engine == request.param
        yield running


def test_time_passes_in_ticks_and_wide_ports_work(probe):
    probe.run(1e-6)
    probe.set(step=1 << 90)
    probe.run(0.3e-6)
    assert (probe.get("count"), probe.time_ps) == (10 + (3 << 90), 1_300_000)


def test_receive_stops_at_the_end_of_a_frame(probe):
    probe.run(1e-6)
    probe.send(b"\0\x55\xff\0\x01\x80\0")
    probe.send(b"other\0", link="other_uart")
    assert probe.receive(1) == b"\0\x55\xff\0"
    assert probe.time == pytest.approx(1e-6 + 39.5 * 0.45e-6, abs=0.15e-6)
    assert probe.receive(1) == b"\x01\x80\0"
    before = probe.time
    assert probe.receive(1, link="other_uart") == b"other\0"
    assert probe.receive(20e-6) == b""
    assert probe.time == pytest.approx(before + 20e-6)


def test_bits_keep_the_true_baud_rate_between_ticks(probe):
    edges = []
    probe.run(1e-6)
    with probe.listen(["line"], lambda time, levels: edges.append(time)):
        probe.send(b"\x55" * 4)
        probe.run(30e-6)
    _, first, *later = edges
    assert len(later) == 39
    assert all(abs(time - first - bit * 450_000) <= 50_000 for bit, time in enumerate(later, 1))


def test_stimuli_act_between_clock_edges_and_in_order(probe):
    seen = []
    probe.play(
        [
            (110_000, {"clk": 0}),
            (120_000, {"clk": 1}),
            (120_000, {"sdi": 0}),
            (130_000, {"clk": 0}),
            (140_001, {"clk": 1}),
            (25_000_000, {"clk": 0, "sdi": 1}),
            (25_000_005, {"clk": 1}),
        ]
    )
    with probe.listen(["shifted"], lambda time, levels: seen.append((time, levels["shifted"]))):
        probe.run(20e-6)
        assert probe.playing
        probe.run(10e-6)
    assert not probe.playing
    assert seen == [(0, 0), (120_000, 0b1), (140_001, 0b10), (25_000_005, 0b101)]


def test_misuse_is_named(probe):
    with pytest.raises(ValueError, match="no port 'nope'"):
        probe.get("nope")
    with pytest.raises(ValueError, match="count is an output"):
        probe.set(count=1)
    with pytest.raises(ValueError, match="cannot hold 2"):
        probe.set(sdi=2)
    probe.close()
    with pytest.raises(ValueError, match="closed"):
        probe.run(1e-6)


def test_without_a_compiler_it_falls_back_and_says_why(monkeypatch):
    monkeypatch.setattr(simulation, "missing_for_verilator", lambda: ["g++"])
    notices = []
    assert Simulation(Probe(), notify=notices.append, **TIMING).engine == "amaranth"
    assert len(notices) == 1 and "needs g++" in notices[0]
    with pytest.raises(OSError, match=r"needs g\+\+"):
        Simulation(Probe(), engine="verilator", **TIMING)


def test_a_cache_that_cannot_be_written_is_named(verilator, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("STCHIPS_CACHE", str(tmp_path / "file"))
    with pytest.raises(OSError, match="set STCHIPS_CACHE"):
        Simulation(Probe(), engine="verilator", **TIMING)


def test_the_cache_survives_a_killed_build_a_race_and_damage(verilator, monkeypatch, tmp_path):
    runtime = compiler._runtime()
    monkeypatch.setattr(compiler, "_runtime", lambda: runtime)
    monkeypatch.setenv("STCHIPS_CACHE", str(tmp_path / "a cache"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiler, "_run", lambda *command: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            Simulation(Probe(), engine="verilator", **TIMING)
    (lock,) = compiler.cache_folder().iterdir()
    library = lock.with_suffix(".so")
    killed = (
        "import os, sys, pathlib; from stchips.host.virtual.engine.compiler import _building\n"
        "with _building(path := pathlib.Path(sys.argv[1])) as folder:\n"
        "    (folder / path.name).write_text('half'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", killed, library]).returncode == 9
    assert len(os.listdir(library.parent)) == 2 and not library.exists()

    compiles = []
    compile_ = compiler._compile
    monkeypatch.setattr(compiler, "_compile", lambda *given: compiles.append(compile_(*given)))
    with ThreadPoolExecutor() as pool:
        benches = [simulation.Bench(Probe()) for _ in range(3)]
        built = set(pool.map(lambda bench: compiler.library_for(bench, notify=print), benches))
    assert built == {library} and len(compiles) == 1
    assert sorted(library.parent.iterdir()) == [lock, library]

    whole = library.read_bytes()
    library.write_bytes(b"damaged")
    monkeypatch.setattr(
        compiler, "_compile", lambda folder, *given: (folder / library.name).write_bytes(whole)
    )
    for expected_notices in (1, 0):
        notices = []
        with Simulation(Probe(), engine="verilator", notify=notices.append, **TIMING) as probe:
            probe.run(1e-6)
            assert (probe.get("count"), len(notices)) == (10, expected_notices)
