"""The analogue face of a chain: what its LEDs draw and show."""

from .loads import Load, Loads
from .outputs import Sinks


class Light:
    """The part of `LedChain` that only reads its sinks and loads. Each list has an item for each channel."""

    time: int
    _sinks: Sinks
    _loads: Loads

    @property
    def out(self) -> int:
        """A bit for each channel; 1 is a sink that is on."""
        return self._sinks.out(self.time)

    @property
    def on_time(self) -> list[int]:
        """Picoseconds that each sink has been on, since the start or `reset_light`."""
        return self._sinks.on_time(self.time)

    @property
    def duty(self) -> list[float]:
        """`on_time` as a fraction of the time."""
        return [time / max(1, self.time - self._sinks.counted_from) for time in self.on_time]

    @property
    def light(self) -> list[float]:
        """Each LED's mean brightness with its present load. 1 is the set current, all the time."""
        fault = self._loads.fault
        return [
            0.0 if fault >> channel & 1 else 1.0 if point.load is Load.SHORT_TO_GROUND else duty * point.light
            for channel, (point, duty) in enumerate(zip(self._loads.points, self.duty, strict=True))
        ]

    @property
    def currents(self) -> list[float]:
        """The amperes that each channel sinks now."""
        on = self.out & ~self._loads.fault
        return [point.current * (on >> channel & 1) for channel, point in enumerate(self._loads.points)]

    def reset_light(self) -> None:
        """Starts `on_time`, `duty` and `light` afresh."""
        self._sinks.restart_count(self.time)

    def set_load(self, channel: int, load: Load | str, *, vf: float | None = None) -> None:
        """Changes what is connected to a channel. `vf` gives this one LED its own forward voltage."""
        self._loads.set(channel, load, vf)
