"""Tables that turn a picture's levels into codes, which are proportional to light."""

import math
from collections.abc import Sequence
from numbers import Integral

from ..timing import check_count

MAX_PLANES = 12
_MAX_LEVEL_BITS = 12


def gamma_table(gamma: float = 2.2, *, planes: int, level_bits: int = 8) -> tuple[int, ...]:
    """The code of each level: the level's share of full scale to the power `gamma`, rounded to nearest."""
    top_code = 2 ** check_count("the number of planes", planes, MAX_PLANES) - 1
    top_level = 2 ** check_count("the bits in a level", level_bits, _MAX_LEVEL_BITS) - 1
    if not (math.isfinite(gamma) and gamma > 0):
        raise ValueError(f"gamma must be a number above zero, not {gamma!r}")
    return tuple(round(top_code * (level / top_level) ** gamma) for level in range(top_level + 1))


def resolve_gamma(gamma: float | Sequence[int] | None, planes: int) -> tuple[int, ...] | None:
    """The table that a display's `gamma` argument stands for, or None if levels are codes."""
    if gamma is None:
        return None
    if isinstance(gamma, int | float):
        return gamma_table(gamma, planes=planes)
    if len(gamma) not in (2**bits for bits in range(1, _MAX_LEVEL_BITS + 1)):
        raise ValueError(
            f"a gamma table's length must be a power of two from 2 to {2**_MAX_LEVEL_BITS}, not {len(gamma)}"
        )
    for level, code in enumerate(gamma):
        if not (isinstance(code, Integral) and 0 <= code < 2**planes):
            raise ValueError(
                f"{planes} planes show codes 0 to {2**planes - 1}, but the gamma table gives "
                f"{code!r} for level {level}"
            )
    return tuple(map(int, gamma))
