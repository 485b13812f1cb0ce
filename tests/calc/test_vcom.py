import json

import eseries
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from stchips.host.calc import analyse_vcom, design_vcom

SOUND = {"avdd": 10, "r1": 200e3, "r2": 243e3, "rset": 24.9e3, "vdd": 3.3}
FLAGS = "--avdd 10 --r1 200k --r2 243k --rset 24k9"


def rules(**changes):
    return {each.rule for each in analyse_vcom(**SOUND | changes).findings}


def test_equations_1_to_4():
    divided = 243 / 443 * 10
    for code in range(128):
        design = analyse_vcom(**SOUND, code=code)
        assert design.iout == approx((code + 1) / 128 * 10 / (20 * 24.9e3))
        assert design.vcom == approx(divided * (1 - (code + 1) / 128 * 200 / (20 * 24.9)))
    assert design.vcom_max == approx(divided * (1 - 200 / (128 * 20 * 24.9)))
    assert design.vcom_min == approx(divided * (1 - 200 / (20 * 24.9)))
    assert design.step == approx(divided * 200 / (128 * 20 * 24.9))
    assert design.full_scale_current == approx(20e-6, rel=0.005)  # table 7, note 4


def test_the_nearest_code_is_found():
    for code in (0, 1, 63, 127):
        design = analyse_vcom(**SOUND, code=code)
        for offset in (-0.49, 0, 0.49):
            assert analyse_vcom(**SOUND, target=design.vcom + offset * design.step).code == code


def test_worst_error_is_eight_steps_plus_the_worst_resistors():
    worst = {"r1": 202e3, "r2": 243e3 * 0.99, "rset": 24.9e3 * 0.99}
    nominal, corner = analyse_vcom(**SOUND), analyse_vcom(**SOUND | worst)
    assert nominal.worst_error == approx(nominal.vcom_min - corner.vcom_min + 8 * corner.step)


@pytest.mark.parametrize(
    ("fixed", "name", "at_limit", "past", "rule"),
    [
        ({"r1": 20e3, "r2": 20e3}, "rset", 5e3, 4.99e3, "rset-range"),
        ({}, "rset", 100e3, 101e3, "rset-range"),
        ({"avdd": 20}, "rset", 200e3, 201e3, "rset-range"),
        ({"avdd": 4.5, "r1": 10e3, "r2": 20e3}, "rset", 2.25e3, 2.2e3, "rset-range"),
        ({}, "avdd", 4.5, 4.4, "avdd-range"),
        ({}, "avdd", 20, 20.1, "avdd-range"),
        ({"vdd": 2.59}, "avdd", 13, 13.1, "avdd-range"),
        ({"avdd": 15}, "vdd", 2.6, 2.59, "avdd-range"),
        ({}, "vdd", 3.6, 3.7, "vdd-range"),
        ({}, "vdd", 2.25, 2.2, "vdd-range"),
        ({"r1": 200e3, "r2": 200e3}, "rset", 12.5e3, 12.4e3, "out-voltage"),
        ({"avdd": 20, "r1": 100e3}, "r2", 186e3, 187e3, "out-voltage"),
    ],
)
def test_each_finding_is_silent_at_its_limit_and_fires_past_it(fixed, name, at_limit, past, rule):
    assert rules(**fixed, **{name: at_limit}) == set()
    assert rules(**fixed, **{name: past}) == {rule}


def test_set_current_is_judged_at_full_scale_whatever_the_code():
    network = {"avdd": 12, "r1": 20e3, "r2": 20e3, "code": 0}
    assert "set-current" not in rules(**network, rset=5000)
    assert "set-current" in rules(**network, rset=4990)


def test_supply_checks_without_vdd_are_listed():
    def skipped(**changes):
        return [each.rule for each in analyse_vcom(**SOUND | changes).not_checked]

    assert (skipped(), skipped(vdd=None), skipped(vdd=None, avdd=15)) == (
        [],
        ["vdd-range"],
        ["vdd-range", "avdd-range"],
    )


@settings(max_examples=20)
@given(st.floats(4.5, 20), st.floats(0.25, 0.5), st.floats(0.03, 0.12), st.sampled_from(["E24", "E96"]))
def test_a_design_fed_back_in_covers_its_range(avdd, start, span, series):
    low, high = avdd * start, avdd * (start + span)
    design = design_vcom(avdd=avdd, vcom_min=low, vcom_max=high, series=series)
    resistors = {"r1": design.r1, "r2": design.r2, "rset": design.rset}
    again = analyse_vcom(avdd=avdd, vdd=3.3, **resistors)
    assert again.vcom_min <= low and high <= again.vcom_max
    assert again.vcom_max - again.vcom_min < 1.3 * (high - low)
    assert again.findings == ()
    assert all(eseries.find_nearest(eseries.ESeries[series], ohms) == ohms for ohms in resistors.values())


def test_command_line(stchips):
    result = stchips("calc", "vcom", *FLAGS.split(), "--code", 127, "--json")
    report = json.loads(result.stdout)
    assert (result.exit_code, report["findings"]) == (0, [])
    assert (report["vcom"], report["iout"]) == approx((3.28238, 20.0803e-6), rel=1e-5)
    assert stchips("calc", "vcom", *FLAGS.split(), "--vdd", 5).exit_code == 1
    report = json.loads(stchips("calc", "vcom", "--avdd", 10, "--min", 3, "--max", 5, "--json").stdout)
    # Neighbours in E96 are 2.4% apart, and each end of this range moves by half as much.
    assert 3 * 0.988 < report["vcom_min"] <= 3 and 5 <= report["vcom_max"] < 5 * 1.012


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (f"{FLAGS} --code 128", "0 to 127, not 128"),
        (f"{FLAGS} --r1 -5k", "above zero, not -5k"),
        (f"{FLAGS} --r1 5kg", "'5kg' is not a resistance"),
        (f"{FLAGS} --target 7", "these resistors give 3.282 to 5.468 V"),
        (f"{FLAGS} --target 4 --code 3", "not both"),
        (f"{FLAGS} --min 3 --max 4", "give either"),
        (f"{FLAGS} --series E7", "unknown resistor series"),
        ("--avdd 10 --r1 1k", "give either"),
        ("--avdd 10 --min 5 --max 3", "is empty"),
        ("--avdd 10 --min 0.9 --max 3", "1 V or more"),
        ("--avdd 10 --min 3 --max 10", "under AVDD"),
        ("--avdd 20 --min 3 --max 14", "13 V or less"),
        ("--avdd 20 --min 1.5 --max 13", "with E96 resistors"),
    ],
)
def test_bad_input_is_one_message(stchips, arguments, cause):
    result = stchips("calc", "vcom", *arguments.split())
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert cause in result.stderr
