"""The LED emulator, seen only at its UART and at the chip's pins."""

import pytest

from stchips.datasheets import STP08DP05, STP16CPC26, STP24DP05
from stchips.hdl.bringup import Design, make_core
from stchips.hdl.bringup.emulator_payloads import (
    LedSnapshot,
    count_pages,
    longest_chain,
    pack_faults,
    take_led_snapshot,
)
from stchips.hdl.link.protocol import Description, Opcode, Status
from stchips.sim.amaranth import play
from stchips.sim.hosts.led import LedHost
from support.link import Wire, converse

SYS_CLOCK = 12e6
TICK = 1 / SYS_CLOCK


class Bench:
    def __init__(self, chip, chain=1, **options):
        self.chip, self.chain = chip, chain
        self.core = make_core(Design("emulator", chip, chain=chain, sys_clock=SYS_CLOCK, **options))
        self.wire = Wire(self.core.uart_rx, self.core.uart_tx)
        self.host = LedHost(chip, chain, early_readout=options.get("early_readout", False))

    def run(self, script, *background):
        converse(self.core, self.wire, lambda wire, ctx: script(ctx), background=background)

    async def play(self, script):
        return await play(self.wire.ctx, self.core, script)

    async def ask(self, opcode, argument=0, data=b""):
        status, payload = await self.wire.ask(opcode, argument, data)
        assert status == Status.OK
        return payload

    async def snapshot(self):
        requests = [(Opcode.SNAPSHOT, 0)]
        requests += [(Opcode.SNAPSHOT_READ, page) for page in range(count_pages(len(self.core.out)))]
        payloads = {request: await self.ask(*request) for request in requests}
        return take_led_snapshot(self.chip, self.chain, lambda *request: payloads[request])


def test_a_snapshot_has_the_frame_its_length_and_the_light():
    bench = Bench(STP16CPC26, chain=2)

    async def script(ctx):
        described = Description.unpack(await bench.ask(Opcode.INFO))
        assert (described.role, described.chip, described.chain) == ("emulator", "stp16cpc26", 2)
        await bench.play(bench.host.frame(0xFFFF_0000))
        await bench.play(bench.host.frame(0x8123_45A6))
        await bench.play(bench.host.enable())
        assert ctx.get(bench.core.out) == 0x8123_45A6
        await bench.ask(Opcode.SNAPSHOT)
        seen = await bench.snapshot()
        assert (seen.latched, seen.frames, seen.clocks) == (0x8123_45A6, 2, 32)
        assert (seen.detecting, seen.shutdown, seen.temperature, seen.faulty) == (False, False, 25, ())
        assert seen.brightness == tuple(0x8123_45A6 >> channel & 1 for channel in range(32))

    bench.run(script)


def test_clocks_are_counted_from_latch_to_latch():
    bench = Bench(STP08DP05)

    async def script(ctx):
        for frames, clocks in enumerate((9, 0, 300), 1):
            await bench.play(bench.host.shift(0, clocks))
            await bench.play(bench.host.latch())
            await bench.play(bench.host.shift(0, 0))
            seen = await bench.snapshot()
            assert (seen.frames, seen.clocks) == (frames, clocks)

    bench.run(script)


def test_brightness_is_on_time_for_each_bank():
    bench = Bench(STP24DP05)
    core = bench.core

    async def dim(ctx):
        while True:
            for quarter in range(4):
                await ctx.delay(3.3 * TICK)
                if started:
                    ctx.set(core.oe_r_n, quarter >= 1)
                    ctx.set(core.oe_g_n, quarter >= 3)

    async def script(ctx):
        await bench.play(bench.host.frame(0xFF_0F_F0))
        started.append(True)
        await ctx.tick().repeat(6000)
        expected = [0] * 4 + [0.25] * 4 + [0.75] * 4 + [0] * 12
        assert (await bench.snapshot()).brightness == pytest.approx(expected, abs=0.08)

    started = []
    bench.run(script, dim)


def test_frames_faster_than_the_link_are_counted_and_never_mixed():
    bench = Bench(STP08DP05)
    sent = []

    def frame_number(number):
        return number * 73 % 256

    async def firmware(ctx):
        await ctx.tick().repeat(4)
        while True:
            # The length, too, tells one frame from the next.
            number = len(sent) + 1
            await play(ctx, bench.core, bench.host.shift(frame_number(number), 8 + number % 3))
            await play(ctx, bench.core, bench.host.latch())
            sent.append(number)
            await ctx.delay(11 * TICK)

    async def script(ctx):
        earlier = None
        for _ in range(3):
            before = len(sent)
            seen = await bench.snapshot()
            assert before < seen.frames < len(sent)
            assert (seen.latched, seen.clocks) == (frame_number(seen.frames), 8 + seen.frames % 3)
            assert earlier is None or seen.skipped_since(earlier) == seen.frames - earlier.frames - 1 > 100
            earlier = seen
        assert seen.frames > 256

    bench.run(script, firmware)


