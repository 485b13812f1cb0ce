"""Each limit is silent when met exactly, and fires one picosecond past it."""

import pytest

from stchips.sim import Recording
from support.pins import NS, US, Pins, rules

# The change that starts the interval, the one that ends it, and the levels beforehand.
INTERVALS = {
    "clk-width": ({"clk": 1}, {"clk": 0}, {}),
    "clk-low": ({"clk": 0}, {"clk": 1}, {"clk": 1}),
    "sdi-setup": ({"sdi": 1}, {"clk": 1}, {}),
    "sdi-hold": ({"clk": 1}, {"sdi": 1}, {}),
    "le-width": ({"le": 1}, {"le": 0}, {}),
    "le-setup": ({"clk": 1}, {"le": 1}, {}),
    "le-hold": ({"le": 0}, {"clk": 1}, {"le": 1}),
    "oe-width": ({"oe_n": 0}, {"oe_n": 1}, {}),
}
LIMITS = {
    "stp16cpc26": (20, 10, 5, 10, 20, 5, 5, 150),
    "stp16cpc26-rev2": (20, 10, 5, 5, 20, 5, 5, 150),
    "stp08dp05": (20, 10, 7, 4, 20, 15, None, 200),
    "stp24dp05": (15, 10, 15, 5, 15, 10, None, 150),
}


def interval(chip, rule, time, waive=(), **options):
    pins = Pins(chip, waive=["frame-length", "unwritten-outputs", *waive], **options)
    first, second, before = INTERVALS[rule]
    pins.set(US, **before)
    pins.set(time, **first)
    return pins.set(0, **second)


@pytest.mark.parametrize(
    ("chip", "rule", "limit"),
    [(chip, *each) for chip, row in LIMITS.items() for each in zip(INTERVALS, row, strict=True)],
)
def test_minimum_times(chip, rule, limit):
    assert rules(interval(chip, rule, (limit or 0) * NS)) == []
    if limit:
        model = interval(chip, rule, limit * NS - 1)
        (finding,) = model.findings
        assert (finding.rule, finding.time, finding.unit) == (rule, model.time, "s")
        assert finding.severity == ("warning" if rule == "clk-low" else "error")
        assert (finding.measured, finding.limit) == pytest.approx(
            ((limit - 0.001) / 1e9, limit / 1e9), abs=1e-15
        )
        assert f"{limit - 0.001:g} ns" in finding.message and f"the minimum is {limit} ns" in finding.message


def clocked(chip, length, periods, **options):
    pins = Pins(chip, length, **options)
    for period in periods:
        pins.set(20 * NS, clk=1)
        pins.set(period - 20 * NS, clk=0)
    return pins.set(clk=1)


@pytest.mark.parametrize(
    ("chip", "length", "vdd", "period", "rule", "limit"),
    [
        ("stp16cpc26", 1, 3.3, 33_333, "clk-rate", "30 MHz"),
        ("stp08dp05", 1, 3.3, 33_333, "clk-rate", "30 MHz"),
        ("stp24dp05", 1, 3.3, 40_000, "clk-rate", "25 MHz"),
        ("stp16cpc26", 2, 3.3, 35_000, "cascade-rate", "28.57"),
        ("stp08dp05", 2, 3.3, 39_500, "cascade-rate", "25.316"),
        ("stp24dp05", 2, 3.3, 53_000, "cascade-rate", "18.86"),
        ("stp16cpc26", 2, 5, 33_333, "clk-rate", "30 MHz"),
        ("stp08dp05", 2, 5, 33_333, "clk-rate", "30 MHz"),
        ("stp24dp05", 2, 5, 40_000, "clk-rate", "25 MHz"),
    ],
)
def test_clock_rates(chip, length, vdd, period, rule, limit):
    assert rules(clocked(chip, length, [period] * 3, vdd=vdd)) == []
    (finding,) = clocked(chip, length, [period - 1], vdd=vdd).findings
    assert (finding.rule, finding.severity, finding.unit) == (rule, "error", "Hz")
    assert finding.measured == pytest.approx(1e12 / (period - 1)) and limit in finding.message


def test_each_enable_is_timed_on_its_own():
    pins = Pins("stp24dp05", waive="unwritten-outputs")
    pins.set(100 * NS, oe_r_n=0)
    pins.set(100 * NS, oe_g_n=0)
    assert [finding.measured for finding in pins.set(oe_n=1).findings] == [100e-9]


@pytest.mark.parametrize(("time", "severity"), [(140 * NS, "error"), (140 * NS + 1, "uncertain")])
def test_a_breach_of_less_than_one_sample_is_uncertain(time, severity):
    model = interval("stp16cpc26", "oe-width", time, recording=Recording(resolution=10 * NS))
    assert rules(model) == [("oe-width", severity)]
    assert ("samples are 10 ns apart" in model.findings[0].message) == (severity == "uncertain")


@pytest.mark.parametrize(("resolution", "severity"), [(0, "error"), (5 * NS, "error"), (41_667, "uncertain")])
def test_a_24_mhz_capture_cannot_prove_that_data_changed_on_the_edge(resolution, severity):
    pins = Pins("stp16cpc26", recording=Recording(resolution=resolution))
    assert rules(pins.set(clk=1, sdi=1)) == [("sdi-hold", severity)]


def test_le_in_the_same_sample_as_clk_may_have_come_first():
    pins = Pins("stp08dp05", recording=Recording(resolution=NS))
    assert rules(pins.set(clk=1, le=1)) == [("le-setup", "uncertain")]


def test_many_periods_prove_a_rate_that_one_cannot():
    recording = Recording(resolution=10 * NS)
    too_fast = clocked("stp16cpc26", 1, [30 * NS] * 6, recording=recording)
    assert [severity for _, severity in rules(too_fast)] == ["uncertain"] * 3 + ["error"] * 3
    legal = clocked("stp16cpc26", 1, [30 * NS, 30 * NS, 40 * NS] * 20, recording=recording)
    assert set(rules(legal)) == {("clk-rate", "uncertain")}


def test_nothing_is_timed_without_a_time_base():
    assert rules(interval("stp16cpc26", "clk-width", 1, recording=Recording(timed=False))) == []


def test_tolerance_and_waivers():
    assert rules(interval("stp16cpc26", "le-width", 19 * NS, tolerance=NS)) == []
    assert rules(interval("stp16cpc26", "le-width", 19 * NS - 1, tolerance=NS)) == [("le-width", "error")]
    assert rules(interval("stp16cpc26", "le-width", 1, waive=["le-width"])) == []
