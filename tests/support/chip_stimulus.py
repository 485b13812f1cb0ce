"""Hypothesis strategies for hosts that mostly follow the protocol, and often do not.

Each gives a script: a list of (picoseconds to wait, {pin: level}). The I²C host keeps clear of the few
ticks in which the gateware promises nothing; the LED host keeps clear of nothing.
"""

from collections import Counter

from hypothesis import strategies as st

NS = 1000
WRITE_TIME = 60e-6


class Script:
    def __init__(self, draw):
        self.draw = draw
        self.steps = []
        self.time = 0
        self.did = Counter()

    def pick(self, *choices):
        return self.draw(st.sampled_from(choices))

    def number(self, low, high):
        return self.draw(st.integers(low, high))

    def after(self, wait, **pins):
        self.steps.append((wait, pins))
        self.time += wait

    def perform(self, actions, least, most):
        for action in self.draw(st.lists(st.sampled_from(actions), min_size=least, max_size=most)):
            self.did[action] += 1
            getattr(self, action)()
        return self

    def changes(self):
        time = 0
        yield 0, {}
        for wait, pins in self.steps:
            time += wait
            yield time, pins


class LedScript(Script):
    ACTIONS = ["scan", "frame", "wrong_length", "open_latch", "enter", "leave", "near_miss", "window"]
    ACTIONS += ["light", "faults", "heat", "noise"]

    def __init__(self, draw, chip, chain):
        super().__init__(draw)
        self.chip, self.channels = chip, chip.width * chain
        self.oe_pins = [bank.oe_pin for bank in chip.banks]
        self.half = self.pick(16_667, 25 * NS, 110 * NS)

    def word(self):
        return int.from_bytes(self.draw(st.binary(min_size=9, max_size=9))) % (1 << self.channels)

    def oe(self, level):
        return dict.fromkeys(self.oe_pins, level)

    def clock(self, **pins):
        self.after(self.half, clk=0, **pins)
        self.after(self.half, clk=1)

    def shift(self, word, bits):
        for bit in reversed(range(bits)):
            self.clock(sdi=word >> bit & 1)

    def latch(self):
        self.after(self.half, clk=0, le=1)
        self.after(self.half, le=0)

    def key(self, levels):
        for oe_n, le in zip(levels[:5], levels[5:], strict=True):
            self.clock(le=le, **self.oe(oe_n))

    def frame(self):
        self.shift(~self.word(), self.channels)
        self.latch()

    def wrong_length(self):
        self.shift(self.word(), self.channels + self.pick(-3, -1, 1, 2))
        self.latch()

    def open_latch(self):
        self.after(self.half, le=1, **self.oe(0))
        self.shift(self.word(), self.number(1, 9))
        self.after(self.half, le=self.pick(0, 0, 1))

    def enter(self):
        self.key([1, 0, 1, 1, 1, 0, 0, 0, 1, 0])

    def leave(self):
        self.key([1, 0, 1, 1, 1, 0, 0, 0, 0, 0])

    def near_miss(self):
        levels = [1, 0, 1, 1, 1, 0, 0, 0, self.pick(1, 0), 0]
        levels[self.number(0, 9)] ^= 1
        self.key(levels)

    def window(self):
        """OE low for some edges, the last of them near the settling time or well short of it."""
        length = self.pick(1000 * NS, 1000 * NS - 1, 1200 * NS, 400 * NS, self.number(700, 1000) * NS)
        self.after(self.half, clk=0, **self.oe(0) | {self.pick(*self.oe_pins): self.pick(0, 0, 0, 1)})
        end = self.time + length
        for _ in range(self.pick(2, 2, 1, 0, 3)):
            self.clock()
        if self.pick(False, False, False, True):
            self.did["oe_glitch"] += 1
            self.after(self.half, **self.oe(1))
            self.after(3 * NS, **self.oe(0))
        self.after(self.half, clk=0)
        self.after(max(end - self.time, self.half), clk=1)
        self.after(self.half, clk=0, **self.oe(1))

    def scan(self):
        by_dm = "dm_n" in self.chip.inputs and self.pick(True, False)
        self.faults()
        self.after(self.half, dm_n=0) if by_dm else self.enter()
        self.frame()
        self.window()
        if by_dm:
            self.after(self.half, dm_n=self.pick(1, 0))
        self.shift(self.word(), self.pick(self.channels, 3))
        self.after(self.half, dm_n=1) if by_dm else self.leave()

    def light(self):
        for level in (0, 1):
            for pin in self.oe_pins:
                self.after(self.number(1, 250) * NS, **{pin: level})

    def faults(self):
        if self.chip.detection:
            self.after(self.half, fault=self.word())

    def heat(self):
        self.after(self.half, temperature=self.pick(170, 25, 155, 156, 169, 180, 181, 255))
        self.light()
        self.after(self.half, temperature=self.pick(155, 25, 156))

    def straps(self):
        self.after(self.half, **{pin: self.pick(0, 1) for pin in ("dg", "df0", "df1")})

    def noise(self):
        """Any pins at any time, several in one instant."""
        pins = st.sampled_from(["clk", "clk", *self.chip.inputs])
        for _ in range(self.number(4, 16)):
            levels = self.draw(st.dictionaries(pins, st.integers(0, 1), min_size=1, max_size=3))
            self.after(self.pick(1, 7 * NS, 40 * NS, 300 * NS), **levels)


