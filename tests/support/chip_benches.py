"""Small hosts that work a chip's gateware at its ports, with no model beside it."""

from stchips.hdl.chips import STVM100, LedChip
from stchips.sim.replay.stepper import Stepper

ADDRESS_WRITE, ADDRESS_READ = 0x9E, 0x9F


class Bench:
    def __init__(self, component):
        self.stepper = Stepper(component)

    def __getitem__(self, port):
        return self.stepper.get(port)

    def set(self, **levels):
        for port, level in levels.items():
            self.stepper.set({port: level % (1 << self.stepper.width(port))})

    def tick(self, count=1):
        for _ in range(count):
            self.stepper.tick()

    def trace(self, port, ticks):
        """The port's value after each of the next ticks."""
        return [self.tick() or self[port] for _ in range(ticks)]

    def reset(self):
        self.stepper.reset(1)
        self.stepper.reset(0)


class LedBench(Bench):
    """The system clock stands still unless a test ticks it."""

    def __init__(self, chip, **keywords):
        component = LedChip(chip, **keywords)
        super().__init__(component)
        self.channels = len(component.out)
        self.ones = (1 << self.channels) - 1
        self._oe_pins = [bank.oe_pin for bank in component.chip.banks]

    def oe(self, level):
        self.set(**dict.fromkeys(self._oe_pins, level))

    def clock(self, **levels):
        """Sets the levels, gives one CLK pulse, and returns SDO."""
        self.set(**levels, clk=1)
        self.set(clk=0)
        return self["sdo"]

    def shift(self, word, bits=None):
        for bit in reversed(range(bits or self.channels)):
            self.clock(sdi=word >> bit & 1)

    def write(self, frame):
        self.shift(frame)
        self.set(le=1)
        self.set(le=0)

    def key(self, oe_n, le):
        for oe_level, le_level in zip(oe_n, le, strict=True):
            self.clock(**{self._oe_pins[0]: int(oe_level == "H"), "le": int(le_level == "H")})
        self.set(le=0)

    def enter(self):
        self.key("HLHHH", "LLLHL")

    def leave(self):
        self.key("HLHHH", "LLLLL")

    def window(self, ticks=48):
        """Three edges with OE low, the last after `ticks`."""
        self.oe(0)
        self.clock()
        self.clock()
        self.tick(ticks)
        self.clock()
        self.oe(1)

    def read(self):
        word = 0
        for _ in range(self.channels):
            word = word << 1 | self.clock()
        return word

    def loads(self):
        """Whether two edges with OE low load the status word, which is zeros with no time to settle."""
        self.shift(self.ones)
        self.oe(0)
        self.clock()
        loaded = not self.clock()
        self.oe(1)
        return loaded


class I2CBench(Bench):
    """A host with a hold time of zero. Each state of the bus lasts `pace` ticks."""

    def __init__(self, component, *, scl="scl", pace):
        super().__init__(component)
        self._scl_port, self.pace = scl, pace
        self.scl = self.sda = 1

    def lines(self, scl, sda, ticks=None):
        self.scl, self.sda = scl, sda
        for _ in range(self.pace if ticks is None else ticks):
            self.stepper.set({self._scl_port: scl, "sda_i": sda & ~self["sda_oe"]})
            self.tick()

    def bit(self, level):
        self.lines(0, level)
        self.lines(1, level)
        return level & ~self["sda_oe"]

    def start(self):
        if not (self.scl and self.sda) or self["sda_oe"]:
            self.bit(1)
        self.lines(1, 0)

    def stop(self, ticks=None):
        self.bit(0)
        self.lines(1, 1, ticks)

    def send(self, byte):
        """Returns whether the byte was acknowledged."""
        for bit in reversed(range(8)):
            assert self.bit(byte >> bit & 1) == byte >> bit & 1, "the target pulled SDA in the host's turn"
        return not self.bit(1)

    def receive(self, *, ack=False):
        byte = sum(self.bit(1) << bit for bit in reversed(range(8)))
        assert self.bit(int(not ack)) == (not ack), "the target pulled SDA in the host's turn"
        return byte

    def write(self, *data, stop=True):
        """Returns which of the address and the bytes were acknowledged."""
        self.start()
        acks = [self.send(byte) for byte in (ADDRESS_WRITE, *data)]
        if stop:
            self.stop()
        return acks

    def read(self):
        self.start()
        byte = self.receive() if self.send(ADDRESS_READ) else None
        self.stop()
        return byte


class VcomBench(I2CBench):
    """An STVM100 at 8 MHz with WP high, whose programming takes 800 ticks."""

    def __init__(self, **keywords):
        chip = STVM100(**{"sys_clock": 8e6, "write_time": 100e-6, **keywords})
        super().__init__(chip, pace=chip.target.latency + 1)
        self.set(wp_n=1)

    def power_cycle(self):
        self.set(power=0)
        self.tick(4)
        self.set(power=1)
        self.tick(4)
