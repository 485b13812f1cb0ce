"""Finding the chip's pins among a file's signals."""

import re
import shlex

import pytest

from stchips.sim.captures import read_pins
from support.capture_files import LedWave, Wave, logic2_text, outputs, vcd_text


def dump(*paths):
    """A VCD with these signals. `path=other` is a second name for a wire."""
    lines, codes = ["$timescale 1ns $end"], {}
    for item in paths:
        path, _, same_as = item.partition("=")
        *scopes, name = path.split(".")
        code = codes.setdefault(same_as or path, f"c{len(codes)}")
        lines += [f"$scope module {scope} $end" for scope in scopes]
        lines += [f"$var wire 1 {code} {name} $end", *["$upscope $end"] * len(scopes)]
    return "\n".join([*lines, "$enddefinitions $end", "#0", *(f"0{code}" for code in codes.values())])


def labels(path, chip="stp16cpc26", **mapping):
    sources = read_pins(path, chip, mapping=mapping).sources
    return {pin: source.label for pin, source in sources.items() if not source.floating}


@pytest.mark.parametrize(
    "names",
    [
        ("SCK", "MOSI", "LAT", "/OE"),
        ("sclk", "Din", "LATCH", "#OE"),
        ("Clock", "SIN", "XLAT", "BLANK"),
        ("SRCLK", "SER", "RCLK", "nOE"),
        ("CH1 CLK", "CH2 SDI", "LE/DM1", "OE/DM2"),
        ("led_clk_o", "led_sdi_o", "led_le_o", "led_oe_n_o"),
        ("ledClk", "ledData", "ledLatch", "ledOeN"),
        ("CLK (yellow)", "SDI (green)", "LE (blue)", "OE# (white)"),
    ],
    ids=str,
)
def test_usual_names(saved, names):
    path = saved(logic2_text(Wave(**dict.fromkeys([*names, "Channel 7", "VLED"], 0))))
    assert labels(path) == dict(zip(("clk", "sdi", "le", "oe_n"), names, strict=True))


@pytest.mark.parametrize(
    ("signals", "clk"),
    [
        (["tb.clk", "tb.dut.clk=tb.clk"], "tb.clk"),
        (["tb.sys_clk", "tb.clk"], "tb.clk"),
        (["tb.clk", "tb.rst_n", "tb.sck"], "tb.sck"),
        (["tb.clk", "tb.rst", "tb.clk$3"], "tb.clk$3"),
        (["tb.clk", "tb.uart.clock"], "tb.clk"),
    ],
)
def test_the_chips_clock_is_told_from_the_designs(saved, signals, clk):
    assert labels(saved(dump(*signals, "tb.sdi"))) == {"clk": clk, "sdi": "tb.sdi"}


def test_a_scope_with_the_chips_name_is_preferred(saved):
    path = saved(dump("stp08dp05.clk", "stp08dp05.sdi", "stp08dp05.sdo", "STP16CPC26.clk", "STP16CPC26.sdi"))
    assert labels(path) == {"clk": "STP16CPC26.clk", "sdi": "STP16CPC26.sdi"}
    assert labels(path, "stp08dp05")["sdo"] == "stp08dp05.sdo"


def test_the_bus_line_is_told_from_a_pads_driver(saved):
    path = saved(dump("tb.scl_o", "tb.scl_i", "tb.sda_oe", "tb.sda_o", "tb.sda_i", "tb.WP"))
    assert labels(path, "stvm100") == {"scl": "tb.scl_i", "sda": "tb.sda_i", "wp_n": "tb.WP"}


def test_one_oe_stands_for_all_three_unless_a_bank_has_its_own(saved):
    found = labels(saved(dump("clk", "sdi", "OE", "OE-G", "DM")), "stp24dp05")
    assert [found[pin] for pin in ("oe_r_n", "oe_g_n", "oe_b_n", "dm_n")] == ["OE", "OE-G", "OE", "DM"]


def test_an_ambiguous_pin_lists_the_signals_and_options_that_work(saved, check, refusal):
    path = saved(logic2_text(LedWave(**{"MOSI 'a'": 0, "DIN": 0}).frames(7).renamed(sdi="MOSI")))
    message = refusal(path)
    assert "cannot tell which signal is sdi" in message
    assert "The file's signals: clk, MOSI, le, oe_n, MOSI 'a, DIN" in message
    options = re.search("Add (.*)", message)[1].split(" or ")
    assert [outputs(check(path, "stp16cpc26", *shlex.split(option))) for option in options] == [[7], [0]]


def test_pins_that_were_not_captured_float_or_take_a_given_level(saved, check):
    wave = LedWave().frames(1).set(10**9).renamed(oe_n="spare")
    floating, given = check(saved(wave)), check(saved(wave), "stp16cpc26", "--map", "OE=low")
    assert floating["duty"][0] == 0 and given["duty"][0] > 0.98
    assert "taken at the floating level: oe_n high" in floating["notes"][0]
    assert "--map oe_n=0" in floating["notes"][1]
    assert (given["pins"]["oe_n"], given["notes"]) == ("low", [])


def test_a_found_pin_can_be_taken_away(saved, check):
    result = check(saved(LedWave().frames(1)), "stp16cpc26", "--map", "le=none")
    assert result["frames"] == [] and "Add --map le=SIGNAL" in result["notes"][-1]


def test_a_signal_called_like_a_level_or_an_inverse_can_be_mapped(saved):
    path = saved(dump("0", "1", "!OE"))
    assert labels(path, clk="0", sdi="!1", oe_n="!OE") == {"clk": "0", "sdi": "1, inverted", "oe_n": "!OE"}


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        (["--map", "sdi"], "is not PIN=SIGNAL"),
        (["--map", "sdi=nothing"], "no signal 'nothing' for sdi.\nThe file's signals: top.clk"),
        (["--map", "scl=clk"], "has no pin 'scl'; choose from clk, sdi"),
        (["--map", "sdi=le", "--map", "sdi=clk"], "twice"),
        (["--map", "sdi=le", "--map", "MOSI=clk"], "twice"),
        (["--map", "clk=1"], "not a constant level"),
        (["--map", "sdi=le[3]"], "has bits 0 to 0"),
    ],
)
def test_a_wrong_map_is_refused(saved, refusal, option, cause):
    assert cause in refusal(saved(LedWave()), "stp16cpc26", *option)


def test_names_cannot_send_codes_to_the_terminal(saved, refusal, stchips):
    path = saved(vcd_text(LedWave().frames(1).renamed(sdi="\x1b]0;x\x07")))
    assert r"\x1b]0;x\x07" in refusal(path)
    assert "\x07" not in stchips("check", path, "--chip=stp16cpc26", "--map=sdi=\x1b]0;x\x07").stdout
