"""Checks a capture or a simulation dump against the datasheet."""

from .result import CheckResult, GatewareReplay
from .run import check_capture

__all__ = ["CheckResult", "GatewareReplay", "check_capture"]
