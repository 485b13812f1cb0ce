"""Two pictures: one that is written level by level, and one that is read plane by plane."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .channel_map import map_channel
from .logic import Wheel, look_up
from .memory import NIBBLE, SliceMemory
from .plan import DisplayPlan


class FrameStore(wiring.Component):
    """Keeps the pictures as codes, after gamma and the channel map.

    A word holds four planes of one channel for every lane, longest plane first. So one read feeds a CLK
    period, a level is written without reading, and the two fit through the single port of an SPRAM.
    """

    pixels: stream.Interface
    swap: stream.Interface
    filled: Signal
    """A picture has been swapped in."""
    begin: Signal
    """Starts reading, which goes on through refresh after refresh."""
    stop: Signal
    """Ends reading at the end of a refresh."""
    reading: Signal
    bits: stream.Interface
    """One bit for each lane, in the order that they are sent."""
    held: Signal
    """A promise that `bits` will not be taken on the next tick."""
    slot: Signal
    """How many planes of its row come before the one being read."""
    row: Signal
    last_row: Signal
    skip_row: Signal
    """Steps `row` while not reading."""

    def __init__(
        self,
        plan: DisplayPlan,
        *,
        lanes: int,
        gamma: Sequence[int] | None,
        register_bits: Sequence[int],
        spram: bool,
    ) -> None:
        self._plan, self._lanes, self._gamma, self._register_bits = plan, lanes, gamma, register_bits
        self._slice_bits = min(plan.planes, NIBBLE)
        self._groups = -(-plan.planes // NIBBLE)
        sizes = {"buffer": 2, "row": plan.rows, "group": self._groups, "bit": plan.timing.bits}
        # Only the top field of an address need not be padded to a power of two, so the worst case goes there.
        padded = {name: 2 ** (size - 1).bit_length() for name, size in sizes.items()}
        self._fields = sorted(sizes, key=lambda name: padded[name] / sizes[name])
        depth = sizes[self._fields[-1]]
        for name in self._fields[:-1]:
            depth *= padded[name]
        self._memory = SliceMemory(depth=depth, slices=lanes, slice_bits=self._slice_bits, spram=spram)
        pixel = {
            "level": plan.planes if gamma is None else range(len(gamma)),
            "channel": range(plan.timing.bits),
            "lane": range(lanes),
            "row": range(plan.rows),
        }
        super().__init__(
            {
                "pixels": In(stream.Signature(data.StructLayout(pixel))),
                "swap": In(stream.Signature(0)),
                "bits": Out(stream.Signature(lanes)),
                "slot": Out(range(plan.planes)),
                "row": Out(range(plan.rows)),
                **dict.fromkeys(("begin", "stop", "held", "skip_row"), In(1)),
                **dict.fromkeys(("filled", "reading", "last_row"), Out(1)),
            }
        )

    def _address(self, **fields: Value) -> Value:
        return Cat(fields[name] for name in self._fields)

    def _slice(self, m: Module, level: Value, group: Value) -> Value:
        """The planes of `group` in the code for `level`, once both have been steady for a tick."""
        planes, width = self._plan.planes, self._slice_bits
        if self._gamma is None:
            return level[::-1].word_select(group, width)
        flipped = [int(f"{code:0{planes}b}"[::-1], 2) for code in self._gamma]
        table = [code >> n * width & 2**width - 1 for n in range(self._groups) for code in flipped]
        return look_up(m, "gamma", Cat(level, group), table, width)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.memory = memory = self._memory
        plan, pixel = self._plan, self.pixels.payload
        shown, writing, fetched, may_swap = Signal(), Signal(), Signal(), Signal()

        bit = Wheel(m, plan.timing.bits, fetched, name="bit", down=True)
        slot = Wheel(m, plan.planes, fetched & bit.last, name="slot")
        row_ends, refresh_ends = Signal(), Signal()
        row = Wheel(m, plan.rows, row_ends | self.skip_row, name="row")
        fetch = self.reading & ~writing & ~fetched & (~self.bits.valid | self.bits.ready)
        m.d.sync += [
            fetched.eq(fetch),
            row_ends.eq(fetch & (bit.value == 0) & slot.last),
            self.bits.valid.eq(fetched | self.bits.valid & ~self.bits.ready),
            self.reading.eq(self.begin | self.reading & ~(refresh_ends & self.stop)),
        ]
        m.d.comb += [
            refresh_ends.eq(row_ends & row.last),
            self.slot.eq(slot.value),
            self.row.eq(row.value),
            self.last_row.eq(row.last),
        ]
        bits = Signal(self._lanes, reset_less=True)
        m.d.comb += self.bits.payload.eq(bits)
        with m.If(fetched):
            slices = (memory.read.word_select(lane, self._slice_bits) for lane in range(self._lanes))
            m.d.sync += bits.eq(Cat(each.bit_select(slot.value[:2], 1) for each in slices))

        group = Wheel(m, self._groups, writing, name="group")
        between_levels = ~writing & (group.value == 0)
        # A write never follows a write, so it holds up a read by one tick at most. Only a CLK period of two
        # ticks cannot spare that, and then writes keep to the ticks on which no read can fall.
        port_free = fetch | self.held | ~self.reading if plan.timing.period == 2 else 1
        m.d.sync += writing.eq(self.pixels.valid & ~writing & ~(between_levels & self.swap.valid) & port_free)
        channel = map_channel(m, pixel.channel, self._register_bits)
        write_address = self._address(buffer=~shown, row=pixel.row, group=group.value, bit=channel)
        read_address = self._address(buffer=shown, row=row.value, group=slot.value[2:], bit=bit.value)
        m.d.comb += [
            self.pixels.ready.eq(writing & group.last),
            memory.write.eq(writing),
            memory.address.eq(Mux(writing, write_address, read_address)),
            memory.chosen.eq(1 << pixel.lane),
            memory.written.eq(self._slice(m, pixel.level, group.value)),
        ]

        m.d.comb += self.swap.ready.eq(may_swap & (refresh_ends | ~self.reading))
        m.d.sync += [
            may_swap.eq(self.swap.valid & ~self.swap.ready & between_levels),
            shown.eq(shown ^ self.swap.ready),
            self.filled.eq(self.filled | self.swap.ready),
        ]
        return m
