"""The bring-up core that sets an STVM100 from the serial link."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...datasheets import STVM100
from ..controllers.vcom import VcomController, VcomOp, VcomResult
from ..link.link import Command, Link
from ..link.protocol import Opcode, Status
from .design import Design

_OPERATIONS = {Opcode.VCOM_GET: VcomOp.READ, Opcode.VCOM_SET: VcomOp.SET, Opcode.VCOM_STORE: VcomOp.STORE}
_BUS_PINS = ("scl_i", "scl_oe", "sda_i", "sda_oe", "wp_n")


class VcomControllerCore(wiring.Component):
    """`scl_oe` and `sda_oe` pull their line low when they are 1."""

    uart_rx: Signal
    uart_tx: Signal
    scl_i: Signal
    scl_oe: Signal
    sda_i: Signal
    sda_oe: Signal
    wp_n: Signal

    def __init__(self, design: Design) -> None:
        self._vcom = VcomController(
            sys_clock=design.sys_clock,
            rate=design.clock or STVM100.timing.scl_rate,
            write_time=design.write_time,
        )
        self.description = design.describe(clock=self._vcom.rate)
        takes_code = Command(arguments=len(STVM100.codes))
        self._link = Link(
            description=self.description,
            ticks_per_bit=design.ticks_per_bit,
            commands={Opcode.VCOM_GET: Command(), Opcode.VCOM_SET: takes_code, Opcode.VCOM_STORE: takes_code},
        )
        pins = {name: self._vcom.signature.members[name] for name in _BUS_PINS}
        super().__init__({"uart_rx": In(1, init=1), "uart_tx": Out(1, init=1), **pins})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.link = link = self._link
        m.submodules.vcom = vcom = self._vcom
        command, response = vcom.command, vcom.response
        m.d.comb += [
            link.rx.eq(self.uart_rx),
            self.uart_tx.eq(link.tx),
            vcom.scl_i.eq(self.scl_i),
            vcom.sda_i.eq(self.sda_i),
            self.scl_oe.eq(vcom.scl_oe),
            self.sda_oe.eq(vcom.sda_oe),
            self.wp_n.eq(vcom.wp_n),
            # The controller is idle whenever the link starts a command, so one tick is enough.
            command.valid.eq(link.start),
            command.payload.code.eq(link.argument),
            link.reply.payload.eq(response.payload.code),
            link.reply.valid.eq(response.valid),
            response.ready.eq(link.reply.ready),
            link.done.eq(response.valid & link.reply.ready),
        ]
        for opcode, operation in _OPERATIONS.items():
            with m.If(link.running[opcode]):
                m.d.comb += command.payload.op.eq(operation)
        for result in VcomResult:
            with m.If(response.payload.result == result):
                m.d.comb += link.status.eq(Status[result.name])
        return m