def test_le_that_never_rests_gets_a_status_and_the_link_goes_on():
    bench = Bench(STP08DP05)
    pulses = []

    async def restless(ctx):
        while len(pulses) < 600:
            for level in (1, 0):
                await ctx.delay(0.9 * TICK)
                ctx.set(bench.core.le, level)
            pulses.append(True)

    async def script(ctx):
        assert await bench.wire.ask(Opcode.SNAPSHOT) == (Status.LE_RESTLESS, b"")
        assert (await bench.snapshot()).frames == 600

    bench.run(script, restless)


@pytest.mark.parametrize(
    ("chip", "chain", "options"), [(STP08DP05, 2, {"early_readout": True}), (STP24DP05, 1, {})]
)
def test_firmware_finds_the_injected_faults(chip, chain, options):
    bench = Bench(chip, chain, **options)
    last = chain * chip.width - 1

    async def script(ctx):
        assert await bench.play(bench.host.detect()) == ()
        for faulty in ((0, 9, last), (3,)):
            await bench.ask(Opcode.FAULT, data=pack_faults(chip, chain, faulty))
            assert await bench.play(bench.host.detect()) == faulty
        await bench.play(bench.host.enter_key())
        seen = await bench.snapshot()
        assert (seen.faulty, seen.detecting, seen.shutdown) == ((3,), True, False)

    bench.run(script)


def test_temperature_shuts_the_outputs_down_and_pulls_tf():
    bench = Bench(STP24DP05)

    async def script(ctx):
        await bench.play(bench.host.frame(0x800001))
        await bench.play(bench.host.enable())
        for celsius, out, tf_n in ((169, 0x800001, 1), (181, 0, 0), (155, 0x800001, 1), (170, 0, 1)):
            await bench.ask(Opcode.TEMPERATURE, celsius)
            assert (ctx.get(bench.core.out), ctx.get(bench.core.tf_n)) == (out, tf_n)
        seen = await bench.snapshot()
        assert (seen.temperature, seen.shutdown, seen.detecting, seen.latched) == (170, True, False, 0x800001)

    bench.run(script)


def test_a_power_cycle_clears_the_chip_and_keeps_its_surroundings():
    bench = Bench(STP08DP05)

    async def script(ctx):
        await bench.ask(Opcode.FAULT, data=b"\x10")
        await bench.ask(Opcode.TEMPERATURE, 90)
        await bench.play(bench.host.enter_key())
        await bench.play(bench.host.frame(0xFF))
        await bench.play(bench.host.enable())
        assert (ctx.get(bench.core.out), ctx.get(bench.core.sdo)) == (0xFF, 1)
        await bench.ask(Opcode.POWER_CYCLE)
        assert (ctx.get(bench.core.out), ctx.get(bench.core.sdo)) == (0, 0)
        seen = await bench.snapshot()
        assert (seen.latched, seen.detecting) == (0, False)
        assert (seen.faulty, seen.temperature, seen.frames) == ((4,), 90, 2)
        await bench.play(bench.host.frame(0x42))
        assert ctx.get(bench.core.out) == 0x42

    bench.run(script)


def test_what_does_not_apply_is_refused():
    bench = Bench(STP16CPC26)

    async def script(ctx):
        assert await bench.wire.ask(Opcode.FAULT, data=b"\1\1") == (Status.UNKNOWN_COMMAND, b"")
        assert await bench.wire.ask(Opcode.TEMPERATURE, 256) == (Status.BAD_ARGUMENT, b"")
        assert await bench.wire.ask(Opcode.SNAPSHOT_READ, 1) == (Status.BAD_ARGUMENT, b"")

    bench.run(script)


@pytest.mark.parametrize(("chip", "longest"), [(STP16CPC26, 116), (STP08DP05, 116), (STP24DP05, 38)])
def test_a_chain_must_fit_in_one_answer(chip, longest):
    assert longest_chain(chip) == longest
    with pytest.raises(ValueError, match=f"up to {longest} .* not a chain of {longest + 1}"):
        make_core(Design("emulator", chip, chain=longest + 1))


def test_bad_faults_and_short_answers_are_errors():
    with pytest.raises(ValueError, match="channels 0 to 15, not 16"):
        pack_faults(STP08DP05, 2, [16])
    with pytest.raises(ValueError, match="no error detection"):
        pack_faults(STP16CPC26, 1, [0])
    with pytest.raises(ValueError, match="sent 3 bytes of a snapshot where 10 belong"):
        take_led_snapshot(STP08DP05, 1, lambda opcode, argument: bytes(3))


@pytest.mark.parametrize(
    ("earlier", "later", "skipped"), [(5, 5, 0), (5, 6, 0), (5, 7, 1), (2**32 - 2, 3, 4)]
)
def test_skipped_frames(earlier, later, skipped):
    rest = {"latched": 0, "clocks": 8, "detecting": False, "shutdown": False, "temperature": 25}
    earlier, later = (LedSnapshot(frames=n, faulty=(), samples=1, lit=(), **rest) for n in (earlier, later))
    assert later.skipped_since(earlier) == skipped
