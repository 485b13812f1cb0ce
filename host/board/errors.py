"""What can go wrong with a board. Each message names the cause and the usual cure."""


class BoardError(OSError):
    """The base of the others. By itself: the board answered in a way that the protocol does not allow."""


class PortError(BoardError):
    """No serial port was found, or it cannot be opened."""


class Disconnected(PortError):
    """The port went away while it was in use."""


class NoAnswer(BoardError):
    """The port works, but no stchips bitstream answers on it."""


class WrongBoard(BoardError):
    """The bitstream has another role, chip or protocol version than is needed."""


class ChipError(BoardError):
    """The board works, and found something wrong with the chip or its wiring."""

    rule = "chip"
    """The kind of fault, as `--json` names it."""


class SdoStuck(ChipError):
    """SDO never changes, so nothing can be said of the LEDs."""

    rule = "sdo-stuck"


class WrongChain(ChipError):
    """SDO moves, but not as the chain that the bitstream was built for would move it."""

    rule = "wrong-chain"


class ChipAbsent(ChipError):
    """Nothing acknowledged the STVM100's address."""

    rule = "absent"


class WriteProtected(ChipError):
    """The STVM100's DAC did not take the value."""

    rule = "write-protected"


class ChipBusy(ChipError):
    """The STVM100 did not finish programming in time."""

    rule = "busy"


class BusStuck(ChipError):
    """SCL or SDA is held low."""

    rule = "bus-stuck"


class NoDetection(ChipError):
    """The chain has the right length, but gave no status when it was scanned."""

    rule = "no-detection"


class LeRestless(ChipError):
    """An emulator's LE pulses too fast for a snapshot to be taken between two pulses."""

    rule = "le-restless"
