"""Ending a run promptly and cleanly on Ctrl-C, SIGTERM or a lost terminal."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from hrvem_cli.cli.console import restore_cursor, tell
from hrvem_cli.output.folder import STOP_SIGNALS, abandon_open_folders

_GRACE_SECONDS = 2.0
_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK")
_ENDING = threading.Lock()
_received: list[int] = []


class Stopped(BaseException):
    """A signal asked the run to end. Not an Exception, so that no library swallows it."""

    def __init__(self, number: int) -> None:
        name = signal.Signals(number).name
        super().__init__("interrupted" if number == signal.SIGINT else f"terminated by {name}")
        self.exit_code = 128 + number


@contextmanager
def stop_on_signals() -> Iterator[None]:
    """Raise Stopped in the main thread on a signal that the caller has not chosen to ignore."""
    numbers = [number for number in STOP_SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    for number in numbers:
        signal.signal(number, _stop)
    if os.name == "posix":
        reader, writer = os.pipe()
        os.set_blocking(writer, False)
        signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
        with suppress(RuntimeError):  # with no thread to spare, a stop is only less prompt
            threading.Thread(target=_end_if_stuck, args=(reader,), daemon=True).start()
    try:
        yield
    finally:
        if not _received:  # nothing would catch Stopped while Python shuts down
            for number in numbers:
                signal.signal(number, signal.SIG_DFL)


def raise_if_stopped() -> None:
    """A library may turn Stopped into an error of its own, as NumPy does while it is imported."""
    if _received:
        raise Stopped(_received[0])


def report_stop(stop: Stopped) -> None:
    """Say why the run ended, once, whichever thread comes first. mpirun signals every rank."""
    is_later_rank = "--mpi" in sys.argv and any(os.environ.get(name, "0") != "0" for name in _RANK_VARIABLES)
    if _ENDING.acquire(blocking=False) and not is_later_rank:
        tell(f"error: {stop}")


def _stop(number: int, frame: FrameType | None) -> None:
    if not _received:  # a second Ctrl-C must not cut the cleaning up short
        _received.append(number)
        raise Stopped(number)


def _end_if_stuck(reader: int) -> None:
    """Python runs handlers only between bytecodes, and one factorization may take minutes."""
    while (number := os.read(reader, 1)[0]) not in STOP_SIGNALS:
        pass
    time.sleep(_GRACE_SECONDS)
    stop = Stopped(number)
    try:
        abandon_open_folders()
        restore_cursor()
        report_stop(stop)
    finally:
        os._exit(stop.exit_code)
