"""Import matplotlib untouched by the user's settings, some of which make the import itself fail."""

from __future__ import annotations

import importlib
import logging
import os
import sys
from contextlib import ExitStack

_ENVIRONMENT = {"MATPLOTLIBRC": os.devnull, "MPLBACKEND": "agg"}


def import_matplotlib() -> None:
    # With no handler, its notes on a read-only home and on its font cache would go to standard error.
    logging.getLogger("matplotlib").addHandler(logging.NullHandler())
    if "matplotlib" in sys.modules:
        return
    with ExitStack() as undo:
        for name, value in _ENVIRONMENT.items():
            if name in os.environ:
                undo.callback(os.environ.__setitem__, name, os.environ[name])
            else:
                undo.callback(os.environ.pop, name)
            os.environ[name] = value
        if os.path.exists("matplotlibrc"):  # one in the working folder outranks the variable
            undo.callback(os.chdir, os.getcwd())
            os.chdir(os.path.dirname(__file__))
        importlib.import_module("matplotlib")
