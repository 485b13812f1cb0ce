# Amaranth's enums are Python's, plus the `shape` keyword.
import enum
from typing import Any

auto = enum.auto

class Enum(enum.Enum):
    def __init_subclass__(cls, *, shape: Any = ...) -> None: ...

class IntEnum(enum.IntEnum):
    def __init_subclass__(cls, *, shape: Any = ...) -> None: ...

class Flag(enum.Flag):
    def __init_subclass__(cls, *, shape: Any = ...) -> None: ...

class IntFlag(enum.IntFlag):
    def __init_subclass__(cls, *, shape: Any = ...) -> None: ...
