"""Resistor, supply, heat and speed of an LED driver."""

from dataclasses import dataclass

import eseries

from ...datasheets.catalogue import find_led_driver
from ...datasheets.figure import Figure
from ...datasheets.led import LedDriver
from ...hdl.controllers.display import DisplayPlan
from ...hdl.controllers.timing import MAX_CHAIN, MAX_LANES, check_count
from .review import DesignFinding, Review, SkippedCheck, check_positive, exceeds

_ABSOLUTE_ZERO = -273.15


@dataclass(frozen=True)
class StandardResistor:
    """The nearest standard R-EXT and the current that it gives."""

    rext: float
    current: float
    tolerance: float
    """The worst error of one channel's current, as a fraction: resistor, chip and channel together."""


@dataclass(frozen=True)
class LedDesign:
    """All in SI units and °C. A figure whose inputs were not given is None."""

    chip: str
    vdd: float
    current: float
    rext: float
    e24: StandardResistor
    e96: StandardResistor
    dropout: float
    min_vled: float | None
    dissipation: float | None
    """Of one chip with every channel on for `duty` of the time."""
    junction_temperature: dict[str, float] | None
    """By package."""
    ground_current: float
    """Of one chip with every channel on."""
    total_ground_current: float
    max_clock: float
    refresh_rate: float | None
    findings: tuple[DesignFinding, ...]
    not_checked: tuple[SkippedCheck, ...]


def design_led(
    chip: str | LedDriver,
    *,
    current: float | None = None,
    rext: float | None = None,
    vdd: float | None = None,
    chain: int = 1,
    vled: float | None = None,
    vf: float | None = None,
    host_vdd: float | None = None,
    ambient: float = 25.0,
    duty: float = 1.0,
    package: str | None = None,
    theta_ja: float | None = None,
    clock: float | None = None,
    planes: int | None = None,
    rows: int = 1,
    lanes: int = 1,
    sys_clock: float = 48e6,
) -> LedDesign:
    """Works out a design from either `current` or `rext`, and checks it against the datasheet.

    `vf` is the forward voltage of the whole string on one channel, and `chain` counts the chips of one lane.
    `theta_ja` is the board's own thermal resistance, in place of ST's. The refresh rate is that of
    `GreyscaleDisplay` with the same arguments, and is worked out if `planes` is given.
    """
    chip = find_led_driver(chip)
    electrical = chip.electrical
    check_positive("A", current=current)
    check_positive("Ω", rext=rext)
    check_positive("V", vdd=vdd, vled=vled, vf=vf, host_vdd=host_vdd)
    check_positive("Hz", clock=clock, sys_clock=sys_clock)
    check_positive("°C/W", theta_ja=theta_ja)
    check_count("chain", chain, MAX_CHAIN)
    check_count("lanes", lanes, MAX_LANES)
    if not 0 <= duty <= 1:
        raise ValueError(f"duty is a fraction from 0 to 1 (0% to 100%), not {duty:g}")
    if not _ABSOLUTE_ZERO < ambient < 1000:
        raise ValueError(f"an ambient of {ambient:g} °C is far outside any real circuit")
    if rows != 1 and planes is None:
        raise ValueError("rows only affects the refresh rate; give planes too")
    if current is not None and rext is None:
        rext = electrical.rext(current)
    elif rext is not None and current is None:
        current = electrical.rext.inverse(rext)
    else:
        raise ValueError("give either the current or R-EXT (--current or --rext)")
    thetas = _thermal_resistances(chip, package, theta_ja)

    review = Review()
    vdd = chip.supply() if vdd is None else vdd
    # A supply out of range is a finding; the other figures are then those of the nearest legal one.
    legal_vdd = min(max(vdd, electrical.vdd.low), electrical.vdd.high)
    review.within("current-range", "The channel current", current, electrical.current, "A")
    review.within("vdd-range", "VDD", vdd, electrical.vdd, "V")
    review.within("ambient-range", "The ambient temperature", ambient, chip.thermal.ambient, "°C")
    _review_logic_levels(review, chip, vdd, host_vdd)

    supply_current = electrical.supply_current(rext)
    ground_current = chip.width * current + supply_current
    review.at_most(
        "ground-current",
        "With every channel on, the ground current",
        ground_current,
        electrical.ground_current,
        "A",
        "Lower the current, or never light all channels at once.",
        "warning",
    )

    curve = chip.column(legal_vdd).dropout
    dropout = Figure(curve(current), curve.source)
    _review_output_voltage(review, chip, vled, vf, dropout)
    dissipation = temperatures = None
    if vled is None or vf is None:
        review.skip("--vled and --vf", "too-hot")
    else:
        dissipation = vdd * supply_current + chip.width * current * max(vled - vf, 0) * duty
        temperatures = {name: ambient + dissipation * theta for name, theta in thetas.items()}
        _review_heat(review, chip, temperatures, case_at_ambient=theta_ja is None)

    max_clock = _review_clock(review, chip, legal_vdd, chain, clock)
    refresh_rate = None
    if planes is not None:
        legal_clock = None if clock is None else min(clock, max_clock)
        refresh_rate = DisplayPlan(
            chip, sys_clock=sys_clock, chain=chain, rows=rows, planes=planes, vdd=legal_vdd, clock=legal_clock
        ).refresh_rate

    return LedDesign(
        chip=chip.name,
        vdd=vdd,
        current=current,
        rext=rext,
        e24=_standard_resistor(chip, eseries.E24, rext),
        e96=_standard_resistor(chip, eseries.E96, rext),
        dropout=float(dropout),
        min_vled=None if vf is None else vf + dropout,
        dissipation=dissipation,
        junction_temperature=temperatures,
        ground_current=ground_current,
        total_ground_current=ground_current * chain * lanes,
        max_clock=max_clock,
        refresh_rate=refresh_rate,
        findings=tuple(review.findings),
        not_checked=tuple(review.skipped),
    )


