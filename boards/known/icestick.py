"""The Lattice iCEstick: an iCE40 HX1K with one Pmod socket, J2, and two rows of holes."""

from amaranth_boards.icestick import ICEStickPlatform

from ..board import Board

BOARD = Board(
    name="iCEstick",
    platform=ICEStickPlatform,
    headers={"J2": ("pmod", 0), "J1": ("j", 1), "J3": ("j", 3)},
    max_sys_clock=90e6,
)
