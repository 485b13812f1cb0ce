"""What an LED controller can be asked, and what it answers."""

from amaranth.hdl import unsigned
from amaranth.lib import data, enum

__all__ = ["LedOp", "LedReport", "LedResult"]


class LedOp(enum.Enum, shape=1):
    SCAN = 0
    """Name each faulty channel."""
    COUNT = 1
    """Count the chips between SDI and SDO."""


class LedResult(enum.Enum, shape=4):
    """Every member but `FAULT` is a verdict, and each lane gets exactly one."""

    FAULT = 0
    """`channel` of `chip` is open or shorted. It counts only if the lane's verdict is `OK`."""
    OK = 1
    """The lane has the configured length, which is in `chip`."""
    WRONG_LENGTH = 2
    """The lane holds `chip` chips and `channel` more bits. It was not scanned."""
    SDO_LOW = 3
    """SDO never rose: it is missing or stuck, or the chain is broken."""
    SDO_HIGH = 4
    """SDO never fell, for the same reasons."""
    NO_DETECTION = 5
    """The lane has the right length but gave no status: the part has no detection, or OE, LE or DM is cut."""


class LedReport(data.Struct):
    """32 bits, with the fields on hexadecimal digits: 0xCCCC_NN_LK."""

    kind: LedResult
    lane: unsigned(3)  # pyright: ignore[reportInvalidTypeForm]
    last: unsigned(1)  # pyright: ignore[reportInvalidTypeForm]
    channel: unsigned(8)  # pyright: ignore[reportInvalidTypeForm]
    chip: unsigned(16)  # pyright: ignore[reportInvalidTypeForm]