@st.composite
def led_scripts(draw, chip, chain):
    script = LedScript(draw, chip, chain)
    return script.perform(script.ACTIONS + ["straps"] * 2 * ("dg" in chip.inputs), 6, 14)


class I2CScript(Script):
    ACTIONS = ["set", "store", "read", "burst", "stranger", "start_in_byte", "stop_in_byte", "cut_read"]
    ACTIONS += ["protect", "power_cycle", "power_lost", "wait"]
    CLEAR = 1300 * NS
    """Longer than anything that the gateware cannot resolve, at 8 MHz."""

    def __init__(self, draw):
        super().__init__(draw)
        self.scl = self.sda = 1
        self.hold = self.pick(0, 300 * NS, 1200 * NS)
        self.spiky = self.pick(True, False)
        self.conditions = []
        self.after(self.number(0, 125) * NS, wp_n=1)

    def after(self, wait, **pins):
        # Any START or STOP may have begun programming, whose last ticks are undecided.
        for condition in self.conditions:
            to_go = condition + round(WRITE_TIME * 1e12) - self.time - wait
            if -100 * NS < to_go < self.CLEAR:
                wait += to_go + 100 * NS
        super().after(wait, **pins)

    def lines(self, wait, scl, sda):
        condition = self.scl and scl and sda != self.sda
        if self.spiky and wait >= self.CLEAR and self.pick(False, False, True):
            pin = self.pick("scl", "sda")
            self.did[f"{pin}_spike"] += 1
            self.after(600 * NS, **{pin: 1 - getattr(self, pin)})
            Script.after(self, self.pick(50 * NS, 20 * NS), **{pin: getattr(self, pin)})
        self.after(wait, scl=scl, sda=sda)
        self.scl, self.sda = scl, sda
        if condition:
            self.conditions.append(self.time)

    def bit(self, level):
        self.lines(
            self.pick(600 * NS, self.CLEAR) if self.spiky else 600 * NS, 0, self.sda if self.hold else level
        )
        self.lines(self.hold, 0, level)
        self.lines(self.CLEAR - self.hold, 1, level)

    def start(self):
        if not self.sda:
            self.bit(1)
        self.lines(self.CLEAR, 1, 0)

    def stop(self):
        self.bit(0)
        self.lines(600 * NS, 1, 1)

    def bits(self, byte, count=8):
        for bit in range(count):
            self.bit(byte >> 7 - bit & 1)

    def transfer(self, *data, ends=(True, True, False)):
        self.start()
        for byte in data:
            self.bits(byte)
            self.bit(1)
        if self.pick(*ends):
            self.stop()

    def set(self):
        self.transfer(0x9E, self.number(0, 127) << 1 | 1)

    def store(self):
        self.transfer(0x9E, self.number(0, 127) << 1)
        getattr(self, self.pick("wait", "read", "set"))()

    def read(self):
        self.transfer(0x9F, ends=[False])
        for more in reversed(range(self.pick(1, 2))):
            self.bits(0xFF)
            self.bit(1 - more)
        self.stop()

    def burst(self):
        self.transfer(0x9E, *self.draw(st.binary(min_size=2, max_size=3)))

    def stranger(self):
        self.transfer(0x9E ^ 2 << self.number(0, 6) | self.pick(0, 1), 0x9E)

    def start_in_byte(self):
        self.transfer(*self.pick([0x9E], []), ends=[False])
        self.bits(self.number(0, 255), self.number(1, 7))
        self.set()

    def stop_in_byte(self):
        self.transfer(0x9E, ends=[False])
        self.bits(self.number(0, 255), self.number(1, 7))
        self.stop()

    def cut_read(self):
        """A host that gives up in mid-read, so that its STOP may meet SDA held low, and clears the bus."""
        self.transfer(0x9F, ends=[False])
        self.bits(0xFF, self.number(0, 7))
        self.stop()
        for _ in range(9):
            self.bit(1)

    def control(self, **pins):
        self.after(self.CLEAR, **pins)
        self.after(self.CLEAR)

    def protect(self):
        if self.pick(True, False):
            self.transfer(0x9E, self.number(0, 255), ends=[False])
        self.control(wp_n=0)
        getattr(self, self.pick("set", "store", "read"))()
        self.control(wp_n=1)

    def power_cycle(self):
        self.control(power=0)
        if self.pick(False, True):
            self.set()
        self.control(power=1)

    def power_lost(self):
        self.transfer(0x9E, self.number(0, 127) << 1)
        self.after(self.number(0, 70) * 1000 * NS)
        self.power_cycle()

    def wait(self):
        self.after(self.pick(70_000 * NS, 20_000 * NS))


@st.composite
def i2c_scripts(draw):
    script = I2CScript(draw)
    return script.perform(script.ACTIONS, 3, 6)
