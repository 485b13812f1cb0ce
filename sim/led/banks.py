"""Where each channel sits in the shift register. Only the STP24DP05's DF pins make that a question."""

from ...datasheets.led import LedDriver


class BankOrder:
    """Converts between channel order and shift order, in which bit 0 is nearest SDI."""

    def __init__(self, chip: LedDriver, length: int, df: tuple[int, int]) -> None:
        by_name = {bank.name: bank for bank in chip.banks}
        banks = [by_name[name] for name in chip.bank_orders[df]] if chip.bank_orders else chip.banks
        each_chip = sum(1 << index * chip.width for index in range(length))
        self._moves: list[tuple[int, int, int]] = []
        position = 0
        for bank in banks:
            self._moves.append((each_chip * ((1 << len(bank.channels)) - 1), position, bank.channels.start))
            position += len(bank.channels)

    def to_channels(self, word: int) -> int:
        return sum((word >> position & bits) << channel for bits, position, channel in self._moves)

    def to_shifted(self, word: int) -> int:
        return sum((word >> channel & bits) << position for bits, position, channel in self._moves)


def set_bits(word: int) -> tuple[int, ...]:
    """The numbers of the bits that are 1."""
    return tuple(index for index, bit in enumerate(reversed(f"{word:b}")) if bit == "1")


def name_channels(chip: LedDriver, word: int) -> str:
    """The first few channels in `word`, by chip and pin."""
    channels = set_bits(word)
    names = [f"chip {each // chip.width} {chip.channel_name(each % chip.width)}" for each in channels[:6]]
    return ", ".join(names) + (f" and {len(channels) - len(names)} more" if channels[6:] else "")
