"""The STVM100's resistor network, from resistors to voltages and back."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import eseries

from ...datasheets import STVM100
from ...datasheets.figure import Figure, Range
from .review import DesignFinding, Review, SkippedCheck, check_positive, exceeds

SERIES = {"E24": eseries.E24, "E48": eseries.E48, "E96": eseries.E96, "E192": eseries.E192}

_TOP_CODE = STVM100.codes[-1]
_DIVIDER_OHMS = (100, 10e6)
# Of designs with much the same range, the one nearest ST's own test current is taken.
_PREFERRED_CURRENT = 20e-6


@dataclass(frozen=True)
class VcomDesign:
    """All in SI units. `vcom` and `iout` are at `code`; code 0 gives `vcom_max`."""

    avdd: float
    r1: float
    r2: float
    rset: float
    code: int
    vcom: float
    iout: float
    vcom_min: float
    vcom_max: float
    step: float
    full_scale_current: float
    resistor_tolerance: float
    worst_error: float
    """The most that V_COM can be off at any code, from the resistors and the DAC's end errors."""
    findings: tuple[DesignFinding, ...]
    not_checked: tuple[SkippedCheck, ...]


@dataclass(frozen=True)
class _Network:
    avdd: float
    r1: float
    r2: float
    rset: float

    def vcom(self, code: int) -> float:
        return STVM100.vcom(code, avdd=self.avdd, r1=self.r1, r2=self.r2, rset=self.rset)

    @property
    def step(self) -> float:
        return (self.vcom(0) - self.vcom(_TOP_CODE)) / _TOP_CODE

    def nearest_code(self, vcom: float) -> int:
        low, high = self.vcom(_TOP_CODE), self.vcom(0)
        if not low - self.step / 2 <= vcom <= high + self.step / 2:
            raise ValueError(f"{vcom:g} V cannot be reached: these resistors give {low:.4g} to {high:.4g} V")
        return min(STVM100.codes, key=lambda code: abs(self.vcom(code) - vcom))

    def worst_error(self, tolerance: float) -> float:
        errors = []
        for r1, r2, rset in product((1 - tolerance, 1 + tolerance), repeat=3):
            corner = _Network(self.avdd, self.r1 * r1, self.r2 * r2, self.rset * rset)
            for code, steps in ((0, STVM100.zero_scale_error), (_TOP_CODE, STVM100.full_scale_error)):
                errors.append(abs(corner.vcom(code) - self.vcom(code)) + steps * corner.step)
        return max(errors)


def analyse_vcom(
    *,
    avdd: float,
    r1: float,
    r2: float,
    rset: float,
    code: int | None = None,
    target: float | None = None,
    vdd: float | None = None,
    series: str = "E96",
) -> VcomDesign:
    """What a network gives at `code`, or at the code nearest `target` volts, or else at the factory code.

    `r1` runs from AVDD to OUT and `r2` from OUT to ground. `series` sets the resistors' tolerance.
    """
    check_positive("V", avdd=avdd, vdd=vdd, target=target)
    check_positive("Ω", r1=r1, r2=r2, rset=rset)
    tolerance = eseries.tolerance(_series(series))
    network = _Network(avdd, r1, r2, rset)
    if target is None:
        code = STVM100.factory_code if code is None else code
    elif code is None:
        code = network.nearest_code(target)
    else:
        raise ValueError("give either a code or a target voltage, not both")
    full_scale = STVM100.iout(_TOP_CODE, avdd=avdd, rset=rset)

    review = Review()
    _review_supplies(review, avdd, vdd)
    what = "At code 127 the SET current"
    review.at_most(
        "set-current", what, full_scale, STVM100.set_current, "A", "Raise R_SET, and R1 and R2 with it."
    )
    review.within("rset-range", f"R_SET, with AVDD at {avdd:g} V,", rset, _rset_range(avdd), "Ω")
    review.at_most("out-voltage", "At code 0 OUT", network.vcom(0), STVM100.out_max, "V", "Lower R2.")
    cure = "Raise R_SET or R2."
    review.at_least("out-voltage", "At code 127 OUT", network.vcom(_TOP_CODE), _lowest_out(avdd), "V", cure)

    return VcomDesign(
        avdd=avdd,
        r1=r1,
        r2=r2,
        rset=rset,
        code=code,
        vcom=network.vcom(code),
        iout=STVM100.iout(code, avdd=avdd, rset=rset),
        vcom_min=network.vcom(_TOP_CODE),
        vcom_max=network.vcom(0),
        step=network.step,
        full_scale_current=full_scale,
        resistor_tolerance=tolerance,
        worst_error=network.worst_error(tolerance),
        findings=tuple(review.findings),
        not_checked=tuple(review.skipped),
    )


