"""Ending a run promptly and cleanly on Ctrl-C, SIGTERM or a lost terminal."""

from __future__ import annotations

import os
import signal
import threading
import time
from types import FrameType

from hrvem_cli.cli.console import restore_cursor, tell

_GRACE_SECONDS = 2.0
_ENDING = threading.Lock()


class Stopped(BaseException):
    """A signal asked the run to end. Not an Exception, so that no library swallows it."""

    def __init__(self, number: int) -> None:
        name = signal.Signals(number).name
        super().__init__("interrupted" if number == signal.SIGINT else f"terminated by {name}")
        self.exit_code = 128 + number


def stop_on_signals() -> None:
    """Raise Stopped in the main thread on a signal that the caller has not chosen to ignore."""
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]

    def stop(number: int, frame: FrameType | None) -> None:
        for other in numbers:  # a second Ctrl-C must not cut the cleaning up short
            signal.signal(other, signal.SIG_IGN)
        raise Stopped(number)

    for number in numbers:
        signal.signal(number, stop)
    if os.name == "posix":
        reader, writer = os.pipe()
        os.set_blocking(writer, False)
        signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
        threading.Thread(target=_end_if_stuck, args=(reader, numbers), daemon=True).start()


def report_stop(stop: Stopped) -> None:
    """Say why the run ended, once, whichever thread comes first."""
    if _ENDING.acquire(blocking=False):
        tell(f"error: {stop}")


def _end_if_stuck(reader: int, numbers: list[int]) -> None:
    """Python runs handlers only between bytecodes, and one factorization may take minutes."""
    while (number := os.read(reader, 1)[0]) not in numbers:
        pass
    time.sleep(_GRACE_SECONDS)
    from hrvem_cli.output.folder import abandon_open_folders

    stop = Stopped(number)
    try:
        abandon_open_folders()
        restore_cursor()
        report_stop(stop)
    finally:
        os._exit(stop.exit_code)
