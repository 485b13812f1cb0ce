"""Talks to a core's UART pins from an Amaranth testbench."""

from amaranth.sim import Simulator

from stchips.hdl.link.protocol import AnswerReader, Opcode, Request

BIT = 4  # ticks


class Wire:
    """The host's end of the line. `heard` collects every byte that the board sends."""

    def __init__(self, rx, tx, bit=BIT):
        self.rx, self.tx, self.bit = rx, tx, bit
        self.heard = bytearray()
        self.answers = []
        self.sequence = 0
        self.ctx = None

    async def listen(self, ctx):
        reader = AnswerReader()
        while True:
            await ctx.negedge(self.tx)
            await ctx.tick().repeat(self.bit // 2)
            byte = 0
            for index in range(8):
                await ctx.tick().repeat(self.bit)
                byte |= ctx.get(self.tx) << index
            await ctx.tick().repeat(self.bit)
            assert ctx.get(self.tx) == 1
            self.heard.append(byte)
            self.answers += reader.feed(bytes([byte]))

    async def send(self, data):
        for byte in data:
            for level in (0, *(byte >> index & 1 for index in range(8)), 1):
                self.ctx.set(self.rx, level)
                await self.ctx.tick().repeat(self.bit)

    async def exchange(self, frame, deadline=20_000):
        """Sends a frame and returns its answer."""
        self.answers.clear()
        self.heard.clear()
        await self.send(frame)
        for _ in range(deadline // self.bit):
            if self.answers:
                (answer,) = self.answers
                self.sequence = answer.next_sequence
                return answer
            await self.ctx.tick().repeat(self.bit)
        raise AssertionError(f"no answer within {deadline} ticks; heard {self.heard.hex(' ')}")

    async def ask(self, opcode: Opcode, argument=0, data=b"", deadline=20_000):
        """Sends the next request in the sequence, and returns its status and payload."""
        request = Request(opcode, self.sequence, argument, data)
        answer = await self.exchange(request.encode(), deadline)
        assert (answer.opcode, answer.sequence) == (opcode, request.sequence)
        return answer.status, answer.payload

    async def is_ignored(self, frame):
        self.heard.clear()
        await self.send(frame)
        await self.ctx.tick().repeat(400)
        return not self.heard


def converse(top, wire, script, *, sys_clock=12e6, background=()):
    """Simulates `top` while `script(wire, ctx)` talks to it."""

    async def testbench(ctx):
        wire.ctx = ctx
        await ctx.tick().repeat(4)
        await script(wire, ctx)

    simulator = Simulator(top)
    simulator.add_clock(1 / sys_clock)
    for helper in (wire.listen, *background):
        simulator.add_testbench(helper, background=True)
    simulator.add_testbench(testbench)
    simulator.run()
