"""What the controllers' commands carry, in plain Python."""

from __future__ import annotations

import enum
import struct
from collections.abc import Sequence
from typing import NamedTuple

MAX_BLOCK = 128
FAULTS_PER_PAGE = 32
"""A page with fewer is the last."""
FULL_LEVEL = 255

FAULT_RECORD = struct.Struct("<HBB")
CHAIN_BITS = struct.Struct("<H")
"""The answer to `COUNT`: the length of the shift register between SDI and SDO, in bits."""


class Fault(NamedTuple):
    """One faulty LED, as `SCAN` reports it."""

    channel: int
    """Counted along its lane: channel k of chip c is `c * W + k`."""
    lane: int
    row: int


class Flags(enum.IntFlag):
    """The answer to `FLAGS`. Only the STP24DP05 has these pins."""

    THERMAL = 1
    """TF is low."""
    ERROR = 2
    """EF was low during the last scan."""


def unpack_faults(payload: bytes) -> list[Fault]:
    if len(payload) % FAULT_RECORD.size:
        raise ValueError(f"a page of faults is {FAULT_RECORD.size} bytes for each, not {len(payload)} in all")
    return [Fault(*record) for record in FAULT_RECORD.iter_unpack(payload)]


def picture_blocks(levels: Sequence[int], block: int) -> list[bytes]:
    """The data of each `PICTURE` request, for levels in the order of row, then lane, then channel."""
    padded = bytes(levels) + bytes(-len(levels) % block)
    return [padded[start : start + block] for start in range(0, len(padded), block)]
