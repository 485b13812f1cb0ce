"""Measures how long each LED of a running board is on."""

from collections import Counter
from collections.abc import Sequence

from .engine import Simulation


def measure_light(simulation: Simulation, seconds: float, *, lanes: Sequence[str], rows: int) -> list[float]:
    """Runs for `seconds`, and gives each LED's share of them, in the order of row, lane and channel.

    `lanes` names the ports with the chips' outputs. With several rows, the port `row` selects one.
    """
    width = simulation.ports[lanes[0]]
    start = since = simulation.time_ps
    levels: dict[str, int] = {}
    lasted: Counter[tuple[int, int]] = Counter()

    def account(time: int, changed: dict[str, int]) -> None:
        nonlocal since
        if time > since:
            for lane, port in enumerate(lanes):
                lasted[levels.get("row", 0) * len(lanes) + lane, levels[port]] += time - since
        since = time
        levels.update(changed)

    with simulation.listen([*lanes, *["row"] * (rows > 1)], account):
        simulation.run(seconds)
    account(simulation.time_ps, {})

    lit = [0] * (rows * len(lanes) * width)
    for (line, outputs), time in lasted.items():
        for channel in range(outputs.bit_length()):
            lit[line * width + channel] += time * (outputs >> channel & 1)
    return [time / (since - start) for time in lit]
