"""Bitstreams for iCE40 boards."""

from .bitstream import Build, BuildError, build
from .board import Board

__all__ = ["Board", "Build", "BuildError", "build"]
