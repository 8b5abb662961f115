"""CSV files: one header row, full precision, and text that no spreadsheet takes for a formula."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any, BinaryIO

import numpy as np
from pydantic_core import to_json

Column = Sequence[Any] | np.ndarray

_ROWS_AT_ONCE = 2048  # keeps the Python floats of a block in the cache
_FORMULA = re.compile(r"\s*[-=+@]|[\t\r]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^ | $')


def write_csv(path: str | os.PathLike[str], columns: Mapping[str, Column]) -> None:
    """Write columns of equal length as UTF-8. None is an empty field."""
    with open(path, "wb") as stream:
        stream_csv(stream, columns)


def stream_csv(stream: BinaryIO, columns: Mapping[str, Column]) -> None:
    lengths = {len(column) for column in columns.values()}
    if len(lengths) > 1:
        raise ValueError(f"columns differ in length: {sorted(lengths)}")
    stream.write(b",".join(map(_field, columns)) + b"\n")
    runs = [(kind, list(run)) for kind, run in itertools.groupby(columns.values(), _kind)]
    for start in range(0, max(lengths, default=0), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        pieces: list[list[bytes]] = []
        for kind, run in runs:
            if kind in "iuf":
                pieces.append(_number_rows([column[rows] for column in run]))
            else:
                pieces.extend(_fields(column[rows]) for column in run)
        stream.write(b"\n".join(map(b",".join, zip(*pieces, strict=True))) + b"\n")


def _kind(column: Column) -> str:
    return column.dtype.kind if isinstance(column, np.ndarray) else "O"


def _number_rows(columns: list[Any]) -> list[bytes]:
    """A JSON array of numbers is a CSV row in brackets, and this encoder is far faster than repr."""
    return to_json(np.stack(columns, axis=1).tolist())[2:-2].split(b"],[")


def _fields(column: Column) -> list[bytes]:
    values = column.tolist() if isinstance(column, np.ndarray) else column
    if set(map(type, values)) == {str}:  # names repeat, such as the material of each cell
        return list(map({text: _field(text) for text in set(values)}.__getitem__, values))
    return list(map(_field, values))


def _field(value: object) -> bytes:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None:
        return b""
    if isinstance(value, (int, float)):
        return to_json(value)
    text = str(value)
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = "'" + text
    if _NEEDS_QUOTES.search(text):
        text = '"' + text.replace('"', '""') + '"'
    return text.encode("utf-8", "backslashreplace")
