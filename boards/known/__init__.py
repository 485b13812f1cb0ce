"""One module a board. The module's name is the name for `--board`, and its `BOARD` describes it."""
