"""Owns a chain's pins, and lends them to whatever draws the picture."""

from typing import Any, Literal

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Member, Out

from ...datasheets import LedDriver
from .pin_stage import PinStage
from .pins import FLOATING, Strapping, pin_members, register_order
from .reports import LedOp, LedReport
from .sequencer import Sequencer
from .timing import MAX_CHAIN, MAX_LANES, LedTiming, check_count

__all__ = ["LedSupervisor"]

Detect = Literal["key", "dm"]


def flag_members(chip: LedDriver) -> dict[str, Member]:
    """Signature members for what the TF and EF pins say, on a part that has them."""
    flags = {"tf_n": "overheated", "ef_n": "error_flag"}
    return {flag: Out(1) for pin, flag in flags.items() if pin in chip.outputs}


class LedSupervisor(wiring.Component):
    """Start-up, fault scan and chain count, with a safe reset.

    While `busy` is low, `drive` reaches the pins one tick later. When `busy` falls, the chips are in normal
    mode with zeros latched. The pins are named as on the chip, with one SDI and one SDO for each lane.
    """

    drive: Any
    """`clk`, `sdi`, `le`, and `oe_n` with a bit for each bank. Keep them idle while `busy` is high."""
    busy: Signal
    command: stream.Interface
    """Offer a `LedOp` only between frames, with CLK and LE low from the next tick and OE high."""
    report: stream.Interface
    """`LedReport`s. The pins wait, dark, for as long as one is not taken."""
    overheated: Signal
    """TF is low."""
    error_flag: Signal
    """EF was low in the last scan."""
    clk: Signal
    sdi: Signal
    le: Signal
    sdo: Signal

    def __init__(
        self,
        timing: LedTiming,
        *,
        lanes: int = 1,
        df: Strapping = FLOATING,
        detect: Detect = "key",
        max_chain: int = MAX_CHAIN,
    ) -> None:
        chip = timing.chip
        if detect not in ("key", "dm"):
            raise ValueError(f"detect must be 'key' or 'dm', not {detect!r}")
        if detect == "dm" and "dm_n" not in chip.inputs:
            raise ValueError(f"the {chip.name.upper()} has no DM pin, so detect cannot be 'dm'")
        self.timing = timing
        self._lanes = check_count("the number of lanes", lanes, MAX_LANES)
        check_count("max_chain", max_chain, MAX_CHAIN, least=timing.chain)
        self._sequencer = Sequencer(
            timing, lanes=lanes, order=register_order(chip, df), by_pin=detect == "dm", max_chain=max_chain
        )
        drive = {"clk": Out(1), "sdi": Out(lanes), "le": Out(1), "oe_n": Out(len(chip.banks), init=-1)}
        super().__init__(
            {
                "drive": In(wiring.Signature(drive)),
                "busy": Out(1, init=1),
                "command": In(stream.Signature(LedOp)),
                "report": Out(stream.Signature(LedReport)),
                **flag_members(chip),
                **pin_members(chip, lanes),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        chip, drive = self.timing.chip, self.drive
        m.submodules.sequencer = sequencer = self._sequencer
        wiring.connect(m, wiring.flipped(self.command), sequencer.command)
        wiring.connect(m, wiring.flipped(self.report), sequencer.report)
        m.d.comb += self.busy.eq(sequencer.busy)

        # SDO is long steady when it is looked at, so the lanes can share one synchroniser.
        m.submodules.sdo = FFSynchronizer(self.sdo.bit_select(sequencer.lane, 1), sequencer.sdo)

        pins = [self.clk, self.le, *(getattr(self, bank.oe_pin) for bank in chip.banks)]
        own = Cat(sequencer.clk, sequencer.le, (~sequencer.oe).replicate(len(chip.banks)))
        levels = Mux(self.busy, own, Cat(drive.clk, drive.le, drive.oe_n))
        if "dm_n" in chip.inputs:
            pins.append(self.dm_n)
            levels = Cat(levels, ~sequencer.dm)
        idle = sum(pin.init << index for index, pin in enumerate(pins))
        m.submodules.stage = stage = PinStage(self.timing, lanes=self._lanes, pulses=len(pins), idle=idle)
        m.d.comb += [
            sequencer.enable.eq(stage.running),
            stage.pulses_in.eq(levels),
            stage.sdi_in.eq(Mux(self.busy, sequencer.sdi.replicate(self._lanes), drive.sdi)),
            Cat(pins).eq(stage.pulses),
            self.sdi.eq(stage.sdi),
        ]

        if "tf_n" in chip.outputs:
            m.submodules.tf = FFSynchronizer(~self.tf_n, self.overheated)
        if "ef_n" in chip.outputs:
            flagged = Signal()
            m.submodules.ef = FFSynchronizer(~self.ef_n, flagged)
            with m.If(self.command.valid & self.command.ready & (self.command.payload == LedOp.SCAN)):
                m.d.sync += self.error_flag.eq(0)
            with m.Elif(sequencer.judged & flagged):
                m.d.sync += self.error_flag.eq(1)
        return m
