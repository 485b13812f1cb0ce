"""The wiring tables of the bring-up guides are those of the bitstreams."""

import re
from pathlib import Path

import pytest

from stchips.boards.board import find_board
from stchips.boards.pinout import plan_pins
from stchips.boards.planning import plan_design

DOCS = Path(__file__).parents[2] / "docs"
FIRST_WORDS = {"oe_n": "OE", "wp_n": "WP", "power": "Its", "dac_pdm": "The"}


@pytest.mark.parametrize("role", ["controller", "emulator"])
@pytest.mark.parametrize(("chip", "table"), [("stp08dp05", 0), ("stp16cpc26", 0), ("stvm100", 1)])
def test_the_wiring_table(role, chip, table):
    guide = (DOCS / f"bringup-{role}.md").read_text(encoding="utf-8")
    text = re.findall(r"^\| iCEBreaker \| iCEstick \|.*?\n\n", guide, re.MULTILINE | re.DOTALL)[table]
    rows = re.findall(r"^\| (PMOD\S+) \| (\S+) \| (?!Ground)(\w+)", text, re.MULTILINE)
    for column, board in enumerate(("icebreaker", "icestick")):
        wires = plan_pins(plan_design(role, chip, board=board), find_board(board), {})
        assert {row[2]: row[column] for row in rows} == {
            FIRST_WORDS.get(wire.signal.name, wire.signal.name.upper()): wire.header_pin
            for wire in wires
            if not wire.signal.spare
        }
