"""Fault scans and chain counts, between two refreshes."""

import pytest

from stchips.hdl.controllers.reports import LedOp
from support.display_bench import DisplayBench

SLOW = {"planes": 2, "sys_clock": 6e6}


def scan_of(bench):
    """The reports that the bench's faults should give."""
    width, found = bench.timing.chip.width, []
    for row in range(bench.plan.rows):
        for lane in bench.lanes:
            mask = bench.faults.get((row, lane), 0)
            faulty = [n for n in range(bench.timing.bits) if mask >> n & 1]
            found += [(row, lane, "FAULT", *divmod(n, width)) for n in faulty]
            found.append((row, lane, "OK", bench.timing.chain, 0))
    return found


@pytest.mark.parametrize(
    "chip, keywords",
    [
        ("stp08dp05", {"rows": 3, "faults": {(0, 0): 0x81, (2, 0): 0x10}}),
        ("stp08dp05", {"rows": 2, "lanes": 2, "faults": {(1, 0): 0x01, (0, 1): 0xFF}, "gateware": True}),
        ("stp08dp05", {"chain": 2, "faults": {(0, 0): 0x8001}, "options": {"early_readout": True}}),
        (
            "stp24dp05",
            {"rows": 2, "faults": {(1, 0): 0x10204}, "df": (1, 0), "detect": "dm", "straps": {"dg": 0}},
        ),
    ],
    ids=["3 rows", "gateware", "early read-out", "DM pin"],
)
def test_a_scan_names_the_faults_of_every_row_and_the_picture_comes_back(chip, keywords):
    async def script(bench):
        picture = bench.noise()
        await bench.show(picture)
        found = await bench.ask(LedOp.SCAN, stall=5)
        assert sorted(found) == sorted(scan_of(bench))
        assert [report[:2] for report in found] == sorted(report[:2] for report in found)
        await bench.latches(1)
        assert await bench.light() == bench.expected(picture)

    bench = DisplayBench(chip, **SLOW, **keywords, row_settle=20e-6).run(script)
    for before, after in bench.row_changes_around():
        assert before >= bench.plan.turn_off and after >= bench.plan.row_settle


def test_a_count_is_made_once_and_a_command_waits_for_the_end_of_a_refresh():
    async def script(bench):
        picture = dict.fromkeys(bench.places, 3)
        await bench.show(picture)
        for delay in (0, 1, 2, 3, bench.plan.refresh_ticks // 2):
            began = bench.ticks
            await bench.wait(delay)
            assert await bench.ask(LedOp.COUNT) == [(0, 0, "OK", 1, 0), (0, 1, "OK", 1, 0)]
            assert [length for _, length in bench.pulses("oe_n", began)] == [*bench.plan.pulses()[::-1]] * 3
            await bench.latches(1)
        assert await bench.light() == bench.expected(picture)

    DisplayBench("stp16cpc26", **SLOW, rows=3, lanes=2).run(script)


def test_commands_work_before_any_picture_and_a_swap_does_not_wait_for_them():
    async def script(bench):
        assert await bench.ask(LedOp.SCAN) == scan_of(bench)
        assert not any((await bench.light()).values())
        picture = bench.noise()
        await bench.offer(bench.dut.command, LedOp.COUNT)
        await bench.write(picture)
        await bench.offer(bench.dut.swap)
        await bench.until(bench.dut.report.valid)
        assert not any((await bench.light()).values())
        assert bench.get(bench.dut.busy)
        bench.set(bench.dut.report.ready, 1)
        await bench.until(~bench.dut.busy)
        await bench.latches(1)
        assert await bench.light() == bench.expected(picture)

    DisplayBench("stp08dp05", **SLOW, rows=2, faults={(1, 0): 2}).run(script)


def test_the_error_flag_covers_every_row_of_the_last_scan_and_tf_is_passed_on():
    async def script(bench):
        dut = bench.dut
        await bench.ask(LedOp.SCAN)
        assert (bench.get(dut.error_flag), bench.get(dut.overheated)) == (1, 0)
        bench.set(dut.command.payload, LedOp.SCAN)
        await bench.until(dut.command.ready)
        await bench.wait(2)
        assert bench.get(dut.error_flag), "a payload with no `valid` is no command"
        await bench.ask(LedOp.COUNT)
        assert bench.get(dut.error_flag)
        bench.faults = {(0, 0): 0}
        bench.models[0].drive(bench.now, fault=0)
        await bench.ask(LedOp.SCAN)
        assert not bench.get(dut.error_flag)
        bench.models[0].drive(bench.now, temperature=181)
        await bench.show({})
        assert bench.get(dut.overheated)

    DisplayBench("stp24dp05", **SLOW, rows=2, faults={(0, 0): 1}).run(script)