def _standard_resistor(chip: LedDriver, series: eseries.ESeries, ideal: float) -> StandardResistor:
    curve = chip.electrical.rext
    rext = eseries.find_nearest(series, ideal)
    current = curve.inverse(rext)
    accuracy = [row for row in chip.electrical.accuracy if row.current <= current][-1]
    highest = curve.inverse(rext * (1 - eseries.tolerance(series)))
    highest *= (1 + accuracy.between_chips) * (1 + accuracy.between_channels)
    return StandardResistor(rext, current, highest / current - 1)


def _thermal_resistances(chip: LedDriver, package: str | None, theta_ja: float | None) -> dict[str, float]:
    def plain(name: str) -> str:
        return "".join(filter(str.isalnum, name.upper()))

    packages = chip.thermal.packages
    chosen = [name for name in packages if package is None or plain(name) == plain(package)]
    if not chosen:
        raise ValueError(
            f"the {chip.name.upper()} has no package {package!r}; choose from {', '.join(packages)}"
        )
    return {name: theta_ja or packages[name] for name in chosen}


def _review_logic_levels(review: Review, chip: LedDriver, vdd: float, host_vdd: float | None) -> None:
    if host_vdd is None:
        review.skip("--host-vdd", "logic-level")
        return
    high, overdrive = chip.electrical.input_high, chip.electrical.input_overdrive
    what, cure = "The host's high level", "Add level shifters, or run both from one supply."
    review.at_least("logic-level", what, host_vdd, Figure(high * vdd, high.source), "V", cure)
    review.at_most("logic-level", what, host_vdd, Figure(vdd + overdrive, overdrive.source), "V", cure)


def _review_output_voltage(
    review: Review, chip: LedDriver, vled: float | None, vf: float | None, dropout: Figure
) -> None:
    if vled is None:
        review.skip("--vled", "output-voltage")
    else:
        allowed = chip.electrical.output_voltage
        limit = Figure(allowed.high, allowed.source)
        what = "The LED supply, which an output sees while it is off,"
        review.at_most("output-voltage", what, vled, limit, "V", "Use shorter strings on a lower supply.")
    detection = chip.detection
    if vled is None or vf is None:
        review.skip("--vled and --vf", "headroom", *(["false-short"] if detection else []))
        return
    headroom, what = vled - vf, "The voltage left across a lit channel"
    review.at_least(
        "headroom", what, headroom, dropout, "V", f"Raise the LED supply to {vf + dropout:.3f} V or more."
    )
    if detection and exceeds(headroom, detection.healthy_below):
        if exceeds(detection.short_above, headroom):
            verb, severity, limit, relation = "may", "warning", detection.healthy_below, "over the safe level"
        else:
            verb, severity, limit, relation = (
                "will",
                "error",
                detection.short_above,
                "at or over the short threshold",
            )
        cure = (
            f"A healthy LED {verb} read as shorted. Lower the LED supply to "
            f"{vf + detection.healthy_below:.3g} V or less, or add a series resistor."
        )
        review.add("false-short", what, headroom, relation, limit, "V", cure, severity)


def _review_heat(
    review: Review, chip: LedDriver, temperatures: dict[str, float], *, case_at_ambient: bool
) -> None:
    limit = chip.thermal.junction_max
    cool = [name for name, temperature in temperatures.items() if not exceeds(temperature, limit)]
    cure = f"Choose {' or '.join(cool)}." if cool else "Lower the LED supply, the current or the duty."
    for name, temperature in temperatures.items():
        what = f"The junction in {name}"
        review.at_most("too-hot", what, temperature, limit, "°C", cure, "warning" if cool else "error")
    if cool and case_at_ambient and chip.thermal.packages_to == "case":
        review.skip(
            "--theta-ja, as ST gives only junction to case; the figure shown is a lower bound", "too-hot"
        )


def _review_clock(review: Review, chip: LedDriver, vdd: float, chain: int, clock: float | None) -> float:
    max_clock, own_limit = chip.max_clock(vdd, chain), chip.timing.clk_rate
    if clock is None:
        review.skip("--clock", "clk-rate")
    elif max_clock < own_limit:
        limit = Figure(max_clock, f"CLK to SDO plus SDI setup, {chip.column(vdd).source}")
        review.at_most("cascade-rate", "The chain's CLK rate", clock, limit, "Hz", "Slow CLK down.")
    else:
        review.at_most("clk-rate", "The CLK rate", clock, own_limit, "Hz", "Slow CLK down.")
    return max_clock
