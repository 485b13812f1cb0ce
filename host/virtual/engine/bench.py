"""Gives any component the same few ports, so that one harness can run every design."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Protocol

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

MAX_LINKS = 8
WORD_BITS = 32
# Verilator gives narrower ports another C++ type.
_MIN_WORDS = 3


class Field(NamedTuple):
    offset: int
    width: int

    @property
    def mask(self) -> int:
        return (1 << self.width) - 1 << self.offset

    def of(self, vector: int) -> int:
        return (vector & self.mask) >> self.offset


class Engine(Protocol):
    """A running `Bench`. Pins travel as one number, laid out as `Bench.fields` says."""

    @property
    def ticks(self) -> int: ...

    def pins(self) -> int: ...

    def drive(self, mask: int, levels: int) -> None: ...

    def schedule(self, time: int, mask: int, levels: int) -> None:
        """Drives inputs at `time` picoseconds. Calls come in order of time."""

    def watch(self, mask: int) -> None: ...

    def take_changes(self) -> list[tuple[int, int]]:
        """The time and the pins at each change of a watched pin since the last call."""
        ...

    def send(self, link: int, data: bytes) -> None: ...

    def take_received(self, link: int) -> bytes: ...

    def run(self, ticks: int, links: int) -> bool:
        """Runs for `ticks`, or until a frame ends on a link whose bit is set in `links`; says if one did."""
        ...

    def close(self) -> None: ...


class Bench(wiring.Component):
    """`component`, with its serial lines in `rx` and `tx`, and all its other ports side by side in `pins`.

    The inputs come first in `pins`, and `drive` has the same layout.
    """

    rx: Signal
    tx: Signal
    drive: Signal
    pins: Signal

    def __init__(self, component: wiring.Component) -> None:
        self._component = component
        inputs: dict[str, Value] = {}
        outputs: dict[str, Value] = {}
        for path, member, value in component.signature.flatten(component):
            (inputs if member.flow == In else outputs)["_".join(map(str, path))] = Value.cast(value)
        self.links = [name.removesuffix("_rx") for name in inputs if name.endswith("uart_rx")]
        if not 1 <= len(self.links) <= MAX_LINKS or any(f"{link}_tx" not in outputs for link in self.links):
            raise ValueError(f"the design must have 1 to {MAX_LINKS} pairs of ports like uart_rx and uart_tx")
        self._rx = [inputs.pop(f"{link}_rx") for link in self.links]
        self._tx = [outputs.pop(f"{link}_tx") for link in self.links]
        self._inputs = inputs
        self._ports = inputs | outputs
        self.fields: dict[str, Field] = {}
        width = 0
        for name, value in self._ports.items():
            self.fields[name] = Field(width, len(value))
            width += len(value)
        self.words = max(_MIN_WORDS, -(-width // WORD_BITS))
        bits = self.words * WORD_BITS
        super().__init__(
            {
                "rx": In(MAX_LINKS, init=(1 << MAX_LINKS) - 1),
                "tx": Out(MAX_LINKS),
                "drive": In(bits),
                "pins": Out(bits),
            }
        )

    def field(self, name: str) -> Field:
        if name not in self.fields:
            raise ValueError(f"the design has no port {name!r}; it has {', '.join(self.fields)}")
        return self.fields[name]

    def mask(self, names: Iterable[str]) -> int:
        return sum(self.field(name).mask for name in set(names))

    def pack(self, levels: Mapping[str, int]) -> tuple[int, int]:
        """The mask and the levels with which an engine drives these inputs."""
        packed = 0
        for name, level in levels.items():
            field = self.field(name)
            if name not in self._inputs:
                raise ValueError(f"{name} is an output, and cannot be driven")
            if not 0 <= level < 1 << field.width:
                raise ValueError(f"{name} has {field.width} bits, which cannot hold {level}")
            packed |= (level ^ self._rest_level(name)) << field.offset
        return self.mask(levels), packed

    def _rest_level(self, name: str) -> int:
        port = self._inputs[name]
        return port.init % (1 << len(port)) if isinstance(port, Signal) else 0

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = self._component
        for name, port in self._inputs.items():
            # `drive` starts at zero, and each input must start at its own initial value.
            field = self.fields[name]
            m.d.comb += port.eq(
                self.drive[field.offset : field.offset + field.width] ^ self._rest_level(name)
            )
        m.d.comb += [
            Cat(self._rx).eq(self.rx),
            self.tx.eq(Cat(self._tx)),
            self.pins.eq(Cat(self._ports.values())),
        ]
        return m
