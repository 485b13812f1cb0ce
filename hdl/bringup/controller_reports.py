"""Turns the reports of a scan or a count into one page of an answer."""

import functools
import operator
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Member, Out

from ..controllers.reports import LedResult
from ..link.payloads import REPORT, REPORTS_PER_PAGE

_SLOT_BITS = (REPORTS_PER_PAGE - 1).bit_length()


class ReportPager(wiring.Component):
    """Takes every report, and puts those of one page on `reply`.

    So a scan needs no memory for its results, and never waits for the host. With `problems_only`, OK verdicts
    are not listed. `finished` rises after the last report, and falls with `active`.
    """

    active: Signal
    problems_only: Signal
    page: Signal
    report: stream.Interface
    reply: stream.Interface
    finished: Signal

    def __init__(self, report: Member, *, pages: int) -> None:
        super().__init__(
            {
                "active": In(1),
                "problems_only": In(1),
                "page": In(range(pages)),
                "report": report.flip(),
                "reply": Out(stream.Signature(8)),
                "finished": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        report = self.report.payload
        listed = Signal(_SLOT_BITS + len(self.page), reset_less=True)
        counts, on_page = Signal(reset_less=True), Signal(reset_less=True)
        held, fresh, taken = Signal(), Signal(), Signal()
        # One flip-flop for each byte of the record. The link takes a byte in a dozen ticks, so they may lag.
        place = Signal(REPORT.size)
        wanted = counts & on_page
        m.d.sync += [
            counts.eq(~self.problems_only | (report.kind != LedResult.OK)),
            on_page.eq(listed[_SLOT_BITS:] == self.page),
            held.eq(self.report.valid & ~self.report.ready),
            fresh.eq(self.report.valid & ~held),
            taken.eq(self.reply.valid & self.reply.ready),
            self.report.ready.eq(fresh & ~wanted | taken & place[-1]),
            self.finished.eq(self.active & (self.finished | self.report.ready & report.last)),
        ]
        with m.If(fresh | taken):
            m.d.sync += place.eq(Cat(fresh & wanted, place))
        with m.If(~self.active):
            m.d.sync += listed.eq(0)
        with m.Elif(self.report.ready & counts):
            m.d.sync += listed.eq(listed + 1)

        record = (report.kind, report.row, report.lane, report.channel, report.chip[:8], report.chip[8:])
        chosen = (Mux(here, byte, 0) for here, byte in zip(place, record, strict=True))
        m.d.sync += self.reply.valid.eq(place.any())
        m.d.comb += self.reply.payload.eq(functools.reduce(operator.or_, chosen))
        return m
