"""How long each bit plane is lit, in ticks.

Plane k should give 2**k least steps of light. Three things stand in the way. Pulses are whole ticks. None may
be under the chip's minimum. And an output turns on and off after different delays, so each pulse gives light
for its length plus a fixed *stretch*, which a code collects once for every bit that it has set.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, count, islice

FULL_BRIGHTNESS = 255

_RATE_BITS = 10
_STEP_GROWTH = 1.005
_AFFORDABLE_STEPS = 7
_TRIMS_TRIED = 16


@dataclass(frozen=True)
class Weights:
    """The pulse of each plane, least first, and the ramp that dims them.

    During a plane's slot a ramp climbs from 0 to 255. A bank lights once the ramp has reached 255 less its
    brightness, unless less than the shortest pulse is left. That scales every plane with no multiplier.
    """

    lengths: tuple[int, ...]
    shortest: int
    """The chip's minimum OE pulse."""
    rate: int
    """What the ramp gains in a tick of the longest plane. Each shorter plane doubles it."""
    fraction_bits: int
    """How many of the ramp's bits lie below the point."""

    def ramp_rate(self, plane: int) -> int:
        return self.rate << (len(self.lengths) - 1 - plane)

    def pulses(self, brightness: int) -> tuple[int, ...]:
        """Ticks with OE low for each plane; 0 for one that is dropped."""
        threshold = (FULL_BRIGHTNESS - brightness) << self.fraction_bits
        waits = (-(-threshold // self.ramp_rate(plane)) for plane in range(len(self.lengths)))
        left = (length - wait for length, wait in zip(self.lengths, waits, strict=True))
        return tuple(ticks if ticks >= self.shortest else 0 for ticks in left)


def _lights(pulses: Sequence[int], stretch: float) -> dict[int, float]:
    """The light of each plane that is lit, by its place value."""
    return {2**plane: max(0, pulse + stretch) for plane, pulse in enumerate(pulses) if pulse}


def _least_rise(pulses: Sequence[int], stretch: float) -> float:
    """The least that light gains from one code to the next: where a plane takes over from all below it."""
    lit = _lights(pulses, stretch)
    lights = [lit.get(2**plane, 0) for plane in range(len(pulses))]
    return min(light - sum(lights[:plane]) for plane, light in enumerate(lights))


def _step(pulses: Sequence[int], stretch: float) -> float:
    """The slope of the line from dark to full scale."""
    lights = _lights(pulses, stretch)
    return sum(lights.values()) / max(sum(lights), 1)


def _worst_error(pulses: Sequence[int], stretch: float) -> float:
    """How far the worst code lies from that line. Planes that are dropped do not count."""
    step = _step(pulses, stretch)
    # The planes' errors sum to zero, so the worst code collects half of their magnitudes.
    return sum(abs(light - step * value) for value, light in _lights(pulses, stretch).items()) / 2


def _with_ramp(lengths: tuple[int, ...], shortest: int, step: float) -> Weights:
    longest = step * 2 ** (len(lengths) - 1)
    fraction_bits = max(0, math.ceil(math.log2(longest / FULL_BRIGHTNESS)) + _RATE_BITS - 1)
    weights = Weights(lengths, shortest, int((FULL_BRIGHTNESS << fraction_bits) / longest), fraction_bits)
    while weights.rate > 1 and any(weights.pulses(0)):
        weights = replace(weights, rate=weights.rate - 1)
    return weights


def _search(
    planes: int, shortest: int, step: float, accurate: Sequence[float], ordered: Sequence[float]
) -> Weights | None:
    """Weights near `step` that are accurate for some stretches, and in order for others."""

    def fits(pulses: Sequence[int], full: Sequence[int], rounding: float = 0) -> bool:
        return all(_least_rise(pulses, each) >= 0 for each in ordered) and all(
            _worst_error(pulses, each) < max(_step(full, each), rounding) for each in accurate
        )

    # Half a tick of slack lets the trim also choose which way the lengths are rounded.
    low, high = min(*accurate, 0) - 0.5, max(*accurate, 0) + 0.5
    trims = (low + (high - low) * n / _TRIMS_TRIED for n in range(_TRIMS_TRIED + 1))
    tried = {tuple(max(shortest, round(step * 2**plane - trim)) for plane in range(planes)) for trim in trims}
    fitting = [
        lengths
        for lengths in sorted(tried)
        if fits(lengths, lengths) and all(_least_rise(lengths, each) > 0 for each in ordered)
    ]
    # Most of ST's delays are typical values, so prefer what also does best without them.
    for lengths in sorted(fitting, key=lambda each: max(_worst_error(each, s) for s in (*accurate, 0))):
        weights = _with_ramp(lengths, shortest, step)
        dimmed = map(weights.pulses, range(1, FULL_BRIGHTNESS))
        if not any(weights.pulses(0)) and all(fits(pulses, lengths, planes / 2) for pulses in dimmed):
            return weights
    return None


@cache
def choose_weights(planes: int, *, shortest: int, step: float, stretch: tuple[float, float]) -> Weights:
    """The weights with the shortest least step, from `step` up, that keep these promises.

    For any stretch in the range, light rises with every code, and each code is within one least step of its
    share of full scale. At a lower brightness light never falls, and the planes still lit are as accurate,
    or right to half a tick each if a slow clock makes that more. Light also rises with no stretch at all, if
    that can be had for a slightly longer step.
    """
    steps = (max(step, 1) * _STEP_GROWTH**n for n in count())
    affordable = list(islice(steps, _AFFORDABLE_STEPS))
    attempts = chain(
        ((each, (*stretch, 0)) for each in affordable),
        ((each, stretch) for each in chain(affordable, steps)),
    )
    return next(
        filter(None, (_search(planes, shortest, each, stretch, ordered) for each, ordered in attempts))
    )
