"""The bring-up core that lights, scans and counts a chain of LED drivers from the serial link."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...datasheets.catalogue import find_led_driver
from ..controllers.display import GreyscaleDisplay
from ..controllers.pins import pin_members
from ..controllers.reports import LedOp
from ..controllers.timing import LedTiming
from ..link.link import Command, Link
from ..link.payloads import FULL_LEVEL, REPORTS_PER_PAGE, PictureLayout
from ..link.protocol import Opcode
from .controller_reports import ReportPager
from .design import Design

_LIT_PER_SHIFT = 64
_FLICKER_FREE = 200  # Hz


def _least_step(design: Design, timing: LedTiming) -> float:
    """Bring-up wants light and a full dimming range more than the highest refresh rate."""
    shortest = timing.chip.timing.oe_low
    dims_fully = (FULL_LEVEL + 1) * shortest / 2 ** (design.planes - 1)
    lit = min(_LIT_PER_SHIFT * timing.frame / design.sys_clock, 1 / (_FLICKER_FREE * design.rows))
    return max(shortest, dims_fully, lit / 2**design.planes)


class LedControllerCore(wiring.Component):
    """The ports are the UART's and the chain's, with a bit of `sdi` and `sdo` for each lane.

    `row` is there with more than one row, and `dm_n` with `design.scan_by_dm`. `plan` is the display's.
    """

    uart_rx: Signal
    uart_tx: Signal

    def __init__(self, design: Design) -> None:
        chip = find_led_driver(design.chip)
        chain: dict[str, Any] = {
            name: getattr(design, name) for name in ("chain", "vdd", "sys_clock", "clock")
        }
        timing = LedTiming(chip, **chain)
        self._display = GreyscaleDisplay(
            chip,
            **chain,
            lanes=design.lanes,
            rows=design.rows,
            planes=design.planes,
            gamma=design.gamma,
            least_step=_least_step(design, timing),
            spram=design.spram,
            df=design.df,
            detect="dm" if design.scan_by_dm else "key",
        )
        self.plan = self._display.plan
        self._layout = layout = PictureLayout(timing.bits, design.lanes, design.rows)
        self.description = design.describe(clock=timing.clock, block=layout.block)

        commands = {
            Opcode.PICTURE: Command(arguments=-(-layout.size // layout.block), data=layout.block),
            Opcode.SHOW: Command(),
            Opcode.BRIGHTNESS: Command(data=len(chip.banks)),
            Opcode.COUNT: Command(),
        }
        pages = 1
        if chip.detection:
            # Every channel may be faulty, each lane may add a verdict, and the last page must have room left.
            pages += design.rows * design.lanes * (timing.bits + 1) // REPORTS_PER_PAGE
            commands[Opcode.SCAN] = Command(arguments=pages)
        if "tf_n" in chip.outputs:
            commands[Opcode.FLAGS] = Command()
        self._pager = ReportPager(self._display.signature.members["report"], pages=pages)
        self._link = Link(description=self.description, ticks_per_bit=design.ticks_per_bit, commands=commands)

        self._pins = pin_members(chip, design.lanes)
        if not design.scan_by_dm:
            self._pins.pop("dm_n", None)
        if design.rows > 1:
            self._pins["row"] = Out(range(design.rows))
        super().__init__({"uart_rx": In(1, init=1), "uart_tx": Out(1, init=1), **self._pins})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.link = link = self._link
        m.submodules.display = display = self._display
        m.submodules.pager = self._pager
        m.d.comb += [link.rx.eq(self.uart_rx), self.uart_tx.eq(link.tx)]
        for name, member in self._pins.items():
            source, sink = (display, self) if member.flow == Out else (self, display)
            m.d.comb += getattr(sink, name).eq(getattr(source, name))

        endings = [self._add_picture(m), self._add_diagnosis(m)]
        if Opcode.FLAGS in link.running:
            endings.append(self._add_flags(m))
        m.d.sync += link.done.eq(Cat(endings).any())
        return m

    def _add_picture(self, m: Module) -> Value:
        link, display, layout = self._link, self._display, self._layout
        writes, dims = link.running[Opcode.PICTURE], link.running[Opcode.BRIGHTNESS]
        pixel = display.pixels.payload
        address = Cat(link.data_index[: (layout.block - 1).bit_length()], link.argument)
        m.d.comb += [
            Cat(pixel.channel, pixel.lane, pixel.row).eq(address),
            pixel.level.eq(link.data.payload),
            display.pixels.valid.eq(link.data.valid & writes),
            link.data.ready.eq(display.pixels.ready | dims),
        ]
        for bank, brightness in enumerate(display.brightness):
            with m.If(link.data.valid & dims & (link.data_index[:2] == bank)):
                m.d.sync += brightness.eq(link.data.payload)

        swap = display.swap
        m.d.sync += swap.valid.eq(link.start & link.running[Opcode.SHOW] | swap.valid & ~swap.ready)
        return link.data_end & (writes | dims | link.running[Opcode.SHOW] & ~swap.valid)

    def _add_diagnosis(self, m: Module) -> Value:
        link, display, pager = self._link, self._display, self._pager
        scans = link.running.get(Opcode.SCAN, 0)
        command = display.command
        wiring.connect(m, display.report, pager.report)
        wiring.connect(m, pager.reply, link.reply)
        m.d.comb += [
            command.payload.eq(Mux(scans, LedOp.SCAN, LedOp.COUNT)),
            pager.active.eq(scans | link.running[Opcode.COUNT]),
            pager.problems_only.eq(scans),
            pager.page.eq(link.argument),
        ]
        m.d.sync += command.valid.eq(link.start & pager.active | command.valid & ~command.ready)
        return pager.finished & ~display.busy

    def _add_flags(self, m: Module) -> Value:
        link, display = self._link, self._display
        with m.If(link.running[Opcode.FLAGS]):
            m.d.comb += [
                link.reply.valid.eq(1),
                link.reply.payload.eq(Cat(display.overheated, display.error_flag)),
            ]
        return link.running[Opcode.FLAGS] & link.reply.ready
