"""The datasheet's limits on the LED drivers' input timing."""

from ...datasheets.led import CLK_LOW, LedDriver
from ..judge import LONG_AGO, Judge, MaximumRate, Minimum


class TimingRules:
    """Told of each edge. At one instant: LE falling, then CLK, then the rest."""

    def __init__(self, judge: Judge, chip: LedDriver, length: int, vdd: float) -> None:
        limits = chip.timing
        cascade = 1 / (chip.column(vdd).clk_to_sdo.worst + limits.sdi_setup) if length > 1 else None
        self._clk_rate = MaximumRate(judge, "clk-rate", limits.clk_rate, "CLK runs at {}; the maximum is {}")
        self._cascade_rate = MaximumRate(
            judge, "cascade-rate", cascade, f"CLK runs at {{}}; at {vdd:g} V, SDO allows a chain {{}} at most"
        )
        self._clk_width = Minimum(judge, "clk-width", limits.clk_high, "CLK is high for {}")
        self._clk_low = Minimum(judge, "clk-low", CLK_LOW, "CLK is low for {}")
        self._sdi_setup = Minimum(judge, "sdi-setup", limits.sdi_setup, "SDI changes {} before CLK rises")
        self._sdi_hold = Minimum(judge, "sdi-hold", limits.sdi_hold, "SDI changes {} after CLK rises")
        self._sdi_on_edge = Minimum(
            judge,
            "sdi-hold",
            limits.sdi_hold,
            "SDI changes on the sampling edge (wrong SPI mode?): it is held for {}",
        )
        self._le_width = Minimum(judge, "le-width", limits.le_high, "LE is high for {}")
        self._le_setup = Minimum(judge, "le-setup", limits.le_setup, "LE rises {} after CLK rises")
        self._le_hold = Minimum(judge, "le-hold", limits.le_hold, "CLK rises {} after LE falls")
        self._oe_width = Minimum(judge, "oe-width", limits.oe_low, "OE is low for {}")
        self._judge = judge
        self._edges = 0
        self._clk_rose = self._clk_fell = self._sdi_changed = self._le_rose = self._le_fell = LONG_AGO
        self._oe_fell = {bank.oe_pin: LONG_AGO for bank in chip.banks}
        self._last_short_oe = (LONG_AGO, 0)

    def clk_rose(self, time: int) -> None:
        period = time - self._clk_rose
        self._clk_rose = time
        self._edges += 1
        if period < self._clk_rate.least:
            self._clk_rate.broken(time, period, self._edges)
        if period < self._cascade_rate.least:
            self._cascade_rate.broken(time, period, self._edges)
        if time - self._clk_fell < self._clk_low.least:
            self._clk_low.broken(time, time - self._clk_fell)
        if time - self._sdi_changed < self._sdi_setup.least:
            self._sdi_setup.broken(time, time - self._sdi_changed)
        if time - self._le_fell < self._le_hold.least:
            self._le_hold.broken(time, time - self._le_fell, proven=self._in_order(self._le_fell, time))

    def clk_fell(self, time: int) -> None:
        self._clk_fell = time
        if time - self._clk_rose < self._clk_width.least:
            self._clk_width.broken(time, time - self._clk_rose)

    def sdi_changed(self, time: int) -> None:
        self._sdi_changed = time
        held = time - self._clk_rose
        if held < self._sdi_hold.least:
            if held:
                self._sdi_hold.broken(time, held)
            else:
                # Within one sample SDI may as well have come first, and then only setup is at stake.
                self._sdi_on_edge.broken(time, 0, proven=self._sdi_setup.proves(0))

    def le_rose(self, time: int) -> None:
        self._le_rose = time
        if time - self._clk_rose < self._le_setup.least:
            self._le_setup.broken(time, time - self._clk_rose, proven=self._in_order(self._clk_rose, time))

    def le_fell(self, time: int) -> None:
        self._le_fell = time
        if time - self._le_rose < self._le_width.least:
            self._le_width.broken(time, time - self._le_rose)

    def oe_fell(self, time: int, pin: str) -> None:
        self._oe_fell[pin] = time

    def oe_rose(self, time: int, pin: str) -> None:
        width = time - self._oe_fell[pin]
        # OE pins that are tied together make one mistake, not three.
        if width < self._oe_width.least and self._last_short_oe != (time, width):
            self._last_short_oe = (time, width)
            self._oe_width.broken(time, width)

    def _in_order(self, earlier: int, later: int) -> bool:
        """Two edges in one sample may have come the other way round."""
        return earlier < later or not self._judge.resolution
