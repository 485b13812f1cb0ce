"""One block RAM of bytes, with no logic around it."""

from amaranth.hdl import Module, Signal
from amaranth.lib.memory import Memory


class ByteRam:
    """512 bytes. `read` is the byte at the last tick's `read_address`; a tick with `write` keeps it."""

    def __init__(self, m: Module, *, name: str, contents: bytes = b"") -> None:
        m.submodules[name] = memory = Memory(shape=8, depth=512, init=contents)
        # A clocked read port promises the old byte during a write. An iCE40 cannot, so Yosys would spend
        # 35 cells on it. Given a plain register, it sees that reads and writes never meet.
        writer, reader = memory.write_port(), memory.read_port(domain="comb")
        self.write, self.write_address, self.written = writer.en, writer.addr, writer.data
        self.read_address = reader.addr
        self.read = Signal(8, reset_less=True, name=f"{name}_read")
        with m.If(~self.write):
            m.d.sync += self.read.eq(reader.data)
