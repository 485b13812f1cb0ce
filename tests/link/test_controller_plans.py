"""What a controller's bitstream is given on each board."""

import pytest

from stchips.boards.planning import plan_design
from stchips.hdl.bringup import make_core


@pytest.mark.parametrize(
    ("board", "options", "sys_clock", "clock"),
    [
        ("icestick", {"vdd": 5}, 90e6, 30e6),
        ("icestick", {"vdd": 5, "chain": 32}, 90e6, 30e6),
        ("icestick", {"clock": 24.5e6}, 48e6, 24e6),
        ("icebreaker", {"vdd": 5}, 48e6, 24e6),
    ],
)
def test_the_stp16cpc26_gets_the_fastest_clk_that_is_worth_having(board, options, sys_clock, clock):
    description = make_core(plan_design("controller", "stp16cpc26", board=board, **options)).description
    assert (description.sys_clock, description.clock) == (sys_clock, clock)


@pytest.mark.parametrize(
    ("board", "options", "spram"),
    [
        ("icebreaker", {"chain": 4, "rows": 32}, False),
        ("icebreaker", {"chain": 4, "rows": 32, "planes": 9}, True),
        ("icebreaker", {"chain": 4, "rows": 32, "lanes": 6}, True),
        ("icebreaker", {"chain": 4, "rows": 32, "lanes": 6, "spram": False}, False),
        ("icebreaker", {"chain": 32, "rows": 32, "lanes": 4}, True),
        ("icebreaker", {"chain": 33, "rows": 32}, False),
        ("icebreaker", {"chain": 32, "rows": 32, "lanes": 5}, False),
        ("icestick", {"chain": 4, "rows": 32, "lanes": 6}, False),
    ],
)
def test_large_pictures_go_into_spram_if_it_holds_them(board, options, spram):
    design = plan_design("controller", "stp16cpc26", board=board, **options)
    assert design.spram == spram
    assert make_core(design).description.rows == 32


def test_spram_on_a_board_without_any_is_refused():
    with pytest.raises(ValueError, match="the iCEstick has no SPRAM"):
        plan_design("controller", "stp16cpc26", board="icestick", spram=True)
