import pytest

from stchips.boards.board import find_board
from stchips.boards.pinout import plan_pins
from stchips.boards.resources import Overfull
from stchips.hdl.bringup import Design
from support.routed import ICEBREAKER, ICESTICK


def pins(role="emulator", chip="stp16cpc26", board="icestick", moved=None, **options):
    wires = plan_pins(Design(role, chip, **options), find_board(board), moved or {})
    return {wire.signal.name: wire.header_pin for wire in wires}


@pytest.mark.parametrize(("name", "package"), [("icestick", ICESTICK), ("iCEBreaker", ICEBREAKER)])
def test_headers_lead_to_the_right_package_pins(name, package):
    assert {header: int(pin) for header, pin in find_board(name).pins.items()} == package.headers


@pytest.mark.parametrize("board", ["icebreaker", "icestick"])
@pytest.mark.parametrize(
    ("role", "chip", "options", "signals"),
    [
        ("emulator", "stp16cpc26", {}, "clk sdi le oe_n sdo" + "".join(f" out{n}" for n in range(16))),
        (
            "emulator",
            "stp08dp05",
            {"chain": 4},
            "clk sdi le oe_n sdo" + "".join(f" out{n}" for n in range(19)),
        ),
        ("emulator", "stvm100", {}, "scl sda wp_n power dac_pdm dac0 dac1 dac2 dac3 dac4 dac5 dac6"),
        ("controller", "stp08dp05", {}, "clk sdi le oe_n sdo"),
        (
            "controller",
            "stp16cpc26",
            {"lanes": 2, "rows": 5},
            "clk sdi0 sdi1 le oe_n sdo0 sdo1 row0 row1 row2",
        ),
        (
            "controller",
            "stp24dp05",
            {"scan_by_dm": True},
            "clk sdi le oe_r_n oe_g_n oe_b_n dm_n sdo ef_n tf_n",
        ),
        ("controller", "stvm100", {}, "scl sda wp_n"),
    ],
)
def test_each_signal_has_a_pin_of_its_own(board, role, chip, options, signals):
    given = pins(role, chip, board, **options)
    assert list(given) == signals.split()
    assert len(set(given.values())) == len(given)


def test_a_longer_chain_leaves_the_wiring_as_it_is():
    assert pins(chain=2).items() >= pins().items()


def test_an_override_moves_only_its_signal_and_the_one_in_its_way():
    usual, moved = pins(), pins(moved={"CLK ": "j1.3"})
    assert usual["out3"] == moved["clk"] == "J1.3"
    assert {name for name in usual if usual[name] != moved[name]} == {"clk", "out3"}
    assert len(set(moved.values())) == len(usual)


def test_a_pin_may_be_named_by_its_package_number():
    assert pins(moved={"le": "44"})["le"] == "J3.10"


def test_a_signal_that_is_pushed_aside_takes_the_pin_of_the_last_output():
    usual, moved = pins(chain=2), pins(chain=2, moved={"out31": "J2.1"})
    assert (moved["out31"], moved["clk"]) == ("J2.1", usual["out18"])
    assert "out18" not in moved


def test_a_signal_may_be_left_out():
    assert set(pins()) - set(pins(moved={"oe_n": "none", "out2": "NONE"})) == {"oe_n", "out2"}


@pytest.mark.parametrize(
    ("moved", "message"),
    [
        ({"mosi": "J2.1"}, "no signal 'mosi'; it has clk, sdi, le, oe_n, sdo, out0 to out15"),
        ({"clk": "J2.5"}, "no free header pin 'J2.5'; choose from J2.1, "),
        ({"clk": "9"}, "no free header pin '9'"),
        ({"clk": "none"}, "clk must have a pin"),
        ({"clk": "J1.3", "le": "112"}, "clk and le cannot both be on J1.3"),
        ({"clk": "J1.3", "CLK": "J1.4"}, "clk is given a pin twice"),
    ],
)
def test_a_wrong_override_is_named(moved, message):
    with pytest.raises(ValueError, match=message):
        pins(moved=moved)


def test_too_many_signals_fit_once_some_are_left_out():
    panel = {"role": "controller", "chip": "stp24dp05", "lanes": 8, "rows": 4}
    with pytest.raises(Overfull, match="needs 25 header pins and there are 24"):
        pins(**panel)
    assert len(pins(**panel, moved={"tf_n": "none"})) == 24
