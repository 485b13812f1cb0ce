"""The pins between a controller and its chain, and the order of the channels behind them."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib.wiring import In, Member, Out

from ...datasheets import LedDriver

Strapping = tuple[int, int]
FLOATING: Strapping = (1, 1)


def pin_members(chip: LedDriver, lanes: int) -> dict[str, Member]:
    """Signature members for the pins, named as on the chip. DG, DF0 and DF1 are straps and have none."""
    active_low = [bank.oe_pin for bank in chip.banks] + ["dm_n"] * ("dm_n" in chip.inputs)
    return {
        "clk": Out(1),
        "sdi": Out(lanes),
        "le": Out(1),
        **dict.fromkeys(active_low, Out(1, init=1)),
        **{name: In(lanes) if name == "sdo" else In(1, init=1) for name in chip.outputs},
    }


def forward_pins(m: Module, chip: LedDriver, outer: Any, inner: Any) -> None:
    """Makes the pins of the submodule `inner` those of `outer`."""
    for name, member in pin_members(chip, 1).items():
        source, sink = (inner, outer) if member.flow == Out else (outer, inner)
        m.d.comb += getattr(sink, name).eq(getattr(source, name))


def bank_order(chip: LedDriver, df: Strapping = FLOATING) -> tuple[int, ...]:
    """Indexes into `chip.banks`, from SDI to SDO, when DF0 and DF1 are strapped to `df`."""
    if df not in [(df0, df1) for df0 in (0, 1) for df1 in (0, 1)]:
        raise ValueError(f"df must be the levels of (DF0, DF1), such as (1, 0), not {df!r}")
    if chip.bank_orders is None:
        if df != FLOATING:
            raise ValueError(f"the {chip.name.upper()} has no DF pins to strap to {df!r}")
        return tuple(range(len(chip.banks)))
    names = [bank.name for bank in chip.banks]
    return tuple(names.index(name) for name in chip.bank_orders[df])


def register_order(chip: LedDriver, df: Strapping = FLOATING) -> tuple[int, ...]:
    """The channel behind each bit of one chip's shift register, from SDI to SDO."""
    return tuple(channel for bank in bank_order(chip, df) for channel in chip.banks[bank].channels)
