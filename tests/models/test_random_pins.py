"""Random pins must never crash a model, nor make its answers depend on how often it is asked."""

import random

import pytest

from stchips.sim import LedChain, Recording, STVM100Model, STVM100Observer, VcomHost, play
from support.pins import NS

OUTPUTS = {LedChain: ("sdo", "out", "ef_n", "register"), STVM100Model: ("sda_oe", "dac", "eeprom")}


def led_changes(choose):
    rare = ["oe_g_n", "dg", "df0", "df1", "dm_n"]
    time = 0
    for step in range(3000):
        time += choose.choice([0, 3, 20, 400]) * NS
        pins = choose.choices(
            ["sdi", "le", "oe_n", *rare], [30, 30, 30, 2, 2, 1, 1, 3], k=choose.randrange(3)
        )
        yield time, {"clk": step & 1} | {pin: choose.choice([0, 1, 1, None]) for pin in pins}


def bus_changes(choose):
    chip, host, trace = STVM100Model(write_time=1e-4), VcomHost(write_time=1e-4), []
    for code in choose.sample(range(128), 8):
        play(chip, host.store(code), trace=trace)
        play(chip, host.read(), trace=trace)
    for time, levels in trace:
        spoilt = choose.choices(["scl", "sda", "wp_n", "power"], k=int(choose.random() < 0.02))
        yield time, {"power": 1} | levels | {pin: choose.getrandbits(1) for pin in spoilt}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("make", "changes"),
    [
        (lambda: LedChain("stp24dp05", delays="max"), led_changes),
        (lambda: STVM100Model(write_time=1e-4, delays="max"), bus_changes),
    ],
    ids=["led", "vcom"],
)
def test_outputs_change_only_at_a_pin_change_or_at_next_event(make, changes, seed):
    watched, left_alone = make(), make()

    def outputs(model):
        return [getattr(model, name) for name in OUTPUTS[type(model)]]

    for time, pins in changes(random.Random(seed)):
        while watched.time < time:
            before, due = outputs(watched), min(time, watched.next_event or time)
            watched.advance(due - 1)
            assert outputs(watched) == before
            watched.advance(due)
        watched.drive(time, **pins)
        left_alone.drive(time, **pins)
    watched.finish()
    left_alone.finish()
    assert watched.findings and watched.events
    assert (watched.findings, watched.events) == (left_alone.findings, left_alone.events)
    assert outputs(watched) == outputs(left_alone)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("recording", [Recording(), Recording(resolution=100 * NS), Recording(timed=False)])
def test_a_recording_with_gaps_gives_findings_inside_its_time(recording, seed):
    choose = random.Random(seed)
    for model, changes, probes in (
        (LedChain("stp24dp05", recording=recording), led_changes, ["sdo"]),
        (STVM100Observer(recording, write_time=1e-4), bus_changes, []),
    ):
        for time, pins in changes(choose):
            seen = {probe: choose.choice([0, 1, None]) for probe in probes}
            (model.start if choose.random() < 0.002 else model.drive)(time, **pins, **seen)
        model.finish()
        assert model.events and all(0 <= each.time <= time for each in model.findings + model.events)