def design_vcom(
    *,
    avdd: float,
    vcom_min: float,
    vcom_max: float,
    code: int | None = None,
    target: float | None = None,
    vdd: float | None = None,
    series: str = "E96",
) -> VcomDesign:
    """Standard resistors whose nominal range covers `vcom_min` to `vcom_max` with little to spare."""
    check_positive("V", avdd=avdd, vcom_min=vcom_min, vcom_max=vcom_max)
    wanted = f"{vcom_min:g} to {vcom_max:g} V"
    if vcom_min >= vcom_max:
        raise ValueError(f"the range {wanted} is empty: its minimum must be under its maximum")
    if exceeds(lowest := _lowest_out(avdd), vcom_min):
        raise ValueError(
            f"{wanted} cannot be reached: OUT must stay at {lowest:g} V or more ({lowest.source})"
        )
    if exceeds(vcom_max, highest := STVM100.out_max):
        raise ValueError(
            f"{wanted} cannot be reached: OUT must stay at {highest:g} V or less ({highest.source})"
        )
    # Even code 0 sinks one step, so the top of the range is that far under AVDD at best.
    if vcom_max + (vcom_max - vcom_min) / _TOP_CODE >= avdd:
        raise ValueError(f"{wanted} cannot be reached: V_COM stays one step or more under AVDD, {avdd:g} V")

    def cost(network: _Network) -> float:
        current = STVM100.iout(_TOP_CODE, avdd=avdd, rset=network.rset)
        return network.step * (1 + 0.02 * abs(math.log(current / _PREFERRED_CURRENT)))

    best = min(_covering_networks(avdd, vcom_min, vcom_max, _series(series)), key=cost, default=None)
    if best is None:
        raise ValueError(
            f"{wanted} cannot be reached with {series} resistors while OUT stays from {lowest:g} to "
            f"{min(highest, avdd):g} V; narrow the range or use a finer series"
        )
    return analyse_vcom(
        avdd=avdd, r1=best.r1, r2=best.r2, rset=best.rset, code=code, target=target, vdd=vdd, series=series
    )


def _covering_networks(avdd: float, low: float, high: float, series: eseries.ESeries) -> Iterator[_Network]:
    """For each standard R_SET, the legal network with the smallest R1, and so the finest step."""
    values = list(eseries.erange(series, *_DIVIDER_OHMS))
    allowed = _rset_range(avdd)
    for rset in eseries.erange(series, allowed.low, allowed.high):
        least_current = STVM100.iout(0, avdd=avdd, rset=rset)
        for r1 in values:
            # Equation 3, solved for R2.
            if (spare := avdd - least_current * r1 - high) <= 0:
                break
            if (index := bisect_left(values, r1 * high / spare)) == len(values):
                break
            network = _Network(avdd, r1, values[index], rset)
            if (
                _lowest_out(avdd) <= network.vcom(_TOP_CODE) <= low
                and high <= network.vcom(0) <= STVM100.out_max
            ):
                yield network
                break


def _series(name: str) -> eseries.ESeries:
    if name.upper() not in SERIES:
        raise ValueError(f"unknown resistor series {name!r}; choose from {', '.join(SERIES)}")
    return SERIES[name.upper()]


def _rset_range(avdd: float) -> Range:
    per_volt = STVM100.rset_per_volt
    return Range(per_volt.low * avdd, per_volt.high * avdd, per_volt.source)


def _lowest_out(avdd: float) -> Figure:
    headroom = STVM100.out_headroom
    return Figure(
        STVM100.set_voltage(_TOP_CODE, avdd=avdd) + headroom, f"SET plus {headroom:g} V, {headroom.source}"
    )


def _review_supplies(review: Review, avdd: float, vdd: float | None) -> None:
    what, allowed = "AVDD", STVM100.avdd
    if vdd is None:
        review.skip("--vdd", "vdd-range")
        if avdd in allowed and avdd not in STVM100.avdd_at_low_vdd:
            review.skip(f"--vdd, which must be {STVM100.low_vdd:g} V or more for this AVDD", "avdd-range")
    else:
        review.within("vdd-range", "VDD", vdd, STVM100.vdd, "V")
        if vdd < STVM100.low_vdd:
            what, allowed = f"AVDD, with VDD under {STVM100.low_vdd:g} V,", STVM100.avdd_at_low_vdd
    review.within("avdd-range", what, avdd, allowed, "V")
