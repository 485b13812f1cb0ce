"""Looks for a routing that fits and meets timing."""

import math
from collections.abc import Callable

from .flow import Flow, Routing
from .resources import Overfull
from .synthesis import FOR_SIZE, FOR_SPEED

SEEDS = range(1, 7)
# The seed moves a result by a tenth or so. Further off than this, no other seed is worth the wait.
_HOPELESS_MARGIN = 0.75
# Shares of the logic cells: up to these, synthesis for size and another seed can still make a design fit.
_WORTH_SHRINKING, _WORTH_ANOTHER_SEED = 1.05, 0.92


def close(flow: Flow, progress: Callable[[str], None]) -> Routing:
    """The first routing that meets timing, or else the last. Raises `Overfull` if there is none at all."""
    progress("Synthesising")
    flow.synthesise(FOR_SPEED)
    progress("Placing and routing")
    try:
        return _try_seeds(flow, progress, crowded=False)
    except Overfull as error:
        if not error.is_within(_WORTH_SHRINKING):
            raise
    progress("The FPGA is too full; synthesising again, for size")
    flow.synthesise(FOR_SIZE)
    return _try_seeds(flow, progress, crowded=True)


def _try_seeds(flow: Flow, progress: Callable[[str], None], *, crowded: bool) -> Routing:
    for seed in SEEDS[:-1]:
        try:
            routing = flow.route(seed)
        except Overfull as error:
            if not (crowded and error.is_within(_WORTH_ANOTHER_SEED)):
                raise
            problem = "The cells could not all be placed"
        else:
            if not _HOPELESS_MARGIN <= routing.margin < 1:
                return routing
            problem = f"Timing was missed by {math.ceil(100 - 100 * routing.margin)}%"
        progress(f"{problem}; trying placer seed {seed + 1}")
    return flow.route(SEEDS[-1])
