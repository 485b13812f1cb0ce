"""Clock domains for logic that a chip's pins clock or clear."""

from amaranth.hdl import ClockDomain, Module, ResetSignal, Signal, Value


def add_async_domain(
    m: Module, name: str, clock: Value, *, edge: str = "pos", clear: Value | int = 0
) -> None:
    """Adds a local domain that `clear`, or the reset of `sync`, resets at once, with its clock at rest.

    Put nothing `reset_less` in it: Amaranth's simulator would clock that on reset, and hardware would not.
    """
    domain = ClockDomain(name, clk_edge=edge, async_reset=True, local=True)
    m.domains += domain
    m.d.comb += domain.rst.eq(ResetSignal(allow_reset_less=True) | clear)
    if isinstance(clock, Signal):
        # A copy would be a delta cycle late in simulation, and sample data that changed with the edge.
        domain.clk = clock
    else:
        m.d.comb += domain.clk.eq(clock)
