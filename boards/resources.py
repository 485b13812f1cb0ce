"""How much of a board a design uses, and the error for too much."""

from typing import NamedTuple


class Usage(NamedTuple):
    used: int
    available: int


class Overfull(Exception):
    """The board has too little of `resource`."""

    def __init__(self, resource: str, message: str, cells: Usage | None = None) -> None:
        super().__init__(message)
        self.resource = resource
        self.cells = cells

    def is_within(self, share: float) -> bool:
        """Whether logic cells are what is short, and the design wants at most `share` of them."""
        cells = self.cells
        return self.resource == "logic cells" and cells is not None and cells.used <= share * cells.available
