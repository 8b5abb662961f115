"""The errors that a user sees, each with its exit code."""

from __future__ import annotations

import difflib
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

EXIT_CRITERION_NOT_MET = 3
_LONGEST_VALUE = 120


class HrvemError(Exception):
    """A fault told in a few lines: the file, the key, the value, the cause and what to try."""

    exit_code = 1

    def __init__(
        self,
        cause: str,
        *,
        file: str | os.PathLike[str] | None = None,
        line: int | None = None,
        key: str | None = None,
        value: object = None,
        hint: str | None = None,
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.file = file
        self.line = line
        self.key = key
        self.value = value
        self.hint = hint

    def __str__(self) -> str:
        parts = []
        if self.file is not None:
            parts.append(os.fspath(self.file) + ("" if self.line is None else f", line {self.line}"))
        if self.key is not None:
            parts.append(self.key if self.value is None else f"{self.key} = {_shorten(self.value)}")
        message = ": ".join([*parts, self.cause])
        return message if self.hint is None else f"{message}\n{self.hint}"


class InputError(HrvemError):
    """The case, the mesh or a flag is wrong."""

    exit_code = 2


class RunError(HrvemError):
    """The input is sound but the run failed: memory, disk, or a solve that missed its residual."""


@contextmanager
def naming(file: os.PathLike[str] | None, key: str | None = None, value: object = None) -> Iterator[None]:
    """Add the file and the key to input errors from code that knows neither."""
    try:
        yield
    except InputError as error:
        if error.file is None:
            error.file = file
            if error.key is None:
                error.key, error.value = key, value
        raise


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that `word` most likely misspells."""
    by_folded = {name.casefold(): name for name in known}
    matches = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.6)
    return by_folded[matches[0]] if matches else None


def _shorten(value: object) -> str:
    text = repr(value)
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 3] + "..."
