"""How long each bit plane is lit, in ticks.

Plane k should give 2**k least steps of light. Three things stand in the way. Pulses are whole ticks. None may
be under the chip's minimum. And an output turns on and off after different delays, so each pulse gives light
for its length plus a fixed *stretch*, which a code collects once for every bit that it has set.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

FULL_BRIGHTNESS = 255

_RATE_BITS = 8
_STEP_GROWTH = 1.005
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
        left = (n - math.ceil(threshold / self.ramp_rate(plane)) for plane, n in enumerate(self.lengths))
        return tuple(ticks if ticks >= self.shortest else 0 for ticks in left)


def _lights(pulses: Sequence[int], stretch: float) -> list[float]:
    return [max(0, pulse + stretch) if pulse else 0 for pulse in pulses]


def _least_rise(lights: Sequence[float]) -> float:
    """The least that light gains from one code to the next: where a plane takes over from all below it."""
    return min(light - sum(lights[:plane]) for plane, light in enumerate(lights))


def _worst_error(lights: Sequence[float]) -> float:
    """How far the worst code lies from the line between dark and full scale, in least steps."""
    step = sum(lights) / (2 ** len(lights) - 1)
    # The planes' errors sum to zero, so the worst code collects half of their magnitudes.
    return sum(abs(light / step - 2**plane) for plane, light in enumerate(lights)) / 2


def _with_ramp(lengths: tuple[int, ...], shortest: int, step: float) -> Weights:
    longest = step * 2 ** (len(lengths) - 1)
    fraction_bits = max(0, math.ceil(math.log2(longest / FULL_BRIGHTNESS)) + _RATE_BITS - 1)
    weights = Weights(lengths, shortest, int((FULL_BRIGHTNESS << fraction_bits) / longest), fraction_bits)
    while weights.rate > 1 and any(weights.pulses(0)):
        weights = replace(weights, rate=weights.rate - 1)
    return weights


def _dims_in_order(weights: Weights, stretches: Sequence[float]) -> bool:
    return not any(weights.pulses(0)) and all(
        _least_rise(_lights(pulses, stretch)) >= 0
        for pulses in map(weights.pulses, range(FULL_BRIGHTNESS))
        for stretch in stretches
    )


@cache
def choose_weights(planes: int, *, shortest: int, step: float, stretch: tuple[float, float]) -> Weights:
    """The weights with the shortest least step, from `step` up, that keep these promises.

    For any stretch in the range, each code is within one least step of its share of full scale. For those and
    for no stretch at all, light rises with every code, and at a lower brightness it never falls.
    """
    stretches = (*stretch, 0.0)
    low, high = min(stretches), max(stretches)
    # Half a tick of slack lets the trim also choose which way the lengths are rounded.
    trims = [low - 0.5 + (high - low + 1) * n / _TRIMS_TRIED for n in range(_TRIMS_TRIED + 1)]
    step = max(step, 1)
    while True:
        errors: dict[tuple[int, ...], float] = {}
        for trim in trims:
            lengths = tuple(max(shortest, round(step * 2**plane - trim)) for plane in range(planes))
            lights = [_lights(lengths, each) for each in stretches]
            if min(map(_least_rise, lights)) > 0 and max(map(_worst_error, lights[:2])) < 1:
                errors[lengths] = max(map(_worst_error, lights))
        # ST's delays are typical values, so prefer what also does best without them.
        for lengths in sorted(errors, key=errors.__getitem__):
            if _dims_in_order(weights := _with_ramp(lengths, shortest, step), stretches):
                return weights
        step *= _STEP_GROWTH
