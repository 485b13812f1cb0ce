"""Drives a golden LED chain edge by edge. Unlike `LedHost`, it does whatever it is told."""

from stchips.sim import LedChain

NS = 1000
US = 1000 * NS


def rules(model):
    """Ends the run, and gives each finding's rule and severity."""
    model.finish()
    return [(finding.rule, finding.severity) for finding in model.findings]


class Pins:
    """CLK runs at 1 MHz unless `half` is changed. The other pins change as it falls."""

    def __init__(self, chip, length=1, **options):
        self.model = LedChain(chip, length, **options)
        self.half = 500 * NS
        self.ones = (1 << self.model.channels) - 1

    def set(self, wait=None, **pins):
        """Changes pins now, then waits: for half a clock by default."""
        self.model.drive(self.model.time, **pins)
        self.model.advance(self.model.time + (self.half if wait is None else wait))
        return self.model

    def clock(self, count=1, **pins):
        """Returns SDO after each rising edge."""
        seen = []
        for _ in range(count):
            self.set(clk=0, **pins)
            seen.append(self.set(clk=1).sdo)
        return seen

    def shift(self, word, count=None):
        for bit in reversed(range(self.model.channels if count is None else count)):
            self.clock(sdi=word >> bit & 1)

    def latch(self):
        self.set(clk=0, le=1)
        return self.set(le=0)

    def frame(self, word, count=None):
        self.shift(word, count)
        return self.latch()

    def key(self, oe="HLHHH", le="LLLHL"):
        for oe_level, le_level in zip(oe, le, strict=True):
            self.clock(oe_n=int(oe_level == "H"), le=int(le_level == "H"))

    def exit_key(self):
        self.key(le="LLLLL")

    def enter(self, word=None):
        """Clears the latch, sends the entry key, and latches `word`: all ones by default."""
        self.frame(0)
        self.key()
        self.frame(self.ones if word is None else word)

    def detect(self, edges=3):
        """Returns the bits on SDO after each of the next edges with OE high, the first as the highest."""
        self.clock(edges, oe_n=0)
        return int("".join(map(str, self.clock(self.model.channels, oe_n=1))), 2)
