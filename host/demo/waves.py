"""Joins the scenes' VCDs into one."""

import heapq
import io
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

from vcd import VCDWriter
from vcd.reader import TokenKind, tokenize


def join_vcds(texts: Iterable[str], file: TextIO) -> None:
    """Each text has one scope and counts picoseconds. The scopes stand side by side, all from time 0."""
    with VCDWriter(file, timescale="1 ps", date="") as writer:
        # Lists, because every variable must be registered before the first change is written.
        streams = [list(_changes(text, writer)) for text in texts]
        for time, variable, value in heapq.merge(*streams, key=lambda change: change[0]):
            writer.change(variable, time, value)


def _changes(text: str, writer: VCDWriter) -> Iterator[tuple[int, Any, int | str]]:
    scope, time, variables = "", 0, {}
    for token in tokenize(io.BytesIO(text.encode())):
        match token.kind:
            case TokenKind.SCOPE:
                scope = token.scope.ident
            case TokenKind.VAR:
                declared = token.var
                variables[declared.id_code] = writer.register_var(
                    scope, declared.reference, "wire", size=declared.size
                )
            case TokenKind.CHANGE_TIME:
                time = token.time_change
            case TokenKind.CHANGE_SCALAR:
                yield time, variables[token.scalar_change.id_code], token.scalar_change.value
            case TokenKind.CHANGE_VECTOR:
                yield time, variables[token.vector_change.id_code], token.vector_change.value
