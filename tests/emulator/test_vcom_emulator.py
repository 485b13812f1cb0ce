"""The STVM100 emulator, seen only at its UART and at the chip's pins."""

import pytest

from stchips.hdl.bringup import Design, make_core
from stchips.hdl.bringup.emulator_payloads import VcomSnapshot, unpack_vcom_snapshot
from stchips.hdl.link.protocol import Opcode, Status
from stchips.sim.amaranth import play
from stchips.sim.hosts.vcom import VcomHost
from support.link import Wire, converse

# Longer than one exchange on the link.
WRITE_TIME = 150e-6
AT_REST = {"busy": False, "write_protected": True, "powered": True}


class Bench:
    def __init__(self, **options):
        self.core = make_core(Design("emulator", "stvm100", sys_clock=12e6, write_time=WRITE_TIME, **options))
        self.wire = Wire(self.core.uart_rx, self.core.uart_tx)
        self.host = VcomHost(write_time=WRITE_TIME)

    def run(self, script):
        converse(self.core, self.wire, lambda wire, ctx: script(ctx))

    async def play(self, script):
        return await play(self.wire.ctx, self.core, script)

    async def ask(self, opcode, argument=0):
        status, payload = await self.wire.ask(opcode, argument)
        assert status == Status.OK
        return payload

    async def snapshot(self):
        return unpack_vcom_snapshot(await self.ask(Opcode.SNAPSHOT))

    async def pulse_density(self):
        levels = []
        for _ in range(128):
            await self.wire.ctx.tick()
            levels.append(self.wire.ctx.get(self.core.dac_pdm))
        return "".join(map(str, levels))


def test_a_stored_code_outlasts_a_power_cycle():
    bench = Bench()

    async def script(ctx):
        assert await bench.snapshot() == VcomSnapshot(dac=64, eeprom=64, programmings=0, **AT_REST)
        await bench.play(bench.host.store(37))
        seen = await bench.snapshot()
        assert (seen.dac, seen.eeprom, seen.busy, seen.programmings) == (37, 64, True, 1)
        await bench.play(bench.host.set(100))
        assert await bench.snapshot() == VcomSnapshot(dac=100, eeprom=37, programmings=1, **AT_REST)
        await bench.ask(Opcode.POWER_CYCLE)
        assert await bench.play(bench.host.read()) == ctx.get(bench.core.dac) == 37

    bench.run(script)


def test_a_power_cycle_while_programming_keeps_the_old_code():
    bench = Bench(eeprom=5)

    async def script(ctx):
        await bench.play(bench.host.store(37))
        await bench.ask(Opcode.POWER_CYCLE)
        await ctx.delay(WRITE_TIME)
        assert await bench.snapshot() == VcomSnapshot(dac=5, eeprom=5, programmings=1, **AT_REST)

    bench.run(script)


def test_a_preset_reaches_the_dac_at_the_next_power_up():
    bench = Bench(eeprom=5)

    async def script(ctx):
        assert await bench.wire.ask(Opcode.PRESET, 128) == (Status.BAD_ARGUMENT, b"")
        await bench.ask(Opcode.PRESET, 127)
        assert await bench.snapshot() == VcomSnapshot(dac=5, eeprom=127, programmings=0, **AT_REST)
        await bench.ask(Opcode.POWER_CYCLE)
        assert ctx.get(bench.core.dac) == 127

    bench.run(script)


def test_the_power_and_wp_pins_are_reported():
    bench = Bench()

    async def script(ctx):
        ctx.set(bench.core.power, 0)
        ctx.set(bench.core.wp_n, 1)
        seen = await bench.snapshot()
        assert (seen.powered, seen.write_protected) == (False, False)
        assert "1" not in await bench.pulse_density()
        assert not (await bench.play(bench.host.transfer(0x4F, read=1))).acked

    bench.run(script)


@pytest.mark.parametrize(("code", "longest_gap"), [(0, 127), (31, 3), (63, 1), (126, 1), (127, 0)])
def test_the_pulse_density_pin_is_the_dac_evenly_spread(code, longest_gap):
    bench = Bench(eeprom=code)

    async def script(ctx):
        levels = await bench.pulse_density()
        assert levels.count("1") == code + 1
        assert max(map(len, (2 * levels).split("1"))) == longest_gap

    bench.run(script)
